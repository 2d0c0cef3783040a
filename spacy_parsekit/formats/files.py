"""Reading files as people save them, and writing files whole or not at all."""

from __future__ import annotations

import codecs
import gzip
import io
import os
import re
import secrets
import shutil
import stat
import sys
import unicodedata
import zlib
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO, TextIO, cast

from ..errors import InputError, ParsekitError, setting

PathLike = str | os.PathLike[str]

MAX_LINE_LENGTH = 10_000_000
LINE_LIMIT_VARIABLE = "PARSEKIT_MAX_LINE_LENGTH"

_BLOCK_SIZE = 1 << 16
# UTF-32 comes first because its little-endian mark starts with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_ACCENTED_RUN = re.compile(r"[A-Za-z]?[^\x00-\x7f]+")
_OPEN_DESCRIPTOR = re.compile(r"/dev/std(out|err)|/(dev|proc/\w+)/fd/\d+")


def source_name(path: PathLike) -> str:
    """Return what a message calls `path`."""
    return "standard input" if os.fspath(path) == "-" else os.fspath(path)


def extension(path: PathLike) -> str:
    """Return the extension in lower case, with its dot: ".conllu" for "A.CONLLU.gz"."""
    return Path(Path(path).name.lower().removesuffix(".gz")).suffix


def listed_paths(paths: PathLike | Iterable[PathLike]) -> list[str]:
    """Return the paths of a config's setting: one, a list, or several with commas between."""
    if isinstance(paths, str) and not os.path.exists(paths):
        paths = [part.strip() for part in paths.split(",") if part.strip()]
    listed = [paths] if isinstance(paths, str | os.PathLike) else paths
    return [os.path.expanduser(path) for path in listed]


def find_files(path: PathLike, extensions: Collection[str]) -> list[Path]:
    """Return `path` if it is a file, or else the files below it with one of `extensions`.

    The files are sorted. Hidden files and folders, and what archivers and editors leave behind,
    are passed over.
    """
    if os.fspath(path) == "-":
        return [Path("-")]
    if not os.path.exists(path):
        raise InputError(path, None, "there is no such file or folder.")
    if not os.path.isdir(path):
        return [Path(path)]

    def refuse(error: OSError) -> None:
        raise InputError(error.filename, None, f"the folder cannot be read ({error.strerror}).")

    found: list[Path] = []
    visited: set[str] = set()
    for folder, subfolders, names in os.walk(path, onerror=refuse, followlinks=True):
        if (real := os.path.realpath(folder)) in visited:
            subfolders.clear()
            continue
        visited.add(real)
        subfolders[:] = sorted(name for name in subfolders if not _is_stray(name))
        found += [Path(folder, n) for n in names if extension(n) in extensions and not _is_stray(n)]
    if not found:
        raise InputError(path, None, f"the folder holds no {', '.join(sorted(extensions))} file.")
    return sorted(found)


def _is_stray(name: str) -> bool:
    return name.startswith((".", "~$")) or name == "__MACOSX"


def read_lines(path: PathLike, *, encoding: str | None = None) -> Iterator[str]:
    """Yield the lines of a file, or of standard input for "-", without their ends.

    Gzip and byte-order marks are recognised by content; other files are in `encoding`, or UTF-8.
    Lines end in LF, CRLF or CR. Decomposed accents are composed.
    """
    source, limit = source_name(path), _line_limit()
    blocks = read_blocks(path)
    first = next(blocks, b"")
    encoding = _choose_encoding(first, encoding)
    decoder = codecs.getincrementaldecoder(encoding)()
    newlines = io.IncrementalNewlineDecoder(None, translate=True)
    count, rest = 0, ""
    for block in chain([first], blocks, [b""]):
        try:
            text = newlines.decode(decoder.decode(block, not block), not block)
        except UnicodeError as error:
            line, cause = _describe_undecodable(error, encoding)
            raise InputError(source, count + line, cause) from None
        if "\0" in text:
            raise InputError(
                source,
                count + text.count("\n", 0, text.index("\0")) + 1,
                "there is a zero byte, so this is no text file. If it is UTF-16 without a "
                f"byte-order mark, pass {setting('encoding', 'utf-16-le')} or utf-16-be.",
            )
        *lines, last = text.split("\n")
        if lines:
            lines[0], rest = rest + lines[0], ""
        rest += last
        if not block and rest.lstrip("\ufeff"):
            lines.append(rest)
        for line_text in lines:
            count += 1
            if len(line_text) > limit:
                raise _line_too_long(source, count, limit)
            # Files joined by `cat` have a byte-order mark at the start of each part.
            yield line_text if line_text.isascii() else _compose(line_text.lstrip("\ufeff"))
        if len(rest) > limit:
            raise _line_too_long(source, count + 1, limit)


