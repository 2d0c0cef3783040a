"""What has been computed for each spelling, kept between calls within a bound."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Sequence
from itertools import repeat

import numpy as np
from numpy.typing import NDArray

from ..array_types import Ints

MAX_BYTES = 20 << 20
MAX_TYPES = 12_000
# A longer spelling, such as a URL, is seldom seen twice, and would make the keys' size unbounded.
_MAX_LETTERS = 40
_AT_ONCE = 512
# glibc gives a block of this size back to the system, where smaller ones would fragment its heap.
_MAPPED_BYTES = 33 << 20

_lock = threading.Lock()


def _free_lock() -> None:
    global _lock
    _lock = threading.Lock()


# A forked child lacks the thread that may have held the lock.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_free_lock)


class TypeCache:
    """A table with a row for each spelling seen. A full table is dropped for an empty one.

    A row never changes once it is given out, so other threads can go on reading an old table.
    """

    def __init__(self, compute: Callable[[Sequence[str]], NDArray]) -> None:
        self._compute = compute
        sample = compute(["a"])
        self._row_bytes = sample.nbytes
        self._capacity = min(MAX_BYTES // sample.nbytes, MAX_TYPES)
        self._table = sample[:0]
        self._rows: dict[str, int] = {}
        self._used = 0

    def __call__(self, types: Sequence[str]) -> tuple[NDArray, Ints]:
        """Return a table, and the row in it of each of `types`."""
        with _lock:
            rows = np.fromiter(map(self._rows.get, types, repeat(-1)), np.int64, len(types))
            new = (rows < 0).nonzero()[0]
            if self._used + len(new) > len(self._table):
                self._start_table(max(self._capacity, len(types)))
                new = np.arange(len(types))
            table, known, first = self._table, self._rows, self._used
            self._used += len(new)
            if len(table) > self._capacity:  # it serves this call alone
                self._table, self._rows, self._used = table[:0].copy(), {}, 0
        if len(new):
            spellings = [types[i] for i in new.tolist()]
            for done in range(0, len(new), _AT_ONCE):
                values = self._compute(spellings[done : done + _AT_ONCE])
                table[first + done : first + done + len(values)] = values
            rows[new] = np.arange(first, first + len(new))
            numbered = enumerate(spellings, first)
            known.update({word: row for row, word in numbered if len(word) <= _MAX_LETTERS})
        return table, rows

    def _start_table(self, rows: int) -> None:
        # The spare rows are never touched, so they take no memory.
        shape = (max(rows, _MAPPED_BYTES // self._row_bytes), *self._table.shape[1:])
        self._table, self._rows, self._used = np.empty(shape, self._table.dtype)[:rows], {}, 0
