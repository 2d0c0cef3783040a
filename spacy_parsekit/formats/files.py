"""Reading files as people save them, and writing files whole or not at all."""

from __future__ import annotations

import codecs
import io
import os
import re
import sys
import unicodedata
from collections.abc import Collection, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import BinaryIO, NamedTuple, TextIO, cast

from ..errors import InputError, ParsekitError, setting
from . import compression
from .omissions import listed, pass_over
from .replacing import naming_write_errors, output_file, replacing
from .signatures import annotation_format, binary_format
from .terminal import Terminal

PathLike = str | os.PathLike[str]

MAX_LINE_LENGTH = 10_000_000
LINE_LIMIT_VARIABLE = "PARSEKIT_MAX_LINE_LENGTH"

_BLOCK_SIZE = 1 << 16
_HEAD_SIZE = 1 << 14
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
_ABOUT_THE_CORPUS = re.compile(
    r"(?i:readme|licen[cs]e|copying|changelog)(\..*)?|(README|LICEN[CS]E|COPYING|CHANGELOG)\W.*"
)
_ARCHIVES = (".zip", ".tar", ".tgz", ".7z", ".zst", ".rar")


def source_name(path: PathLike) -> str:
    """Return what a message calls `path`."""
    return "standard input" if os.fspath(path) == "-" else os.fspath(path)


def extension(path: PathLike) -> str:
    """Return the extension in lower case, with its dot: ".conllu" for "A.CONLLU.gz"."""
    stem, suffix = os.path.splitext(os.path.basename(path).lower())
    return os.path.splitext(stem)[1] if suffix in compression.EXTENSIONS else suffix


def listed_paths(paths: PathLike | Iterable[PathLike]) -> list[str]:
    """Return the paths of a config's setting: one, a list, or several with commas between."""
    if isinstance(paths, str) and not os.path.exists(paths):
        paths = [part.strip() for part in paths.split(",") if part.strip()]
    several = [paths] if isinstance(paths, str | os.PathLike) else paths
    return [os.path.expanduser(path) for path in several]


def find_files(path: PathLike, extensions: Collection[str]) -> list[Path]:
    """Return `path` if it is a file, or else the files below it with one of `extensions`.

    The files are sorted, and a folder's other files are named as passed over.
    """
    files = list_files(path)
    if not is_folder(path):
        return files
    found = [file for file in files if extension(file) in extensions]
    if not found:
        raise InputError(path, None, f"the folder holds no {', '.join(sorted(extensions))} file.")
    pass_over_files(path, sorted(set(files).difference(found)))
    return found


def is_folder(path: PathLike) -> bool:
    return os.fspath(path) != "-" and os.path.isdir(path)


def is_about_the_corpus(file: Path) -> bool:
    """Say whether a file is named as a README, a licence or the like."""
    return bool(_ABOUT_THE_CORPUS.fullmatch(file.name))


def pass_over_files(folder: PathLike, files: Sequence[Path], advice: str = "") -> None:
    if files:
        names = [file.relative_to(folder) for file in sorted(files, key=is_about_the_corpus)]
        is_routine = all(map(is_about_the_corpus, files))
        what = f"the {listed('file', names)}. {'' if is_routine else advice}"
        pass_over(os.fspath(folder), what.rstrip(), is_routine=is_routine)


def list_files(path: PathLike) -> list[Path]:
    """Return `path` if it is a file, or else all the files below it, sorted.

    Hidden files and folders, and what archivers and editors leave behind, do not count.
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
        found += [Path(folder, name) for name in names if not _is_stray(name)]
    return sorted(found)


def _is_stray(name: str) -> bool:
    return name.startswith((".", "~$")) or name.endswith("~") or name == "__MACOSX"


def read_lines(
    path: PathLike, *, encoding: str | None = None, composed: bool = True
) -> Iterator[str]:
    """Yield the lines of a file, or of standard input for "-", without their ends.

    Compression and byte-order marks are recognised by content; other files are in `encoding`, or
    UTF-8. Lines end in LF, CRLF or CR. With `composed`, decomposed accents join their letters.
    """
    source, limit = source_name(path), _line_limit()
    blocks = read_blocks(path)
    first = next(blocks, b"")
    encoding = _choose_encoding(first, encoding)
    decoder = codecs.getincrementaldecoder(encoding)()
    newlines = io.IncrementalNewlineDecoder(None, translate=True)
    count, rest = 0, ""

    def no_text(line: int, cause: str) -> InputError:
        if name := binary_format(first, extension(path)):
            return InputError(source, None, f"this is {name}, not text. Extract its text first.")
        return InputError(source, count + line, cause)

    for block in chain([first], blocks, [b""]):
        try:
            text = newlines.decode(decoder.decode(block, not block), not block)
        except UnicodeError as error:
            raise no_text(*_describe_undecodable(error, encoding)) from None
        if "\0" in text:
            raise no_text(
                text.count("\n", 0, text.index("\0")) + 1,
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
            line_text = line_text.lstrip("\ufeff")
            yield compose(line_text) if composed else line_text
        if len(rest) > limit:
            raise _line_too_long(source, count + 1, limit)


def read_blocks(path: PathLike) -> Generator[bytes, None, None]:
    """Yield a file's bytes in blocks as they arrive, unpacked if it is compressed."""
    if isinstance(path, _PeekedStream):
        yield from path.blocks
        return
    try:
        with ExitStack() as stack:
            is_input = os.fspath(path) == "-"
            stream = sys.stdin.buffer if is_input else stack.enter_context(open(path, "rb"))
            binary = cast(io.BufferedIOBase, stream)
            yield from compression.unpacked_blocks(binary, _BLOCK_SIZE, source_name(path))
    except OSError as error:
        cause = f"the file cannot be read ({error.strerror or error})."
        raise InputError(source_name(path), None, cause) from None


