"""The file formats that are read and written, in one table.

A file is read as records of plain data: a paragraph, a line or a tree each. Records are cheap to
send to another process, and only there become Docs.
"""

from __future__ import annotations

import os
import re
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TextIO, TypeVar

from spacy.tokens import Doc, DocBin
from spacy.vocab import Vocab

from ..annotations.ccg import SPANS_KEY as CCG
from ..annotations.ccg import register_ccg_getters
from ..annotations.constituents import SPANS_KEY
from ..annotations.getters import register_getters
from ..errors import InputError
from ..formats import conllu, jsonl, ptb, signatures
from ..formats.files import Head, PathLike, extension, peek, read_blocks, read_lines, source_name
from ..formats.ptb_dialects import to_penn
from ..formats.text import Passage, passages
from ..grammar.ccg import auto
from ..grammar.ccg.derivations import Derivation
from ..trees import ConstituencyTree
from .auto import derivation_to_doc, write_auto
from .conllu.docs import write_conllu
from .conllu.reading import make_doc
from .ptb import tree_to_doc, write_ptb

DEPENDENCIES = "dependencies"

_CONLLU_COMMENT = re.compile(r'"?#\s*(sent_id|newdoc|text|global\.columns)\b.*=')
_CONLLU_ROW = re.compile(r'"?[01]([-.]\d+)?"?(\t[^\t]*){7}')
_AUTO = re.compile(r"(ID=.*\s+)?\(<[TL] ")
_PENN_OPENING = re.compile(r"\(\s*(?:[A-Z][\w-]*\s*)?\(\s*[A-Z][\w$-]*\s*(\(|[^\s()]+\s*\)\s*[()])")
_JSON_OBJECT = re.compile(r'\{\s*"[^"]*"\s*:')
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


@dataclass(frozen=True)
class FileFormat(Generic[Record]):
    """A format, with the functions that read and write it."""

    name: str
    extensions: Sequence[str]
    read: Callable[[PathLike, ReadOptions], Records[Record]]
    #: For treebanks: a record as a Doc with all its annotation.
    to_doc: Callable[[Record, Vocab], Doc] | None = None
    #: The trees that it holds: `DEPENDENCIES` or the name of a span group.
    layer: str | None = None
    write: Callable[[Iterable[Doc], TextIO], None] | None = None


def _paragraphs(path: PathLike, options: ReadOptions) -> Records[Passage]:
    return passages(read_lines(path, encoding=options.encoding))


def _lines(path: PathLike, options: ReadOptions) -> Records[Passage]:
    lines = enumerate(read_lines(path, encoding=options.encoding), 1)
    return ((number, Passage(line.strip())) for number, line in lines if line.strip())


def _json_records(path: PathLike, options: ReadOptions) -> Records[Passage]:
    field = jsonl.TEXT_FIELD if options.text_field is None else options.text_field
    return jsonl.read_records(
        path, text_field=field, encoding=options.encoding, on_fault=options.on_fault
    )


def _sentences(path: PathLike, options: ReadOptions) -> Records[conllu.Sentence]:
    sentences = conllu.read_sentences(
        path, encoding=options.encoding, words_only=options.words_only, on_fault=options.on_fault
    )
    return ((sentence.lines[0], sentence) for sentence in sentences)


def _trees(path: PathLike, options: ReadOptions) -> Records[ConstituencyTree]:
    return ptb.numbered_trees(
        path,
        function_tags=options.function_tags,
        max_depth=options.max_depth,
        encoding=options.encoding,
        on_fault=options.on_fault,
    )


def _derivations(path: PathLike, options: ReadOptions) -> Records[Derivation]:
    return auto.numbered_derivations(path, encoding=options.encoding, on_fault=options.on_fault)


def _docs(path: PathLike, options: ReadOptions) -> Records[Doc]:
    return ((None, doc) for doc in _read_docbin(path, Vocab()))


def _read_docbin(path: PathLike, vocab: Vocab) -> Iterator[Doc]:
    register_getters()
    data = b"".join(read_blocks(path))
    try:
        yield from DocBin().from_bytes(data).get_docs(vocab)
    except (ValueError, KeyError, TypeError, IndexError, AssertionError, zlib.error) as error:
        cause = "this is no DocBin, or it is damaged. Make the .spacy file again."
        raise InputError(path, None, cause) from error


