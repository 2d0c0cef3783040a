"""Gzip, bzip2 and xz: known by content when reading, and by extension when writing.

Python can be built without bz2 and lzma, so they are imported when they are needed.
"""

from __future__ import annotations

import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import BinaryIO, cast

EXTENSIONS = (".gz", ".bz2", ".xz")

_MAGIC = re.compile(rb"(?P<gzip>\x1f\x8b)|(?P<bzip2>BZh[1-9])|(?P<xz>\xfd7zX)")
_MAGIC_SIZE = 4


class DamagedData(Exception):
    """Compressed data cannot be unpacked. The argument is the name of the compression."""


def unpacked_blocks(stream: io.BufferedIOBase, size: int) -> Iterator[bytes]:
    """Yield a stream's bytes in blocks as they arrive, unpacked if they are compressed."""
    start = stream.read(_MAGIC_SIZE)
    if not (magic := _MAGIC.match(start)):
        yield from _blocks(start, stream, size)
        return
    packed = cast(BinaryIO, _Rewound(start, stream))
    faults: tuple[type[Exception], ...] = (EOFError, zlib.error, OSError)
    if magic["gzip"]:
        stream = gzip.GzipFile(fileobj=packed)
    elif magic["bzip2"]:
        import bz2

        stream = bz2.BZ2File(packed)
    else:
        import lzma

        stream, faults = lzma.LZMAFile(packed), (*faults, lzma.LZMAError)  # noqa: SIM115
    try:
        yield from _blocks(stream.read(_MAGIC_SIZE), stream, size)
    except faults as error:
        if getattr(error, "errno", None):  # the disk's fault, not the data's
            raise
        raise DamagedData(magic.lastgroup) from None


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
    writer: object
    if name.lower().endswith(".gz"):
        writer = gzip.GzipFile("", "wb", 6, file, mtime=0)
    elif name.lower().endswith(".bz2"):
        import bz2

        writer = bz2.BZ2File(file, "wb")
    elif name.lower().endswith(".xz"):
        import lzma

        writer = lzma.LZMAFile(file, "wb")  # noqa: SIM115
    else:
        return nullcontext(file)
    return cast(BinaryIO, writer)
