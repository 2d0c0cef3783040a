"""The file formats that are read and written, in one table.

A file is read as records of plain data: a paragraph, a line or a tree each. Records are cheap to
send to another process, and only there become Docs.
"""

from __future__ import annotations

import os
import re
import struct
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, Generic, TypeVar

from spacy.language import Language
from spacy.tokens import Doc
from spacy.vocab import Vocab

from ..annotations.ccg import SPANS_KEY as CCG
from ..annotations.ccg import register_ccg_getters
from ..annotations.constituents import SPANS_KEY
from ..annotations.getters import register_getters
from ..compat.docbins import stored_docs
from ..errors import InputError, ParsekitError, setting
from ..formats import conllu, jsonl, ptb, signatures, text
from ..formats.files import Head, PathLike, extension, peek, read_blocks, source_name
from ..formats.spelling import is_unspaced
from ..grammar.ccg import auto
from . import documents, outputs
from .auto import derivation_to_doc
from .conllu.reading import make_doc
from .conllu.spacing import mark_spaces, states_spacing
from .ptb import tree_to_doc

DEPENDENCIES = "dependencies"

# Enough for a file that is known to be a treebank, however faulty.
_FIRST_MARKS = {"(": "ptb", "*x*": "ptb", "ID=": "auto", "1": "conllu"}

Record = TypeVar("Record")
#: Records, each with its line where that is known.
Records = Iterator[tuple[int | None, Record]]


@dataclass(frozen=True)
class ReadOptions:
    """How to read. With `words_only`, faults in tags and heads are not looked for."""

    encoding: str | None = None
    max_depth: int = ptb.MAX_DEPTH
    function_tags: bool = False
    words_only: bool = False
    on_fault: Callable[[InputError], None] | None = None
    text_field: str | None = None
    every_fault: bool = False


@dataclass(frozen=True, kw_only=True)
class FileFormat(Generic[Record]):
    """A format: how it is known, read, given to a parser, and written."""

    name: str
    title: str = "plain text"
    #: The first is that of the files that are written.
    extensions: Sequence[str]
    #: Whether a file's start shows this format beyond doubt.
    opens: Callable[[Head], object] = lambda head: False
    #: Takes a path, and as keywords the `ReadOptions` that `settings` names.
    reader: Callable[..., Records[Record]] | None = None
    settings: Sequence[str] = ("encoding",)
    #: Whether each record is one sentence.
    is_sentence: bool = True
    #: What a parser may see of a record, and that as a Doc to parse.
    content: Callable[[Record], Any] = lambda record: record
    to_input: Callable[[Any, Language], Doc] = documents.from_text
    #: For treebanks: a record as a Doc with all its annotation.
    to_doc: Callable[[Record, Vocab], Doc] | None = None
    #: The trees that it holds: `DEPENDENCIES` or the name of a span group.
    layer: str | None = None
    write: outputs.Writer | None = None

    def read(self, path: PathLike, options: ReadOptions) -> Records[Record]:
        assert self.reader is not None
        return self.reader(path, **{name: getattr(options, name) for name in self.settings})


def _read_docbin(path: PathLike, vocab: Vocab | None = None) -> Records[Doc]:
    register_getters()
    data = b"".join(read_blocks(path))
    try:
        for doc in stored_docs(data, Vocab() if vocab is None else vocab):
            yield None, doc
    except (
        ValueError,
        KeyError,
        TypeError,
        IndexError,
        AssertionError,
        struct.error,
        zlib.error,
    ) as error:
        cause = "this is no DocBin, or it is damaged. Make the .spacy file again."
        raise InputError(path, None, cause) from error


AnyFormat = FileFormat[Any]

