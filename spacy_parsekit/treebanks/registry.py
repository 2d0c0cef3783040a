"""The kinds of file that the commands read and write, in one table.

A file is read as records of plain data: a paragraph, a line or a tree each. Records are cheap to
send to another process, and only there become Docs.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TextIO

from spacy.tokens import Doc
from spacy.vocab import Vocab

from ..annotations.constituents import SPANS_KEY
from ..errors import InputError, ParsekitError
from ..formats import conllu, ptb
from ..formats.files import PathLike, extension, find_files, read_lines, source_name
from ..formats.text import paragraphs
from ..grammar.ccg import auto
from .auto import derivation_to_doc, write_auto
from .conllu.docs import write_conllu
from .conllu.reading import make_doc
from .detection import read_docbin, treebank_format
from .ptb import tree_to_doc, write_ptb

DEPENDENCIES, CCG = "dependencies", "ccg"

_NOT_CORPUS = re.compile(r"(?i)(readme|licen[cs]e|copying|changelog)\b")


@dataclass(frozen=True)
class Reading:
    """How to read. With `words_only`, a fault in tags or heads is none."""

    encoding: str | None = None
    max_depth: int = ptb.MAX_DEPTH
    function_tags: bool = False
    words_only: bool = False
    on_fault: Callable[[InputError], None] | None = None


# A record with its line, where that is known.
Records = Iterator[tuple[int | None, Any]]


class Kind(NamedTuple):
    name: str
    extensions: Sequence[str]
    read: Callable[[Path, Reading], Records]
    #: For treebanks: a record as a Doc with all its annotation.
    to_doc: Callable[[Any, Vocab], Doc] | None = None
    #: The trees that it holds: `DEPENDENCIES` or the name of a span group.
    layer: str | None = None
    write: Callable[[Iterable[Doc], TextIO], None] | None = None


def _paragraphs(path: Path, reading: Reading) -> Records:
    return paragraphs(read_lines(path, encoding=reading.encoding))


def _lines(path: Path, reading: Reading) -> Records:
    lines = enumerate(read_lines(path, encoding=reading.encoding), 1)
    return ((number, line.strip()) for number, line in lines if line.strip())


def _sentences(path: Path, reading: Reading) -> Records:
    sentences = conllu.read_sentences(
        path, encoding=reading.encoding, words_only=reading.words_only, on_fault=reading.on_fault
    )
    return ((sentence.lines[0], sentence) for sentence in sentences)


def _trees(path: Path, reading: Reading) -> Records:
    return ptb.numbered_trees(
        path,
        function_tags=reading.function_tags,
        max_depth=reading.max_depth,
        encoding=reading.encoding,
        on_fault=reading.on_fault,
    )


def _derivations(path: Path, reading: Reading) -> Records:
    derivations = auto.read_derivations(path, encoding=reading.encoding, on_fault=reading.on_fault)
    return ((None, derivation) for derivation in derivations)


def _docs(path: Path, reading: Reading) -> Records:
    return ((None, doc) for doc in read_docbin(path, Vocab()))


KINDS = {
    kind.name: kind
    for kind in (
        Kind("text", (".txt", ".text"), _paragraphs),
        Kind("lines", (".txt", ".text"), _lines),
        Kind("tokens", (".txt", ".text", ".tok"), _lines),
        Kind(
            "conllu",
            conllu.EXTENSIONS,
            _sentences,
            lambda sentence, vocab: make_doc([sentence], vocab),
            DEPENDENCIES,
            write_conllu,
        ),
        Kind("ptb", ptb.EXTENSIONS, _trees, tree_to_doc, SPANS_KEY, write_ptb),
        Kind("auto", auto.EXTENSIONS, _derivations, derivation_to_doc, CCG, write_auto),
        Kind("spacy", (".spacy",), _docs, lambda doc, vocab: doc),
    )
}
TREEBANKS = tuple(name for name, kind in KINDS.items() if kind.to_doc)


def choose(flag: str, name: str, choices: Collection[str]) -> str:
    if name.lower() not in choices:
        raise ParsekitError(f"{flag} is {name!r}, but must be one of {', '.join(choices)}.")
    return name.lower()


def kind_by_extension(path: PathLike, names: Iterable[str]) -> Kind | None:
    return next((KINDS[name] for name in names if extension(path) in KINDS[name].extensions), None)


def find_inputs(
    paths: Iterable[PathLike], given: str | None, names: Sequence[str] = tuple(KINDS)
) -> list[tuple[Path, Kind]]:
    """Return the files that `paths` name or hold, each with its kind: the `given` or its own."""
    if given is not None:
        names = [choose("--from", given, names)]
    extensions = {extension for name in names for extension in KINDS[name].extensions}
    found: list[tuple[Path, Kind]] = []
    for path in paths:
        files = find_files(path, extensions)
        files = [file for file in files if not _NOT_CORPUS.match(file.name)] or files
        kinds = [_kind_of(file, names) for file in files]
        if len(mixed := sorted({kind.name for kind in kinds})) > 1:
            cause = f"the folder holds {' and '.join(mixed)} files. Choose one kind with --from."
            raise InputError(path, None, cause)
        found += zip(files, kinds, strict=True)
    return found


def _kind_of(path: Path, names: Sequence[str]) -> Kind:
    if kind := kind_by_extension(path, names):
        return kind
    if len(names) == 1 or "text" in names:
        return KINDS[names[0]]
    if path.is_file():
        # Only the opening mark matters here, and the real reading reports a wrong encoding.
        return KINDS[treebank_format(path, encoding="latin-1")]
    cause = f"its extension doesn't say what it holds. Give --from one of {', '.join(names)}."
    raise InputError(source_name(path), None, cause)


def layers_of(doc: Doc) -> list[str]:
    """Return the kinds of tree that a Doc has."""
    groups = [key for key in (SPANS_KEY, CCG) if key in doc.spans]
    return [DEPENDENCIES, *groups] if len(doc) and doc.has_annotation("DEP") else groups


def to_docs(records: Records, kind: Kind) -> Iterator[Doc]:
    """Yield a treebank's Docs. The vocabulary is renewed now and then, to keep memory flat."""
    assert kind.to_doc is not None
    vocab = Vocab()
    for _, record in records:
        if len(vocab.strings) > 30_000:
            vocab = Vocab()
        yield kind.to_doc(record, vocab)
