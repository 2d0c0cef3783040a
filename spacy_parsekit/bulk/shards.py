"""Parsing a corpus into a folder of shards, on a Dask cluster or on this machine.

The client reads the input and writes the shards, so workers need the model but no shared disk.
A shard's name holds a digest of its input, the settings and the model. A file of that name is
therefore finished work, and no other record of progress is kept.
"""

from __future__ import annotations

import hashlib
import os
import re
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import lru_cache, partial
from importlib.util import find_spec
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import torch
from spacy.util import is_package

from ..errors import InputError, ParsekitError
from ..formats.files import PathLike, atomic_output
from ..formats.ptb import MAX_DEPTH
from ..treebanks.registry import Reading, find_inputs
from .defaults import DEFAULT_MODEL, SHARD_SIZE
from .job import Chunk, Job, Result, Worker, read_chunks
from .outputs import OUTPUTS
from .processes import Runner, in_order, local_runner

if TYPE_CHECKING:
    from distributed import Client

_SHARD = re.compile(r"part-(\d{7})-[0-9a-f]{12}\.\w+")
_loading = threading.Lock()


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
) -> list[Path]:
    """Parse files or folders into shards in `output_dir`, and return the shards in order.

    `scheduler` is a Dask client, cluster or address; without one, this process does the work.
    Shards that an earlier call finished are kept. The settings are those of `parsekit parse`;
    under `skip_invalid`, each bad document is a warning.
    """

    def warn(fault: InputError) -> None:
        warnings.warn(f"Skipped {fault}", stacklevel=2)

    on_fault = warn if skip_invalid else None
    job = Job(os.fspath(model), to, confidence, max_length, on_long, skip_invalid, k_best)
    files = find_inputs(
        [inputs] if isinstance(inputs, str | os.PathLike) else inputs, source_format
    )
    reading = Reading(encoding, max_depth, on_fault=on_fault)
    chunks = read_chunks(files, reading, guessed=source_format is None)
    with local_runner(job, 1) if scheduler is None else cluster_runner(job, scheduler) as runner:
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
        raise ParsekitError(f"{folder} is a file. Give --output-dir a folder.")
    folder.mkdir(parents=True, exist_ok=True)
    earlier: dict[int, list[Path]] = {}
    for path in folder.iterdir():
        if match := _SHARD.fullmatch(path.name):
            earlier.setdefault(int(match[1]), []).append(path)
    job = runner.job
    settings = repr(replace(job, model=_model_digest(job.model), skip_invalid=False, to=runner.to))
    shards: list[tuple[Path, bool]] = []
    unwritten: deque[tuple[Path, int]] = deque()

    def clear(stale: Iterable[Path]) -> None:
        for path in stale:
            if not overwrite:
                raise ParsekitError(
                    f"{path} came from other input, other settings or another model. Choose "
                    "another --output-dir, or pass --overwrite to replace such shards."
                )
            path.unlink()

    def missing_chunks() -> Iterator[Chunk]:
        for index, group in enumerate(_groups(chunks, shard_size)):
            path = folder / f"part-{index:07d}-{_digest(settings, group)}{OUTPUTS[runner.to]}"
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
        for number, _, _, kind, content in chunk.documents:
            seen = (content.comments, content.rows) if kind == "conllu" else content
            digest.update(repr((number, kind, seen)).encode())
    return digest.hexdigest()[:12]


def _model_digest(model: str) -> str:
    """Return a digest of a pipeline's data, or its name if only the workers have it."""
    spec = find_spec(model) if is_package(model) else None
    folder = Path(spec.origin).parent if spec and spec.origin else Path(model)
    configs = sorted(folder.glob("config.cfg")) or sorted(folder.glob("*/config.cfg"))
    if not configs:
        return model
    digest = hashlib.sha256()
    for path in sorted(configs[0].parent.rglob("*")):
        if path.is_file():
            with path.open("rb") as file:
                for block in iter(partial(file.read, 1 << 20), b""):
                    digest.update(block)
    return digest.hexdigest()


@contextmanager
def cluster_runner(job: Job, scheduler: Client | str) -> Iterator[Runner]:
    try:
        import distributed
    except ImportError:
        raise ParsekitError("a cluster needs Dask: pip install 'spacy-parsekit[dask]'") from None
    if os.path.isdir(job.model) and not is_package(job.model):  # spaCy prefers the package
        job = replace(job, model=os.path.abspath(job.model))
    with ExitStack() as stack:
        if isinstance(scheduler, distributed.Client):
            client = scheduler
        else:
            try:
                client = stack.enter_context(distributed.Client(scheduler, set_as_default=False))
            except (OSError, ValueError) as error:
                raise ParsekitError(
                    f"no Dask scheduler answers at {scheduler} ({error}). Start one with "
                    "`dask scheduler`, and workers with `dask worker ADDRESS`."
                ) from None
        # With the digest, a worker that outlives a run does not serve a model that was replaced.
        version = _model_digest(job.model)
        counted, threads = 0.0, 1

        def ahead() -> int:
            nonlocal counted, threads
            if time.monotonic() - counted > 2:  # workers come and go
                counted, threads = time.monotonic(), max(sum(client.nthreads().values()), 1)
            return 4 * threads

        def submit(chunk: Chunk) -> Any:
            # Wrapped, so that Dask does not search the records for tasks.
            return client.submit(_Task(job, version, chunk), pure=False)

        try:
            if not client.nthreads():
                warnings.warn("The cluster has no workers yet. Waiting for one.", stacklevel=2)
            # One for each worker, so that they all load the model at once.
            probes = [
                client.submit(_output_format, job, version, pure=False)
                for _ in client.nthreads() or [None]
            ]
            yield Runner(job, probes[0].result(), partial(in_order, submit, ahead=ahead))
        except (distributed.KilledWorker, distributed.CancelledError) as error:
            cause = "workers keep dying, perhaps for lack of memory"
            if isinstance(error, distributed.CancelledError):
                cause = "the scheduler was lost, or it cancelled the work"
            raise ParsekitError(f"{cause}. Run again to go on from the finished shards.") from None


class _Task:
    __name__ = "parsekit"

    def __init__(self, job: Job, version: str, chunk: Chunk) -> None:
        self.job, self.version, self.chunk = job, version, chunk

    def __call__(self) -> Result:
        return _worker(self.job, self.version).run(self.chunk)


def _output_format(job: Job, version: str) -> str:
    return _worker(job, version).to


def _worker(job: Job, version: str) -> Worker:
    with _loading:
        return _load(job, version)


@lru_cache(maxsize=2)
def _load(job: Job, version: str) -> Worker:
    torch.set_num_threads(1)
    return Worker(job)