TEXT: AnyFormat = FileFormat(
    name="text", extensions=(".txt", ".text"), reader=text.read_paragraphs, is_sentence=False
)
LINES = replace(
    TEXT, name="lines", reader=text.read_sentences, is_sentence=True, to_input=documents.from_line
)
TOKENS = replace(
    LINES, name="tokens", extensions=(*TEXT.extensions, ".tok"), to_input=documents.from_tokens
)
CONLLU: FileFormat[conllu.Sentence] = FileFormat(
    name="conllu",
    title="CoNLL-U",
    extensions=conllu.EXTENSIONS,
    opens=conllu.opens,
    reader=lambda path, **how: ((one.lines[0], one) for one in conllu.read_sentences(path, **how)),
    settings=("encoding", "on_fault", "words_only", "every_fault"),
    to_input=lambda sentence, nlp: make_doc([sentence], nlp.vocab),
    to_doc=lambda sentence, vocab: make_doc([sentence], vocab),
    layer=DEPENDENCIES,
    write=outputs.as_conllu,
)
PTB = FileFormat(
    name="ptb",
    title="Penn brackets",
    extensions=ptb.EXTENSIONS,
    opens=ptb.opens,
    reader=ptb.numbered_trees,
    settings=("encoding", "on_fault", "function_tags", "max_depth"),
    content=lambda tree: list(tree.words),
    to_input=documents.from_leaves,
    to_doc=tree_to_doc,
    layer=SPANS_KEY,
    write=outputs.as_brackets,
)
AUTO = FileFormat(
    name="auto",
    title="CCG derivations in AUTO",
    extensions=auto.EXTENSIONS,
    opens=lambda head: re.match(r"(ID=.*\s+)?\(<[TL] ", head.body),
    reader=auto.numbered_derivations,
    settings=("encoding", "on_fault"),
    content=lambda derivation: list(derivation.words),
    to_input=documents.from_words,
    to_doc=derivation_to_doc,
    layer=CCG,
    write=outputs.as_auto,
)
JSONL = replace(
    TEXT,
    name="jsonl",
    title="JSONL",
    extensions=jsonl.EXTENSIONS,
    opens=jsonl.opens,
    reader=jsonl.read_records,
    settings=("encoding", "on_fault", "text_field"),
    write=outputs.as_jsonl,
)
DOCBIN = FileFormat(
    name="spacy",
    title="a spaCy DocBin",
    extensions=(".spacy",),
    opens=lambda head: head.data.startswith(b"\x78\x9c"),  # zlib
    reader=_read_docbin,
    settings=(),
    is_sentence=False,
    content=documents.to_columns,
    to_input=documents.from_columns,
    to_doc=lambda doc, vocab: doc,
)
TABLE: AnyFormat = FileFormat(name="table", extensions=(".txt",), write=outputs.as_table)

_ALL: Sequence[AnyFormat] = (TEXT, LINES, TOKENS, CONLLU, PTB, AUTO, JSONL, DOCBIN, TABLE)
FORMATS = {file_format.name: file_format for file_format in _ALL}
INPUT_FORMATS = tuple(one.name for one in _ALL if one.reader)
OUTPUT_FORMATS = tuple(one.name for one in _ALL if one.write)
TREEBANK_FORMATS = tuple(one.name for one in _ALL if one.to_doc)
TREEBANK_EXTENSIONS = tuple(end for name in TREEBANK_FORMATS for end in FORMATS[name].extensions)
PLAIN_TEXT = (TEXT, LINES, TOKENS)


def format_by_extension(path: PathLike, names: Iterable[str] = INPUT_FORMATS) -> AnyFormat | None:
    """Return the first of the named formats that has the extension of `path`."""
    formats = map(FORMATS.__getitem__, names)
    return next((one for one in formats if extension(path) in one.extensions), None)


def output_format(path: PathLike) -> str | None:
    """Return the format that an output's extension asks of a parser, if it asks for one."""
    ending = extension(path)
    named = JSONL if ending == ".json" else format_by_extension(path, OUTPUT_FORMATS)
    if named is None and ending in signatures.FOREIGN_EXTENSIONS:
        advice = " To get a DocBin, convert the output." * (ending in DOCBIN.extensions)
        raise ParsekitError(
            f"{os.fspath(path)}: parse writes no {ending} files. It writes "
            f"{', '.join(OUTPUT_FORMATS)}: change the extension, or pass {setting('to')}.{advice}"
        )
    # Any format may go into a .txt file.
    return named.name if named and named is not TABLE else None


def format_by_content(head: Head) -> AnyFormat | str | None:
    """Return the format that a file's start shows, or the name of one that is not read.

    Plain text shows none.
    """
    ending = extension(head.path)
    return (
        signatures.binary_format(head.data, ending)
        or signatures.annotation_format(head.text)
        or next((one for one in (DOCBIN, JSONL, CONLLU, AUTO, PTB) if one.opens(head)), None)
        or signatures.markup_format(head.text, ending)
    )