def read_blocks(path: PathLike) -> Iterator[bytes]:
    """Yield a file's bytes in blocks as they arrive, unpacked if it is gzipped."""
    try:
        with ExitStack() as stack:
            stream: Any = (
                sys.stdin.buffer
                if os.fspath(path) == "-"
                else stack.enter_context(open(path, "rb"))
            )
            start = stream.read(4)
            if start.startswith(b"\x1f\x8b"):
                stream = gzip.GzipFile(fileobj=cast(BinaryIO, _Rewound(start, stream)))
                start = stream.read(4)
            block = start + stream.read1(_BLOCK_SIZE)
            while block:
                yield block
                block = stream.read1(_BLOCK_SIZE)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        cause = "the gzip data is damaged or cut short. Fetch or pack the file again."
        raise InputError(source_name(path), None, cause) from None
    except OSError as error:
        cause = f"the file cannot be read ({error.strerror or error})."
        raise InputError(source_name(path), None, cause) from None


class _Rewound:
    """A stream with its first bytes put back: a pipe cannot seek."""

    def __init__(self, start: bytes, stream: BinaryIO) -> None:
        self.start, self.stream = start, stream

    def read(self, size: int) -> bytes:
        taken, self.start = self.start[:size], self.start[size:]
        return taken + self.stream.read(size - len(taken))


def _choose_encoding(start: bytes, given: str | None) -> str:
    if given is not None:
        try:
            "a".encode(given)
        except (LookupError, ValueError):
            raise ParsekitError(
                f"{given!r} is no text encoding. Give {setting('encoding')} a name such as "
                "utf-8, cp1252 or latin-1."
            ) from None
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    if given is not None and codecs.lookup(given).name != "utf-16":
        return given
    # Without its mark, UTF-16 shows in the zero bytes of ASCII characters, all on one side.
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if given or (max(even, odd) > len(start) / 8 and min(even, odd) < max(even, odd) / 20):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _describe_undecodable(error: UnicodeError, encoding: str) -> tuple[int, str]:
    """Return the line of a decoding fault within its block, and the message."""
    line, where = 1, ""
    if isinstance(error, UnicodeDecodeError):
        before = error.object[: error.start].decode(encoding, "replace")
        line += len(re.findall(r"\r\n?|\n", before))
        where = f" (byte 0x{error.object[error.start]:02X})"
    return line, (
        f"the text is not valid {encoding.upper()}{where}. Save the file as UTF-8, or name its "
        f"encoding, such as {setting('encoding', 'cp1252')} for Western European Windows."
    )


def _compose(line: str) -> str:
    """Join letters and their accents. Full NFC would also replace signs such as the ohm."""
    if unicodedata.is_normalized("NFC", line):
        return line
    return _ACCENTED_RUN.sub(lambda run: min(run[0], _nfc(run[0]), key=len), line)


def _nfc(text: str) -> str:
    return unicodedata.normalize("NFC", text)


def _line_limit() -> int:
    value = os.environ.get(LINE_LIMIT_VARIABLE) or str(MAX_LINE_LENGTH)
    if not value.isdecimal():
        raise ParsekitError(f"{LINE_LIMIT_VARIABLE} must be a whole number, not {value!r}.")
    return int(value)


def _line_too_long(source: str, line: int, limit: int) -> InputError:
    return InputError(
        source,
        line,
        f"the line is longer than {limit:,} characters. Break it into lines, or raise the limit "
        f"with the environment variable {LINE_LIMIT_VARIABLE}.",
    )