TEXT = FileFormat("text", (".txt", ".text"), _paragraphs)
LINES = FileFormat("lines", TEXT.extensions, _lines)
TOKENS = FileFormat("tokens", (*TEXT.extensions, ".tok"), _lines)
JSONL = FileFormat("jsonl", jsonl.EXTENSIONS, _json_records)
CONLLU = FileFormat(
    "conllu",
    conllu.EXTENSIONS,
    _sentences,
    lambda sentence, vocab: make_doc([sentence], vocab),
    DEPENDENCIES,
    write_conllu,
)
PTB = FileFormat("ptb", ptb.EXTENSIONS, _trees, tree_to_doc, SPANS_KEY, write_ptb)
AUTO = FileFormat("auto", auto.EXTENSIONS, _derivations, derivation_to_doc, CCG, write_auto)
DOCBIN = FileFormat("spacy", (".spacy",), _docs, lambda doc, vocab: doc)

AnyFormat = FileFormat[Any]
_ALL: Sequence[AnyFormat] = (TEXT, LINES, TOKENS, JSONL, CONLLU, PTB, AUTO, DOCBIN)
FORMATS = {file_format.name: file_format for file_format in _ALL}
TREEBANK_FORMATS = tuple(name for name in FORMATS if FORMATS[name].to_doc)
TREEBANK_EXTENSIONS = tuple(end for name in TREEBANK_FORMATS for end in FORMATS[name].extensions)


def format_by_extension(path: PathLike, names: Iterable[str]) -> AnyFormat | None:
    """Return the first of the named formats that has the extension of `path`."""
    formats = map(FORMATS.__getitem__, names)
    return next((one for one in formats if extension(path) in one.extensions), None)


def format_by_content(head: Head) -> AnyFormat | None:
    """Return the format that a file's start shows beyond doubt. Plain text shows none."""
    if head.data.startswith(b"\x78\x9c"):  # zlib
        return DOCBIN
    lines = head.text.strip().split("\n")
    body = _without_comments(lines)
    if _JSON_OBJECT.match(lines[0]) and (len(lines) == 1 or lines[0].rstrip().endswith("}")):
        return JSONL
    if _CONLLU_COMMENT.match(lines[0]) or _CONLLU_ROW.match(body):
        return CONLLU
    if _AUTO.match(body):
        return AUTO
    block = next(ptb.split_blocks(lines), None)
    return PTB if block and _is_tree(block) else None


def _without_comments(lines: Sequence[str]) -> str:
    return "\n".join(line for line in lines if not line.startswith(("#", '"#'))).strip()


def _is_tree(block: ptb.Block) -> bool:
    if _PENN_OPENING.match(block.text):
        return True
    try:
        trees = ptb.parse_block(block._replace(text=to_penn(block.text)), "", traces=True)
    except InputError:
        return False
    return any(len(tree.words) > 1 for tree in trees)


def foreign_format(head: Head) -> str | None:
    """Return what a message calls a file's format, if it is known and is none of `FORMATS`."""
    ending = extension(head.path)
    if name := signatures.binary_format(head.data, ending):
        return name
    return None if format_by_content(head) else signatures.markup_format(head.text, ending)


def treebank_by_content(head: Head) -> AnyFormat:
    """Return the format of a file that should be a treebank, or say what it is instead."""
    file_format, foreign = format_by_content(head), foreign_format(head)
    if file_format and file_format.to_doc:
        return file_format
    if file_format or foreign:
        cause = f"this is {foreign or 'JSONL'}, which is not read as a treebank."
    else:
        body = _without_comments(head.text.split("\n")) or "1"
        for mark, name in _FIRST_MARKS.items():
            if body.startswith(mark):
                return FORMATS[name]
        cause = "this does not look like a treebank."
    advice = f"Those that are read have the extensions {', '.join(TREEBANK_EXTENSIONS)}."
    raise InputError(source_name(head.path), None, f"{cause} {advice}")


def treebank_format(path: PathLike, *, encoding: str | None = None) -> str:
    """Return one of `TREEBANK_FORMATS`: by the extension, or else by the content."""
    if file_format := format_by_extension(path, TREEBANK_FORMATS):
        return file_format.name
    if not os.path.isfile(path):  # a pipe can be read only once
        return "conllu"
    return treebank_by_content(peek(path, encoding)).name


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
        return _read_docbin(path, vocab)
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