def identify(head: Head, names: Sequence[str]) -> AnyFormat:
    """Return which of the named formats a file is in, or say what it is instead."""
    named, found = format_by_extension(head.path, names), format_by_content(head)
    as_text = setting("source_format", "text")
    if named and named not in PLAIN_TEXT:
        # A failed download leaves a web page under a treebank's name. XML may wrap real trees.
        may_fit = found == signatures.XML or (named, found) == (JSONL, signatures.JSON)
        # The readers of treebanks name the other formats of annotation themselves.
        if may_fit or not isinstance(found, str) or signatures.annotation_format(head.text):
            return named
        cause = f"this is {found}, though its extension says {named.name}."
    elif TEXT.name not in names:
        marked = (name for mark, name in _FIRST_MARKS.items() if head.body.startswith(mark))
        found = found or FORMATS.get(next(marked, "" if head.body else CONLLU.name))
        if isinstance(found, FileFormat) and found.name in names:
            return found
        title = found.title if isinstance(found, FileFormat) else found
        endings = ", ".join(ending for name in names for ending in FORMATS[name].extensions)
        cause = f"this is {title}, which is not read as" if title else "this does not look like"
        cause += f" a treebank. Those that are read have the extensions {endings}."
    elif isinstance(found, str):
        is_binary = signatures.binary_format(head.data, extension(head.path))
        advice = "" if is_binary else f", or pass {as_text} to parse it as it stands"
        cause = f"this is {found}, not plain text. Extract its text first{advice}."
    elif found and found.to_doc:
        cause = (
            f"this looks like a treebank ({found.title}). Pass "
            f"{setting('source_format', found.name)}, or {as_text} if it is not."
        )
    else:
        return found or named or TEXT
    raise InputError(source_name(head.path), None, cause)


def treebank_format(path: PathLike, *, encoding: str | None = None) -> str:
    """Return one of `TREEBANK_FORMATS`: by the extension, or else by the content."""
    if not os.path.isfile(path):  # a pipe can be read only once
        return (format_by_extension(path, TREEBANK_FORMATS) or CONLLU).name
    return identify(peek(path, encoding), TREEBANK_FORMATS).name


def guessed_spacing(path: PathLike, *, encoding: str | None = None) -> str | None:
    """Return how training guesses a treebank's spaces: by "script", or by "punctuation".

    It is None if any of the first sentences states its spacing.
    """
    file_format = FORMATS[treebank_format(path, encoding=encoding)]
    if file_format is DOCBIN:
        return None
    words: list[str] = []
    options = ReadOptions(encoding, on_fault=lambda fault: None)
    for _, one in islice(file_format.read(path, options), 200):
        if file_format is CONLLU and states_spacing(one):
            return None
        words += [row[conllu.FORM] for row in one.words] if file_format is CONLLU else one.words
    return "script" if is_unspaced(words) else "punctuation"


def spaced_sentences(
    path: PathLike,
    *,
    encoding: str | None = None,
    on_fault: Callable[[InputError], None] | None = None,
) -> Iterator[conllu.Sentence]:
    """Yield a CoNLL-U file's sentences as training reads them: with any `guessed_spacing`."""
    is_guessed = guessed_spacing(path, encoding=encoding)
    for sentence in conllu.read_sentences(path, encoding=encoding, on_fault=on_fault):
        yield mark_spaces(sentence, guess=True) if is_guessed else sentence


def read_file(
    path: PathLike,
    vocab: Vocab,
    *,
    encoding: str | None = None,
    function_tags: bool = False,
    on_fault: Callable[[InputError], None] | None = None,
) -> Iterator[Doc]:
    """Yield the Docs of a treebank file of any format, with their getters registered."""
    file_format = FORMATS[treebank_format(path, encoding=encoding)]
    if file_format is DOCBIN:
        return (doc for _, doc in _read_docbin(path, vocab))
    if file_format is PTB:
        register_getters()
    if file_format is AUTO:
        register_ccg_getters()
    options = ReadOptions(encoding, function_tags=function_tags, on_fault=on_fault)
    return to_docs(file_format.read(path, options), file_format, vocab)


def to_docs(
    records: Records[Record], file_format: FileFormat[Record], vocab: Vocab | None = None
) -> Iterator[Doc]:
    """Yield a treebank's Docs. Without `vocab`, a new one now and then keeps memory flat."""
    assert file_format.to_doc is not None
    current = Vocab() if vocab is None else vocab
    for _, record in records:
        if vocab is None and len(current.strings) > 30_000:
            current = Vocab()
        yield file_format.to_doc(record, current)


def layers_of(doc: Doc) -> list[str]:
    """Return the kinds of tree that a Doc has."""
    groups = [key for key in (SPANS_KEY, CCG) if key in doc.spans]
    return [DEPENDENCIES, *groups] if len(doc) and doc.has_annotation("DEP") else groups
