"""Sentences of like length, padded to one shape: what every network reads."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count, pairwise

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from ..array_types import Flags, Floats, Ints

# Running a batch has a fixed cost of about this many words, so more padding is not worth saving it.
MAX_PADDING = 192


@dataclass
class Forms:
    """A run of words, each distinct spelling stored once: word `i` is `types[ids[i]]`."""

    types: list[str]
    ids: Ints
    # What a module has computed for the types, kept for the other batches of the same words.
    memo: dict[object, Tensor] = field(default_factory=dict)

    @classmethod
    def of(cls, words: Sequence[str]) -> Forms:
        places = dict(zip(dict.fromkeys(words), count()))
        return cls(list(places), np.fromiter(map(places.__getitem__, words), np.int64, len(words)))


@dataclass
class Batch:
    """Sentence `b` is the `lengths[b]` words of `forms` from `starts[b]` on.

    No sentence is empty.
    """

    forms: Forms
    starts: Ints
    lengths: Ints
    device: torch.device

    def __len__(self) -> int:
        return len(self.lengths)

    @cached_property
    def longest(self) -> int:
        return int(self.lengths.max())

    @cached_property
    def bounds(self) -> Ints:
        """Where each sentence starts among the batch's words, without padding; then their end."""
        return np.concatenate([[0], self.lengths.cumsum()])

    @cached_property
    def mask(self) -> Flags:
        """[sentences, words]: False for padding."""
        return np.arange(self.longest) < self.lengths[:, None]

    @cached_property
    def positions(self) -> Ints:
        """[sentences, words]: each word's place in `forms`. Padding repeats the last word."""
        return self.starts[:, None] + np.minimum(np.arange(self.longest), self.lengths[:, None] - 1)

    def words(self) -> list[list[str]]:
        types = self.forms.types
        return [[types[i] for i in ids] for ids in self.unpad(self.forms.ids[self.positions])]

    def select(self, rows: Sequence[int] | Ints) -> Batch:
        return Batch(self.forms, self.starts[rows], self.lengths[rows], self.device)

    def tensor(self, array: NDArray) -> Tensor:
        return torch.from_numpy(array).to(self.device)

    def pad(self, rows: Sequence[NDArray], fill: int = -1) -> Ints:
        """Stack one value a word into [sentences, words]."""
        padded = np.full(self.mask.shape, fill, dtype=np.int64)
        padded[self.mask] = np.concatenate(rows)
        return padded

    def pad_rows(self, rows: Floats) -> Tensor:
        """[words of the batch, width] -> [sentences, words, width], with zeros for padding."""
        padded = np.zeros((*self.mask.shape, rows.shape[1]), dtype=np.float32)
        padded[self.mask] = rows
        return self.tensor(padded)

    def split(self, values: NDArray) -> list[NDArray]:
        """Cut one value for each word of the batch into sentences."""
        return [values[start:end] for start, end in pairwise(self.bounds.tolist())]

    def unpad(self, padded: NDArray) -> list[NDArray]:
        return [row[:length] for row, length in zip(padded, self.lengths.tolist(), strict=True)]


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


def to_numpy(tensor: Tensor) -> Floats:
    """Scores as the decoders take them: float32, contiguous, on the CPU.

    Weights are copied: torch frees their memory when it sends them to another process.
    """
    array = np.ascontiguousarray(tensor.float().numpy(force=True))
    return array.copy() if isinstance(tensor, torch.nn.Parameter) else array
