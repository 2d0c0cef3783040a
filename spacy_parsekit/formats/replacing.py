"""Replacing a file in one step, so that it is never seen half written."""

from __future__ import annotations

import io
import os
import secrets
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from ..errors import ParsekitError

_BUFFER_SIZE = 1 << 16


@contextmanager
def replacing(name: str) -> Iterator[BinaryIO]:
    target = Path(os.path.realpath(name))
    if target.exists() and not os.access(target, os.W_OK):
        raise ParsekitError(f"{name} cannot be written: the file is read-only.")
    if not target.parent.is_dir():
        raise ParsekitError(f"{name} cannot be written: there is no folder {target.parent}.")
    draft = target.with_name(f".parsekit-{secrets.token_hex(8)}.part")
    nameless = _open_nameless(target.parent)
    try:
        with output_file(draft if nameless is None else nameless, name, "x") as file:
            yield file
            with naming_write_errors(name):
                file.flush()
                os.fsync(file.fileno())
                if nameless is not None:
                    _give_name(nameless, draft)
        with suppress(OSError):  # there may be no old file, or no modes on this file system
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        with naming_write_errors(name):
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
def output_file(target: Path | str | int, name: str, mode: str) -> Iterator[BinaryIO]:
    class Output(io.FileIO):
        """A file whose write errors name it."""

        def write(self, data: Any) -> int:
            with naming_write_errors(name):
                return super().write(data)

    with naming_write_errors(name):
        file = io.BufferedWriter(Output(target, mode), _BUFFER_SIZE)
    try:
        yield file
        file.flush()
    finally:
        with suppress(OSError, ParsekitError):  # keep the first error
            file.close()


@contextmanager
def naming_write_errors(name: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise ParsekitError(f"{name} cannot be written: {error.strerror or error}.") from None
