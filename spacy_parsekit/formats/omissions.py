"""Naming the files and lines that reading passes over, so that no input is lost in silence."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from itertools import chain, islice
from typing import NamedTuple, TypeVar

from ..errors import InputError

_ITEMS_SHOWN = 10
_MAX_WITHHELD = 5000  # sentences that are held while no word has come

_Item = TypeVar("_Item")


class Omission(NamedTuple):
    """What was passed over. A routine one, such as a comment or a README, holds no data."""

    message: str
    is_routine: bool


@lru_cache(maxsize=4096)  # training reads its corpus many times
def _log_once(omission: Omission) -> None:
    level = logging.INFO if omission.is_routine else logging.WARNING
    logging.getLogger("spacy_parsekit").log(level, omission.message)


_listener: ContextVar[Callable[[Omission], None]] = ContextVar("listener", default=_log_once)


@contextmanager
def reporting_omissions(listener: Callable[[Omission], None]) -> Iterator[None]:
    """Pass each omission to `listener`, instead of the logger `spacy_parsekit`."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def pass_over(source: object, what: str, *, is_routine: bool = False) -> None:
    _listener.get()(Omission(f"{source}: passed over {what}", is_routine))


def listed(noun: str, items: Sequence[object], total: int | None = None) -> str:
    """Return "line 3", or "lines 3, 4 and 20 more" if they are the first of `total`."""
    total, shown = total or len(items), items[:_ITEMS_SHOWN]
    more = f" and {total - len(shown):,} more" if total > len(shown) else ""
    return f"{noun}{'s' * (total > 1)} {', '.join(map(str, shown))}{more}"


def unless_withheld(
    sentences: Iterator[_Item],
    words_of: Callable[[_Item], Sequence[str]],
    source: str,
    on_fault: Callable[[InputError], None] | None,
) -> Iterable[_Item]:
    """Return a file's sentences, unless it has underscores in place of all its words."""
    held: list[_Item] = []
    for sentence in islice(sentences, _MAX_WITHHELD):
        held.append(sentence)
        if set("".join(words_of(sentence))) != {"_"}:
            return chain(held, sentences)
    if sum(len(words_of(sentence)) for sentence in held) < 2:
        return held
    cause = (
        "the file has no words, only _ in their place. Treebanks of licensed text come so: "
        "merge the text in, as the treebank's README says."
    )
    report(InputError(source, None, cause), on_fault)
    return []


def report(fault: InputError, on_fault: Callable[[InputError], None] | None) -> None:
    """Pass a fault to `on_fault`, or raise it if there is none."""
    if on_fault is None:
        raise fault from None
    on_fault(fault)


class PassedLines:
    """The lines of a file that are passed over for one reason, to be named together."""

    def __init__(self, source: str, reason: str, *, is_routine: bool) -> None:
        self._source, self._reason, self._is_routine = source, reason, is_routine
        self.first: list[int] = []
        self._count = 0

    def add(self, line: int) -> None:
        self._count += 1
        if len(self.first) < _ITEMS_SHOWN:
            self.first.append(line)

    def report(self) -> None:
        if self._count:
            what = f"{listed('line', self.first, self._count)} ({self._reason})."
            pass_over(self._source, what, is_routine=self._is_routine)
