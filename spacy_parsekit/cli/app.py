"""The list of commands, and how each of them ends."""

from __future__ import annotations

import io
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import wraps
from importlib import import_module, metadata
from typing import Annotated, NoReturn

import typer

from ..errors import ParsekitError
from .console import Command, showing_omissions, with_flags

# Each is the function of that name in the module of that name.
COMMANDS = (
    "parse",
    "search",
    "evaluate",
    "convert",
    "check",
    "draw",
    "trace",
    "init",
    "label",
    "grammar",
)


def main(args: Sequence[str] | None = None) -> None:
    """Run a command, and exit with its status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_parsekit)
    for name in COMMANDS:
        app.command(name)(_ending_cleanly(getattr(import_module(f".{name}", __package__), name)))
    with _unwinding_on_signals():
        app(args, prog_name="parsekit")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(metadata.version("spacy-parsekit"))
        raise typer.Exit


def _parsekit(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Parse text, and search, score, convert, check and draw treebanks. "-" is standard input."""


def _ending_cleanly(command: Command) -> Command:
    @wraps(command)
    def run(**arguments: object) -> None:
        try:
            with showing_omissions(command):
                command(**arguments)
            sys.stdout.flush()
        except BrokenPipeError:
            _abandon_output()
        except ParsekitError as error:
            _fail(with_flags(error, command))
        except OSError as error:
            place = "" if error.filename is None else f"{error.filename}: "
            _fail(f"{place}{error.strerror or error}")
        except MemoryError:
            _fail("out of memory. Use fewer --processes, a lower --max-length or smaller files.")
        except KeyboardInterrupt:
            raise typer.Exit(128 + signal.SIGINT) from None

    return run


def _fail(message: str) -> NoReturn:
    try:
        sys.stdout.flush()
    except OSError:
        _abandon_output()
    print(f"parsekit: {message}", file=sys.stderr)
    raise typer.Exit(2)


def _abandon_output() -> None:
    """Keep Python from reporting, as it exits, that it cannot flush standard output."""
    with suppress(OSError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), sys.stdout.fileno())


@contextmanager
def _unwinding_on_signals() -> Iterator[None]:
    """Treat a request to stop as an exception, so that drafts and workers are cleared away."""

    def stop(number: int, frame: object) -> NoReturn:
        raise SystemExit(128 + number)

    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    is_main = threading.current_thread() is threading.main_thread()
    taken = [n for n in numbers if is_main and signal.getsignal(n) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, stop)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)
