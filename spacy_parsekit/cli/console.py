"""What commands show on standard error: a progress bar, and the input that they leave out."""

from __future__ import annotations

import inspect
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..errors import InputError
from ..formats.omissions import Omission, reporting_omissions
from ..formats.terminal import printable

Command = Callable[..., None]

_SETTING = re.compile(r'`(\w+)(?:="([^"`]*)"|=True)?`')
_ROUTINE_OMISSIONS_SHOWN = 10
_RENAMED_FLAGS = {"source_format": "from"}


def with_flags(message: object, command: Command) -> str:
    """Return a message with the flags of `command` in place of what `errors.setting` names."""
    keywords = inspect.signature(command).parameters

    def flag(match: re.Match[str]) -> str:
        name, value = match.groups()
        if name not in keywords:
            return match[0]
        return f"--{_RENAMED_FLAGS.get(name, name).replace('_', '-')} {value or ''}".rstrip()

    return printable(_SETTING.sub(flag, str(message)))


@contextmanager
def progress(unit: str, *, output: str | None = None) -> Iterator[Callable[[int], None]]:
    """Yield a function that counts `unit`s. No bar is drawn among results on the terminal."""
    if not sys.stderr.isatty() or (output == "-" and sys.stdout.isatty()):
        yield lambda count: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TimeElapsedColumn

    # No refreshing thread: it could hold a lock while worker processes are forked.
    with Progress(
        BarColumn(),
        f"{{task.completed:,.0f}} {unit}, {{task.fields[rate]:,.0f}} a second",
        TimeElapsedColumn(),
        console=Console(stderr=True),
        auto_refresh=False,
        redirect_stdout=False,
    ) as bar:
        task, done = bar.add_task(unit, total=None, rate=0), 0
        started = shown = time.perf_counter()

        def show(total: int | None = None) -> None:
            nonlocal shown
            shown = time.perf_counter()
            rate = done / max(shown - started, 1e-6)
            bar.update(task, total=total, completed=done, rate=rate, refresh=True)

        def advance(count: int) -> None:
            nonlocal done
            done += count
            if time.perf_counter() - shown > 0.1:
                show()

        yield advance
        show(total=done)


@contextmanager
def skipping(wanted: bool, command: Command) -> Iterator[Callable[[InputError], None] | None]:
    """Yield a function that reports a fault, or None if faults are to be raised."""
    count = 0

    def report(fault: InputError) -> None:
        nonlocal count
        count += 1
        print(f"parsekit: skipped {with_flags(fault, command)}", file=sys.stderr)

    yield report if wanted else None
    if count:
        print(f"parsekit: {count:,} skipped in all.", file=sys.stderr)


@contextmanager
def showing_omissions(command: Command) -> Iterator[None]:
    """Name what reading passes over. A treebank of thousands of files may have comments in each."""
    routine = 0

    def show(omission: Omission) -> None:
        nonlocal routine
        routine += omission.is_routine
        if not omission.is_routine or routine <= _ROUTINE_OMISSIONS_SHOWN:
            print(f"parsekit: {with_flags(omission.message, command)}", file=sys.stderr)

    with reporting_omissions(show):
        yield
    if (more := routine - _ROUTINE_OMISSIONS_SHOWN) > 0:
        print(f"parsekit: passed over the like in {more:,} more places.", file=sys.stderr)