class Head(NamedTuple):
    """The start of a file, as bytes and as text. The whole file can still be read from `path`."""

    path: PathLike
    data: bytes
    text: str

    @property
    def body(self) -> str:
        """The text without its comment lines."""
        return re.sub(r'(?m)^"?#.*\n?', "", self.text.strip()).strip()


class _PeekedStream:
    """The name of a pipe, with the blocks that were taken from it put back."""

    def __init__(self, name: str, start: bytes, rest: Iterator[bytes]) -> None:
        self.name, self.start = name, start
        self.blocks = chain([start] if start else [], rest)

    def __fspath__(self) -> str:
        return self.name

    __str__ = __fspath__


def is_terminal(path: PathLike) -> bool:
    return os.fspath(path) == "-" and sys.stdin.isatty()


def annotated_head(path: PathLike, encoding: str | None) -> Head:
    """Return the start of a treebank, unless it shows a format that is not read."""
    head = peek(path, encoding, least=1)  # a pipe may wait for an answer to its first sentence
    if name := annotation_format(head.text):
        cause = f"this is {name}, which is not read. Convert it to CoNLL-U or Penn brackets first."
        raise InputError(source_name(path), None, cause)
    return head


def peek(path: PathLike, encoding: str | None = None, *, least: int = _HEAD_SIZE) -> Head:
    """Return the start of a file or a pipe. A terminal is not waited for, and has none."""

    def start_of(blocks: Iterator[bytes]) -> bytes:
        start = b""
        while len(start) < least and (block := next(blocks, None)):
            start += block
        return start

    if isinstance(path, _PeekedStream):
        start = path.start
    elif is_terminal(path):
        start = b""
    elif os.fspath(path) != "-" and os.path.isfile(path):
        with closing(read_blocks(path)) as blocks:
            start = start_of(blocks)
    else:
        start = start_of(blocks := read_blocks(path))
        path = _PeekedStream(os.fspath(path), start, blocks)
    data = start[:_HEAD_SIZE]
    text = data.decode(_choose_encoding(data, encoding), "replace").lstrip("\ufeff")
    return Head(path, data, re.sub(r"\r\n?", "\n", text))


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


def compose(line: str) -> str:
    """Join letters and their accents. Full NFC would also replace signs such as the ohm."""
    if line.isascii() or unicodedata.is_normalized("NFC", line):
        return line
    return _ACCENTED_RUN.sub(lambda m: min(m[0], unicodedata.normalize("NFC", m[0]), key=len), line)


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
    if extension(path) in _ARCHIVES:
        raise ParsekitError(
            f"{os.fspath(path)} cannot be written as {extension(path)}. To compress it, end its "
            f"name in one of {', '.join(compression.EXTENSIONS)}."
        )
    with atomic_binary_output(path) as binary:
        text = (Terminal if binary.isatty() else io.TextIOWrapper)(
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

    The old file can be read meanwhile. A name ending in .gz, .bz2 or .xz is packed. "-" (standard
    output), devices and pipes cannot be replaced, so they are written as the data comes.
    """
    name = os.fspath(path)
    if name == "-":
        sys.stdout.flush()
        yield sys.stdout.buffer
        with naming_write_errors("standard output"):
            sys.stdout.buffer.flush()
        return
    if os.path.isdir(name) or name.endswith((os.sep, "/")):
        raise ParsekitError(f"{name} is a folder. Give the name of a file to write.")
    is_stream = _OPEN_DESCRIPTOR.fullmatch(name) or (
        os.path.exists(name) and not os.path.isfile(name)
    )
    with (
        output_file(name, name, "a") if is_stream else replacing(name) as file,
        compression.packing(file, name) as packed,
    ):
        yield packed
