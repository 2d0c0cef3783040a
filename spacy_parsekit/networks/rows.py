"""Sentences end to end, without padding: what the compiled path reads in place of a `Batch`."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..array_types import Floats, Ints
from ..kernels.int8 import quantize

# The words that go through all passes together: enough to spread each pass's fixed cost, and few
# enough for their vectors to stay in the last-level cache.
BLOCK_WORDS = 4096


class Rows:
    """A vector for each word. Sentence `s` is the rows from `bounds[s]` up to `bounds[s + 1]`.

    A sentence of n words has n + 1 positions: its root and its words, or its fenceposts.
    """

    def __init__(self, vectors: Floats, bounds: Ints, first_word: int = 0) -> None:
        self.vectors = vectors
        self.quantized = quantize(vectors)
        self.bounds = bounds
        # The place of the first row among all the words being parsed.
        self.first_word = first_word
        self.lengths = bounds[1:] - bounds[:-1]
        self.position_bounds = bounds + np.arange(len(bounds))
        # For each word its sentence, and its own position, which is also the fencepost after it.
        self.sentences = np.arange(len(self.lengths)).repeat(self.lengths)
        self.positions = np.arange(1, len(vectors) + 1) + self.sentences
        # What one task has worked out for these words, and another may need.
        self.memo: dict[object, Ints] = {}

    def __len__(self) -> int:
        return len(self.vectors)

    def beside_fenceposts(self) -> tuple[Ints, Ints]:
        """The word before each fencepost and the word after it, or -1 at a sentence's edge."""
        words = np.full(self.position_bounds[-1] + 1, -1)
        words[self.positions] = np.arange(len(self))
        return words[:-1], words[1:]

    def by_position(self, first: Floats | float, words: Floats) -> Floats:
        """[positions, width]: each sentence's `words`, after `first`."""
        placed = np.empty((self.position_bounds[-1], words.shape[1]), dtype=np.float32)
        placed[self.position_bounds[:-1]] = first
        placed[self.positions] = words
        return placed


def blocks(bounds: Ints) -> Iterator[tuple[int, int, Ints]]:
    """Cut sentences into runs of about `BLOCK_WORDS`. Yield each one's start, end and bounds."""
    first = 0
    while first < len(bounds) - 1:
        start = int(bounds[first])
        last = min(int(bounds.searchsorted(start + BLOCK_WORDS)), len(bounds) - 1)
        yield start, int(bounds[last]), bounds[first : last + 1] - start
        first = last
