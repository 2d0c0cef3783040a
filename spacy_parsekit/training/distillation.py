"""Plain text labelled by a teacher pipeline, in shards, so that a stopped run goes on."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Sequence
from hashlib import sha256
from pathlib import Path

import spacy
from spacy.language import Language
from spacy.tokens import Doc, DocBin

from ..compat.sentence_starts import write_sentence_starts
from ..errors import InputError
from ..formats.files import atomic_binary_output, atomic_output, read_lines
from ..formats.text import paragraphs

SHARD_CHARACTERS = 150_000
# One paragraph in this many keeps spaCy's stock tokens, so that the student also parses behind
# other people's pipelines.
STOCK_TOKENS_EVERY = 3
_LONGEST_CLOSED = 1000  # tokens; the parsers' default max_length


def label_text(
    teacher: Language, files: Sequence[Path], folder: Path, *, encoding: str | None = None
) -> Iterator[int]:
    """Write .spacy shards of the files' lines into `folder`; yield the tokens of each new one.

    A shard is named by a digest of its text, so one that exists is finished and up to date.

    teacher: the pipeline that labels.
    files: plain text, a paragraph a line.
    folder: where the shards go. It takes the labels of one teacher and one set of files only.
    encoding: that of the files, if it is not UTF-8.
    """
    _claim(folder, teacher)
    stock = spacy.blank(teacher.lang or "xx", vocab=teacher.vocab).tokenizer
    current = set()
    for file in files:
        for lines in _shards(read_lines(file, encoding=encoding)):
            shard = folder / f"{sha256(json.dumps(lines).encode()).hexdigest()[:16]}.spacy"
            current.add(shard)
            if shard.exists():
                continue
            docs = [
                open_only_at_punctuation(
                    teacher.make_doc(line) if number % STOCK_TOKENS_EVERY else stock(line)
                )
                for number, line in enumerate(lines, 1)
            ]
            labelled = DocBin(docs=teacher.pipe(docs))
            with atomic_binary_output(shard) as output:
                output.write(labelled.to_bytes())
            yield sum(map(len, docs))
    if stale := sorted(set(folder.glob("*.spacy")) - current):
        raise InputError(
            folder,
            None,
            f"the text is labelled, but {len(stale)} shard(s) here, such as {stale[0].name}, come "
            "from other text. Remove them, or label into another folder.",
        )


def _claim(folder: Path, teacher: Language) -> None:
    """Keep the labels of two teachers out of one folder."""
    digest = sha256(teacher.to_bytes(exclude=["vocab", "meta", "config"])).hexdigest()
    record = folder / ".teacher"
    if record.exists() and record.read_text() != digest:
        raise InputError(folder, None, "another teacher labelled this folder. Choose a new one.")
    folder.mkdir(parents=True, exist_ok=True)
    with atomic_output(record) as output:
        output.write(digest)


def _shards(lines: Iterable[str]) -> Iterator[list[str]]:
    shard: list[str] = []
    size = 0
    for line in lines:
        for _, paragraph in paragraphs([line]):
            shard.append(" ".join(paragraph.split()))
            size += len(paragraph)
            if size >= SHARD_CHARACTERS:
                yield shard
                shard, size = [], 0
    if shard:
        yield shard


def open_only_at_punctuation(doc: Doc) -> Doc:
    """Inside one line, a sentence ends with punctuation; a cut elsewhere would mislead the student.

    A line with none, as in Thai, is left to the teacher.
    """
    if len(doc) <= _LONGEST_CLOSED and any(token.is_punct for token in doc):
        # One write: setting a token's start looks through the whole Doc for a parse.
        starts = [1, *(0 if token.is_punct else -1 for token in doc[:-1])]
        write_sentence_starts(doc, starts)
    return doc
