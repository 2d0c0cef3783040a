"""The words of some Docs cut into sentences, and the blocks in which those are parsed."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise, repeat

import numpy as np
from numpy.typing import NDArray

from ..array_types import Flags, Floats, Ints
from .doc_batch import DocBatch
from .word_types import WordTypes

# The words that go through all passes together: enough to spread each pass's fixed cost, and few
# enough for their vectors to stay in the cache.
BLOCK_WORDS = 2048
# Running a padded batch has a fixed cost of about this many words, so more padding is not worth
# saving it.
MAX_PADDING = 192


class Sentences:
    """What the tasks parse: sentence `s` is the words from `bounds[s]` up to `bounds[s + 1]`.

    Under `on_long = "split"`, a sentence that `continues` is a later part of the one before it.
    """

    def __init__(self, text: DocBatch, bounds: Ints, continues: Flags) -> None:
        self.text, self.bounds, self.continues = text, bounds, continues
        self.lengths: Ints = bounds[1:] - bounds[:-1]

    def __len__(self) -> int:
        return len(self.continues)

    def token_starts(self) -> Flags:
        """For each token, whether it starts a sentence of the Doc. A preset start never moves."""
        text, words = self.text, self.bounds[:-1][~self.continues]
        starts = text.preset == 1
        if len(text.whitespace):
            words = text.tokens[np.setdiff1d(words, text.words_after(starts.nonzero()[0]))]
        starts[words] = True
        return starts

    def split(self, values: NDArray) -> list[NDArray]:
        """Cut one value a word into sentences."""
        return [values[start:end] for start, end in pairwise(self.bounds.tolist())]

    def describe(self, index: int) -> str:
        """Name a sentence in a message."""
        return describe(self.text.forms, self.bounds[index], self.bounds[index + 1])

    def blocks(self, padded_words: int = 0) -> list[PackedSentences]:
        """Return the sentences in order, or in groups of like length and of that padded size."""
        groups = group_by_length(self.lengths, padded_words) if padded_words else runs(self.bounds)
        return [*map(PackedSentences, repeat(self), groups)]


class PackedSentences:
    """Some of the `sentences` end to end, without padding, and a vector for each of their words.

    The block's sentence `s` is its words from `bounds[s]` up to `bounds[s + 1]`.
    """

    vectors: Floats

    def __init__(self, sentences: Sentences, numbers: range | Ints) -> None:
        self.sentences, self.numbers, bounds = sentences, numbers, sentences.bounds
        # The words' places in the whole text.
        self.words: slice | Ints
        if isinstance(numbers, range):
            self.lengths = sentences.lengths[numbers.start : numbers.stop]
            own = bounds[numbers.start : numbers.stop + 1]
            self.bounds, self.words = own - own[0], slice(own[0], own[-1])
        else:
            self.lengths = lengths = sentences.lengths[numbers]
            self.bounds = own = np.append(0, lengths.cumsum())
            self.words = np.arange(own[-1]) + (bounds[numbers] - own[:-1]).repeat(lengths)
        self.ids: Ints = sentences.text.forms.ids[self.words]
        # The size of all sentences' squares, each with a side for every word and one more.
        self.cells = self.lengths.dot(self.lengths) + 2 * len(self.ids) + len(numbers)

    @property
    def forms(self) -> WordTypes:
        return WordTypes(self.sentences.text.forms.types, self.ids)

    def each(self) -> Iterator[tuple[PackedSentences, slice]]:
        """Yield a block for each sentence, with its words' places in this one."""
        for number, bounds in zip(self.numbers, pairwise(self.bounds.tolist()), strict=True):
            block = PackedSentences(self.sentences, range(number, number + 1))
            block.vectors = self.vectors[words := slice(*bounds)]
            yield block, words

    def groups(self, chosen: Ints) -> Iterator[Ints]:
        """Yield some of the block's sentences in groups of like length."""
        return map(chosen.take, group_by_length(self.lengths[chosen], BLOCK_WORDS))

    def padded_words(self, group: Ints) -> tuple[Ints, Flags]:
        """[group, longest]: the words of those sentences, the last repeated; and which are real."""
        lengths, places = self.lengths[group, None], np.arange(self.lengths[group].max())
        return self.bounds[group, None] + np.minimum(places, lengths - 1), places < lengths

    def padded_squares(self, cells: Floats, group: Ints) -> Floats:
        """[group, longest + 1, longest + 1], from a square for each sentence's positions."""
        sides, ends = self.lengths + 1, ((self.lengths + 1) ** 2).cumsum()
        padded = np.zeros((len(group), *[sides[group].max()] * 2), dtype=np.float32)
        for square, side, end in zip(
            padded, sides[group].tolist(), ends[group].tolist(), strict=True
        ):
            square[:side, :side] = cells[end - side * side : end].reshape(side, side)
        return padded


def describe(forms: WordTypes, start: int, end: int) -> str:
    opening = " ".join(word[:30] for word in forms.words(start, min(start + 8, end)))
    return f'"{opening}{" ..." if end > start + 8 else ""}"'


def runs(bounds: Ints) -> list[range]:
    """Cut sentences into runs of about `BLOCK_WORDS`."""
    edges, count = [0], len(bounds) - 1
    while bounds[-1] - bounds[edges[-1]] > BLOCK_WORDS:
        edges.append(int(bounds.searchsorted(bounds[edges[-1]] + BLOCK_WORDS)))
    return [*filter(None, map(range, edges, [*edges[1:], count]))]


def group_by_length(
    lengths: Ints, max_words: int, max_padding: int = MAX_PADDING
) -> Iterator[Ints]:
    """Yield the indices of groups of like length, each of at most `max_words` once padded.

    A sentence longer than that is a group by itself.
    """
    order = np.argsort(lengths, kind="stable")
    first = words = 0
    for last, length in enumerate(lengths[order].tolist()):
        padded = (last - first + 1) * length
        if last > first and (padded > max_words or padded - words - length > max_padding):
            yield order[first:last]
            first, words = last, 0
        words += length
    if len(order):
        yield order[first:]
