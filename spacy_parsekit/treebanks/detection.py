"""Docs from treebank files of any format."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Iterator
from pathlib import Path

from spacy.tokens import Doc, DocBin
from spacy.vocab import Vocab

from ..annotations.constituents import register_getters
from ..errors import InputError
from ..formats import conllu, ptb
from ..formats.files import PathLike, extension, read_blocks, read_lines
from .auto import read_auto
from .conllu.docs import read_conllu
from .ptb import read_ptb

FORMATS = {
    **dict.fromkeys(conllu.EXTENSIONS, "conllu"),
    **dict.fromkeys(ptb.EXTENSIONS, "ptb"),
    ".auto": "auto",
    ".spacy": "spacy",
}


def treebank_format(path: PathLike, *, encoding: str | None = None) -> str:
    """Return a value of `FORMATS`: by the extension, or else by the first line."""
    if extension(path) in FORMATS:
        return FORMATS[extension(path)]
    if not Path(path).is_file():  # a pipe can be read only once
        return "conllu"
    first = next(filter(None, map(str.strip, read_lines(path, encoding=encoding))), "#")
    for openings, name in (("(", "*x*"), "ptb"), (("ID=",), "auto"), (("#", "1"), "conllu"):
        if first.startswith(openings):
            return "auto" if first.startswith(("(<T ", "(<L ")) else name
    raise InputError(
        path,
        None,
        f"this does not look like a treebank. Give the file one of the extensions "
        f"{', '.join(FORMATS)}.",
    )


def read_file(
    path: PathLike,
    vocab: Vocab,
    *,
    encoding: str | None = None,
    function_tags: bool = False,
    on_fault: Callable[[InputError], None] | None = None,
) -> Iterator[Doc]:
    name = treebank_format(path, encoding=encoding)
    if name == "conllu":
        return read_conllu(path, vocab, encoding=encoding, on_fault=on_fault)
    if name == "ptb":
        return read_ptb(
            path, vocab, encoding=encoding, function_tags=function_tags, on_fault=on_fault
        )
    if name == "auto":
        return read_auto(path, vocab, encoding=encoding, on_fault=on_fault)
    return read_docbin(path, vocab)


def read_docbin(path: PathLike, vocab: Vocab) -> Iterator[Doc]:
    register_getters()
    data = b"".join(read_blocks(path))
    try:
        yield from DocBin().from_bytes(data).get_docs(vocab)
    except (ValueError, KeyError, TypeError, IndexError, AssertionError, zlib.error) as error:
        cause = "this is no DocBin, or it is damaged. Make the .spacy file again."
        raise InputError(path, None, cause) from error