@contextmanager
def atomic_output(path: PathLike) -> Iterator[TextIO]:
    """Open `path` for UTF-8 text with LF line ends, as `atomic_binary_output` does for bytes."""
    if os.fspath(path) == "-" and not hasattr(sys.stdout, "buffer"):  # as in a notebook
        yield sys.stdout
        return
    with atomic_binary_output(path) as binary:
        text = io.TextIOWrapper(
            binary, "utf-8", newline="\n", write_through=True, line_buffering=binary.isatty()
        )
        try:
            yield text
        finally:
            with suppress(OSError, ValueError):  # the binary layer reports a failed write
                text.detach()


@contextmanager
def atomic_binary_output(path: PathLike) -> Iterator[BinaryIO]:
    """Open `path` so that it is replaced only when the block ends without an error.

    The old file can be read meanwhile. A name ending in .gz is packed. "-" (standard output),
    devices and pipes cannot be replaced, so they are written as the data comes.
    """
    name = os.fspath(path)
    if name == "-":
        sys.stdout.flush()
        yield sys.stdout.buffer
        with _naming_write_errors("standard output"):
            sys.stdout.buffer.flush()
        return
    if os.path.isdir(name) or name.endswith(os.sep):
        raise ParsekitError(f"{name} is a folder. Give the name of a file to write.")
    is_stream = _OPEN_DESCRIPTOR.fullmatch(name) or (
        os.path.exists(name) and not os.path.isfile(name)
    )
    with _output_file(name, name, "a") if is_stream else _replacing(name) as file:
        if name.lower().endswith(".gz"):
            with gzip.GzipFile("", "wb", 6, file, mtime=0) as packed:
                yield cast(BinaryIO, packed)
        else:
            yield file


@contextmanager
def _replacing(name: str) -> Iterator[BinaryIO]:
    target = Path(os.path.realpath(name))
    if target.exists() and not os.access(target, os.W_OK):
        raise ParsekitError(f"{name} cannot be written: the file is read-only.")
    if not target.parent.is_dir():
        raise ParsekitError(f"{name} cannot be written: there is no folder {target.parent}.")
    draft = target.with_name(f".parsekit-{secrets.token_hex(8)}.part")
    nameless = _open_nameless(target.parent)
    try:
        with _output_file(draft if nameless is None else nameless, name, "x") as file:
            yield file
            with _naming_write_errors(name):
                file.flush()
                os.fsync(file.fileno())
                if nameless is not None:
                    _give_name(nameless, draft)
        with suppress(OSError):  # there may be no old file, or no modes on this file system
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        with _naming_write_errors(name):
            os.replace(draft, target)
    finally:
        with suppress(OSError):
            draft.unlink()


def _open_nameless(folder: Path) -> int | None:
    """Open a file that even a killed process cannot leave behind, where the system has them."""
    try:
        return os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666)
    except (AttributeError, OSError):
        return None


def _give_name(descriptor: int, path: Path) -> None:
    try:
        # Passing a folder's descriptor makes Python call linkat, which follows the link.
        os.link(f"/proc/self/fd/{descriptor}", path, src_dir_fd=descriptor)
    except OSError:
        with open(descriptor, "rb", closefd=False) as nameless, open(path, "xb") as named:
            nameless.seek(0)
            shutil.copyfileobj(nameless, named)
            named.flush()
            os.fsync(named.fileno())


@contextmanager
def _output_file(target: PathLike | int, name: str, mode: str) -> Iterator[BinaryIO]:
    class Output(io.FileIO):
        """A file whose write errors name it."""

        def write(self, data: Any) -> int:
            with _naming_write_errors(name):
                return super().write(data)

    with _naming_write_errors(name):
        file = io.BufferedWriter(Output(target, mode), _BLOCK_SIZE)
    try:
        yield file
        file.flush()
    finally:
        with suppress(OSError, ParsekitError):  # keep the first error
            file.close()


@contextmanager
def _naming_write_errors(name: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise ParsekitError(f"{name} cannot be written: {error.strerror or error}.") from None
