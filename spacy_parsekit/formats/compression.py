"""Gzip, bzip2 and xz: known by content when reading, and by extension when writing.

Python can be built without bz2 and lzma, so they are imported when they are needed.
"""

from __future__ import annotations

import gzip
import io
import os
import re
import zlib
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from importlib import import_module
from typing import BinaryIO, cast

from ..errors import InputError

_MODULES = {"gzip": "gzip", "bzip2": "bz2", "xz": "lzma"}
EXTENSIONS = {".gz": "gzip", ".bz2": "bzip2", ".xz": "xz"}

_MAGIC = re.compile(rb"(?P<gzip>\x1f\x8b)|(?P<bzip2>BZh[1-9])|(?P<xz>\xfd7zX)")
_MAGIC_SIZE = 4


def unpacked_blocks(stream: io.BufferedIOBase, size: int, source: str) -> Iterator[bytes]:
    """Yield a stream's bytes in blocks as they arrive, unpacked if they are compressed."""
    start = stream.read(_MAGIC_SIZE)
    if not (name := (magic := _MAGIC.match(start)) and magic.lastgroup):
        yield from _blocks(start, stream, size)
        return
    module = import_module(_MODULES[name])
    stream = module.open(_Rewound(start, stream))
    try:
        yield from _blocks(stream.read(_MAGIC_SIZE), stream, size)
    except (EOFError, OSError, getattr(module, "LZMAError", zlib.error)) as error:
        if getattr(error, "errno", None):  # the disk's fault, not the data's
            raise
        cause = f"the {name} data is damaged or cut short. Fetch or pack the file again."
        raise InputError(source, None, cause) from None


def _blocks(start: bytes, stream: io.BufferedIOBase, size: int) -> Iterator[bytes]:
    block = start + stream.read1(size)
    while block:
        yield block
        block = stream.read1(size)


class _Rewound(io.RawIOBase):
    """A stream with its first bytes put back: a pipe cannot seek."""

    def __init__(self, start: bytes, stream: io.BufferedIOBase) -> None:
        self.start, self.stream = start, stream

    def read(self, size: int = -1) -> bytes:
        taken, self.start = self.start[:size], self.start[size:]
        return taken + self.stream.read(size - len(taken))


def packing(file: BinaryIO, name: str) -> AbstractContextManager[BinaryIO]:
    """Return a writer that compresses into `file` as the extension of `name` says, if it does."""
    kind = EXTENSIONS.get(os.path.splitext(name)[1].lower())
    if kind == "gzip":  # without a name or a time in it, the same data gives the same bytes
        return cast(BinaryIO, gzip.GzipFile("", "wb", 6, file, mtime=0))
    return import_module(_MODULES[kind]).open(file, "wb") if kind else nullcontext(file)
