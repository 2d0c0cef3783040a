"""The table of spellings: all that a component works out for a spelling, kept between calls."""

from __future__ import annotations

import os
import re
import threading
from collections.abc import Callable, Sequence
from functools import partial
from itertools import filterfalse
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..array_types import Ints
from ..kernels.tables import find_rows
from .spelling import TERMINAL
from .word_types import Spellings

MAX_BYTES = 36 << 20
# What a row takes beside its terms and letters, with some lemmas.
_ROW_BYTES = 400
# Rows are filled this many at a time, so that what passes between the kernels stays in the cache.
_AT_ONCE = 512
# glibc gives a block of this size back to the system, where smaller ones would fragment its heap.
_MAPPED_BYTES = 33 << 20

# What follows a word. The last word of a text is followed by PARAGRAPH.
NOTHING, SPACE, LINE, INDENTED_LINE, PARAGRAPH = range(5)
# Added to the gap of whitespace that ends any sentence.
BLANK_LINE = 8
_LINE_END = re.compile(r"\r\n|[\n\r\v\f\x85\u2028]")
_BLANK_LINE = re.compile(r"(?:\r\n|\r(?!\n)|\n)[^\r\n]*[\r\n]|\u2029")

# Gives a row of terms for each spelling: a network's product of its embedding.
Column = Callable[[Spellings], NDArray]

_lock = threading.Lock()


def _free_lock() -> None:
    global _lock
    _lock = threading.Lock()


# A forked child lacks the thread that may have held the lock.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_free_lock)


class Page:
    """The table's rows at one time. A row never moves, so threads go on reading an old page."""

    def __init__(self, size: int, samples: Sequence[NDArray]) -> None:
        self.slots = np.zeros(2 << size.bit_length(), dtype=np.int64)
        # spaCy's key; how often the row was read; its letters; and its gap if it is whitespace.
        self.keys, self.uses, self.lengths, self.gaps = np.zeros((4, size), dtype=np.int64)
        self.texts: list[str] = []
        # What the lemmatizer has found for each of a spelling's tags, and for each tag.
        self.lemmas: list[dict[int, Any]] = []
        self.tags: dict[int, Any] = {}
        self.letters = 0
        # Whether any row has a sentence terminal beyond ASCII.
        self.has_terminals = False
        # The spare bytes are never touched, so they take no memory.
        sizes = [size * sample.nbytes for sample in samples]
        memory = np.empty(max(sum(sizes), _MAPPED_BYTES * bool(samples)), dtype=np.uint8)
        self.terms = [
            part.view(sample.dtype).reshape(size, *sample.shape[1:])
            for part, sample in zip(
                np.split(memory, np.cumsum(sizes, dtype=int)), samples, strict=False
            )
        ]
        # Takes how many rows are filled, some keys, and an array for their rows.
        self.find = partial(find_rows, self.slots, self.keys, self.uses)


class SpellingTable:
    """A row for each spelling met, within `MAX_BYTES`. When full, it keeps its most used half."""

    def __init__(self, columns: Sequence[Column] = ()) -> None:
        self._columns = columns
        self._samples = [column(Spellings(["a"])) for column in columns]
        self._row_bytes = _ROW_BYTES + sum(sample.nbytes for sample in self._samples)
        self._page: Page | None = None

    def look_up(self, keys: Ints, spell: Callable[[list[int]], list[str]]) -> tuple[Page, Ints]:
        """Return a page, and the row in it of each of spaCy's `keys`. `spell` names new ones."""
        rows = np.empty(len(keys), dtype=np.int64)
        with _lock:
            # Until it is whole again the page is nobody's, in case of an interruption or a fork.
            page, self._page = self._page, None
            if page is None or (count := page.find(len(page.texts), keys, rows)) < 0:
                page = self._next_page(page, keys)
                count = page.find(len(page.texts), keys, rows)
            if count > len(page.texts):
                self._fill(page, spell(page.keys[len(page.texts) : count].view(np.uint64).tolist()))
            # A page that one call has filled beyond the bound serves that call alone.
            if count * self._row_bytes + page.letters <= MAX_BYTES + (MAX_BYTES >> 4):
                self._page = page
        return page, rows

    def _next_page(self, old: Page | None, keys: Ints) -> Page:
        size = MAX_BYTES // self._row_bytes if self._columns else len(keys)
        needed = len(keys) if 2 * len(keys) <= size else len(np.unique(keys))
        page = Page(max(size, needed), self._samples)
        if old is not None and (room := min(size // 2, size - needed)) > 0:
            kept = np.sort(np.argsort(-old.uses[: len(old.texts)], kind="stable")[:room])
            page.find(0, old.keys[kept], kept.copy())
            own, page.has_terminals = slice(len(kept)), old.has_terminals
            page.uses[own], page.gaps[own] = old.uses[kept] // 2, old.gaps[kept]
            page.lengths[own], page.letters = old.lengths[kept], int(old.lengths[kept].sum())
            page.texts = [*map(old.texts.__getitem__, kept.tolist())]
            page.lemmas = [*map(old.lemmas.__getitem__, kept.tolist())]
            for source, target in zip(old.terms, page.terms, strict=True):
                source.take(kept, axis=0, out=target[own], mode="clip")
        return page

    def _fill(self, page: Page, texts: list[str]) -> None:
        first, lengths = len(page.texts), [*map(len, texts)]
        page.lengths[first : first + len(texts)] = lengths
        page.letters += sum(lengths)
        page.has_terminals |= bool(TERMINAL.search("".join(filterfalse(str.isascii, texts))))
        if any(map(str.isspace, texts)):
            gaps = [gap_of(text) if text.isspace() else NOTHING for text in texts]
            page.gaps[first : first + len(texts)] = gaps
        for done in range(0, len(texts) if self._columns else 0, _AT_ONCE):
            spellings = Spellings(texts[done : done + _AT_ONCE])
            for column, terms in zip(self._columns, page.terms, strict=True):
                terms[first + done : first + done + len(spellings.plain)] = column(spellings)
        page.lemmas += [{} for _ in texts]
        page.texts += texts


def gap_of(whitespace: str) -> int:
    """Classify the text of a whitespace token."""
    lines = _LINE_END.split(whitespace)
    if len(lines) > 2 or "\u2029" in whitespace:
        return PARAGRAPH + BLANK_LINE * bool(_BLANK_LINE.search(whitespace))
    if len(lines) == 1:
        return SPACE
    return INDENTED_LINE if lines[1] else LINE
