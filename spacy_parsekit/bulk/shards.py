"""Parsing a corpus into a folder of shards, on a Dask cluster or on this machine.

A shard's name holds a digest of its input, the settings, the model and this package's version. A
file of that name is therefore finished work, and no other record of progress is kept.
"""

from __future__ import annotations

import hashlib
import os
import re
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING

from ..components.loading import DEFAULT_MODEL
from ..errors import InputError, ParsekitError, setting
from ..formats.files import PathLike, atomic_output
from ..formats.omissions import Omission, reporting_omissions
from ..formats.ptb import MAX_DEPTH
from ..treebanks.inputs import find_inputs, refuse_unused_options
from ..treebanks.registry import FORMATS, ReadOptions
from . import SHARD_SIZE
from .cluster import cluster_runner
from .job import Chunk, Job, read_chunks, require_positive
from .processes import Runner, local_runner
from .versions import model_digest, package_version

if TYPE_CHECKING:
    from distributed import Client

_SHARD = re.compile(r"part-(\d{7})-[0-9a-f]{12}\.\w+")


def parse_corpus(
    inputs: PathLike | Iterable[PathLike],
    output_dir: PathLike,
    *,
    scheduler: Client | str | None = None,
    model: PathLike = DEFAULT_MODEL,
    source_format: str | None = None,
    to: str | None = None,
    confidence: bool = False,
    k_best: int | None = None,
    max_length: int | None = None,
    on_long: str | None = None,
    skip_invalid: bool = False,
    encoding: str | None = None,
    max_depth: int = MAX_DEPTH,
    shard_size: int = SHARD_SIZE,
    overwrite: bool = False,
    text_field: str | None = None,
    scheme: str | None = None,
    keep: bool = False,
    enhanced: bool = False,
) -> list[Path]:
    """Parse files or folders into shards in `output_dir`, and return the shards in order.

    Shards that an earlier call finished are kept.

    inputs: a file or folder, or several.
    output_dir: the folder for the shards, which is made if need be.
    scheduler: a Dask client, cluster or address; without one, this process does the work.
    model: the package or folder of a pipeline that gives trees.
    source_format: "text", "lines", "tokens", "jsonl", "conllu", "ptb", "auto" or "spacy". By
        default it is guessed.
    to: "conllu", "ptb", "auto", "jsonl" or "table"; by default the first that the model can fill.
    confidence: give the probability of each head and constituent.
    k_best: give this many trees for each sentence.
    max_length: the most words that are parsed as one sentence; by default the pipeline's own.
    on_long: "error" refuses a longer sentence, and "split" parses it in parts.
    skip_invalid: warn of each invalid document, and go on without it.
    encoding: the input's encoding, if it is neither UTF-8 nor UTF-16.
    max_depth: the most levels that a bracketed tree of the input may have.
    shard_size: about how many characters of input make a shard.
    overwrite: replace shards that came from other input, settings, models or versions.
    text_field: the field of a JSONL record that holds its text, if that is not "text".
    scheme: for the bundled model, "ud" or "spacy": whose heads and labels it gives.
    keep: leave the tags, lemmas and heads of CoNLL-U input as they are, and fill in only the `_`.
    enhanced: add enhanced dependencies.
    """

    def warn(fault: InputError) -> None:
        warnings.warn(f"Skipped {fault}", stacklevel=2)

    def warn_of_omission(omission: Omission) -> None:
        if not omission.is_routine:
            warnings.warn(omission.message, stacklevel=2)

    on_fault = warn if skip_invalid else None
    model = os.fspath(model)
    job = Job(
        model, to, confidence, max_length, on_long, skip_invalid, k_best, scheme, keep, enhanced
    )
    require_positive("shard_size", shard_size)
    require_positive("max_depth", max_depth)
    options = ReadOptions(encoding, max_depth, on_fault=on_fault, text_field=text_field)
    with reporting_omissions(warn_of_omission):
        paths = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
        files = find_inputs(paths, source_format, options)
        refuse_unused_options(files, options)
        chunks = read_chunks(files, options, would_replace=overwrite, keep=keep)
        with (
            local_runner(job, 1) if scheduler is None else cluster_runner(job, scheduler) as runner
        ):
            shards = write_shards(runner, chunks, output_dir, shard_size, overwrite, on_fault)
    return [path for path, _ in shards]


def write_shards(
    runner: Runner,
    chunks: Iterable[Chunk],
    output_dir: PathLike,
    shard_size: int,
    overwrite: bool,
    on_fault: Callable[[InputError], None] | None,
    advance: Callable[[int], None] = lambda tokens: None,
) -> list[tuple[Path, bool]]:
    """Write the shards that are missing. Return every shard, and whether it is new."""
    folder = Path(output_dir)
    if folder.exists() and not folder.is_dir():
        raise ParsekitError(f"{folder} is a file. Give {setting('output_dir')} a folder.")
    folder.mkdir(parents=True, exist_ok=True)
    earlier: dict[int, list[Path]] = {}
    for path in folder.iterdir():
        if match := _SHARD.fullmatch(path.name):
            earlier.setdefault(int(match[1]), []).append(path)
    job = replace(runner.job, skip_invalid=False, to=runner.to, scheme=runner.job.scheme or "ud")
    settings = f"{package_version()} {replace(job, model=model_digest(job.model))}"
    ending = FORMATS[runner.to].extensions[0]
    shards: list[tuple[Path, bool]] = []
    unwritten: deque[tuple[Path, int]] = deque()

    def clear(stale: Iterable[Path]) -> None:
        for path in stale:
            if not overwrite:
                raise ParsekitError(
                    f"{path} came from other input, other settings, another model or another "
                    f"version of spacy-parsekit. Choose another {setting('output_dir')}, or pass "
                    f"{setting('overwrite', True)} to replace such shards."
                )
            path.unlink()

    def missing_chunks() -> Iterator[Chunk]:
        for index, group in enumerate(_groups(chunks, shard_size)):
            path = folder / f"part-{index:07d}-{_digest(settings, group)}{ending}"
            found = earlier.pop(index, [])
            clear(other for other in found if other != path)
            shards.append((path, path not in found))
            if path not in found:
                unwritten.append((path, len(group)))
                yield from group

    results = runner.run(missing_chunks())
    for first in results:
        path, count = unwritten.popleft()
        with atomic_output(path) as file:
            for result in chain([first], islice(results, count - 1)):
                result.write(file, on_fault)
                advance(result.tokens)
    clear(chain.from_iterable(earlier.values()))
    return shards


def _groups(chunks: Iterable[Chunk], shard_size: int) -> Iterator[list[Chunk]]:
    group, size = [], 0
    for chunk in chunks:
        group.append(chunk)
        size += chunk.characters
        if size >= shard_size:
            yield group
            group, size = [], 0
    if group:
        yield group


def _digest(settings: str, chunks: Iterable[Chunk]) -> str:
    digest = hashlib.sha256(settings.encode())
    for chunk in chunks:
        for number, _, _, source_format, content, marks, _ in chunk.documents:
            seen = (content.comments, content.rows) if source_format == "conllu" else content
            digest.update(repr((number, source_format, seen, marks)).encode())
    return digest.hexdigest()[:12]
