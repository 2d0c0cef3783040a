"""Plain text labelled by a teacher pipeline, in shards, so that a stopped run goes on."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from hashlib import sha256
from pathlib import Path
from random import Random
from typing import cast

import spacy
from spacy.language import Language
from spacy.tokens import Doc, DocBin

from ...compat.sentence_starts import write_sentence_starts
from ...compat.user_data import is_extension_key
from ...errors import InputError
from ...formats.files import (
    atomic_binary_output,
    atomic_output,
    find_files,
    peek,
    read_lines,
    source_name,
)
from ...formats.text import paragraphs
from ...treebanks.registry import format_by_content

SHARD_CHARACTERS = 150_000
# One paragraph in this many keeps spaCy's stock tokens, so that the student also parses behind
# other people's pipelines.
STOCK_TOKENS_EVERY = 3
_LONGEST_CLOSED = 1000  # tokens; the parsers' default max_length

Annotate = Callable[[list[Doc]], Iterable[Doc]]


def label_text(
    teacher: Language, files: Sequence[Path], folder: Path, *, encoding: str | None = None
) -> Iterator[int]:
    """Write .spacy shards of the files' lines into `folder`; yield the tokens of each new one.

    teacher: the pipeline that labels.
    files: plain text, a paragraph a line.
    folder: where the shards go. It takes the labels of one teacher and one set of files only.
    encoding: that of the files, if it is not UTF-8.
    """
    digest = sha256(teacher.to_bytes(exclude=["vocab", "meta", "config"])).hexdigest()
    record = folder / ".teacher"
    if record.exists() and record.read_text() != digest:
        raise InputError(folder, None, "another teacher labelled this folder. Choose a new one.")
    folder.mkdir(parents=True, exist_ok=True)
    with atomic_output(record) as output:
        output.write(digest)
    shards = (own for file in files for own in in_shards(_paragraphs(file, encoding)))
    yield from filter(None, label_shards(teacher, teacher.pipe, shards, folder))


def label_shards(
    splitter: Language, annotate: Annotate, shards: Iterable[list[str]], folder: Path
) -> Iterator[int]:
    """Yield the tokens of each shard, which `splitter` tokenizes; 0 for one that was there.

    A shard is named by a digest of its text, so one that exists is finished and up to date.
    """
    stock = spacy.blank(splitter.lang or "xx", vocab=splitter.vocab).tokenizer
    current = set()
    for lines in shards:
        shard = folder / f"{sha256(json.dumps(lines).encode()).hexdigest()[:16]}.spacy"
        current.add(shard)
        docs = [] if shard.exists() else [*map(splitter.make_doc, lines)]
        for number in range(STOCK_TOKENS_EVERY - 1, len(docs), STOCK_TOKENS_EVERY):
            # The teacher has no labels for a multiword token that is left whole.
            if not docs[number].user_data:
                docs[number] = stock(lines[number])
        if docs:
            write_docs(annotate([*map(open_only_at_punctuation, docs)]), shard)
        yield sum(map(len, docs))
    if stale := sorted(set(folder.glob("*.spacy")) - current):
        raise InputError(
            folder,
            None,
            f"the text is labelled, but {len(stale)} shard(s) here, such as {stale[0].name}, come "
            "from other text. Remove them, or label into another folder.",
        )


def write_docs(docs: Iterable[Doc], path: Path) -> None:
    """Save the Docs with our marks, and without what another component keeps on them."""
    kept = DocBin(store_user_data=True)
    for doc in docs:
        marks = doc.user_data.items()
        doc.user_data = {k: v for k, v in marks if is_extension_key(k) and "parsekit_" in k[1]}  # type: ignore[misc]
        kept.add(doc)
    with atomic_binary_output(path) as output:
        output.write(kept.to_bytes())


def plain_text_files(paths: Iterable[str], encoding: str | None = None) -> list[Path]:
    """Return the files, and the .txt files of the folders. An annotated one is refused."""
    heads = [peek(file, encoding) for path in paths for file in find_files(path, [".txt"])]
    for head in heads:
        if found := format_by_content(head):
            name = found if isinstance(found, str) else found.title
            cause = f"this is {name}, but label reads plain text. Extract its text first."
            raise InputError(source_name(head.path), None, cause)
    return cast(list[Path], [head.path for head in heads])  # they are only read


def _paragraphs(file: Path, encoding: str | None = None) -> Iterator[str]:
    for line in read_lines(file, encoding=encoding):
        yield from (" ".join(paragraph.split()) for _, paragraph in paragraphs([line]))


def sample_evenly(files: Sequence[Path], characters: float) -> Iterator[str]:
    """Yield paragraphs from all over each file. The files give equal parts, as far as they last."""
    sizes = {file: sum(map(len, _paragraphs(file))) for file in files}
    for done, file in enumerate(sorted(sizes, key=sizes.__getitem__)):
        part, random = min(characters / (len(sizes) - done), sizes[file]), Random(file.name)
        characters -= part
        yield from (own for own in _paragraphs(file) if random.random() * sizes[file] < part)


def in_shards(lines: Iterable[str]) -> Iterator[list[str]]:
    shard: list[str] = []
    size = 0
    for line in lines:
        shard.append(line)
        size += len(line)
        if size >= SHARD_CHARACTERS:
            yield shard
            shard, size = [], 0
    if shard:
        yield shard


def open_only_at_punctuation(doc: Doc) -> Doc:
    """Inside one line, a sentence ends with punctuation; a cut elsewhere would mislead the student.

    A line with none, as in Thai, is left to the senter.
    """
    if len(doc) <= _LONGEST_CLOSED and any(token.is_punct for token in doc):
        # One write: setting a token's start looks through the whole Doc for a parse.
        starts = [1, *(0 if token.is_punct else -1 for token in doc[:-1])]
        write_sentence_starts(doc, starts)
    return doc
