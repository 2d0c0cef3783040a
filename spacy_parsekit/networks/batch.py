"""Sentences of like length, padded to one shape: what every network reads."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from ..array_types import Flags, Floats, Ints
from ..text.word_types import Spellings, WordTypes


@dataclass
class Batch:
    """Sentence `b` is the `lengths[b]` words of `forms` from `starts[b]` on.

    No sentence is empty.
    """

    forms: WordTypes
    starts: Ints
    lengths: Ints
    device: torch.device

    def __len__(self) -> int:
        return len(self.lengths)

    @cached_property
    def longest(self) -> int:
        return int(self.lengths.max())

    @cached_property
    def mask(self) -> Flags:
        """[sentences, words]: False for padding."""
        return np.arange(self.longest) < self.lengths[:, None]

    @cached_property
    def positions(self) -> Ints:
        """[sentences, words]: each word's place in `forms`. Padding repeats the last word."""
        return self.starts[:, None] + np.minimum(np.arange(self.longest), self.lengths[:, None] - 1)

    @cached_property
    def distinct(self) -> tuple[Spellings, Ints]:
        """The batch's spellings, and [sentences, words] with each word's place among them."""
        used, places = np.unique(self.forms.ids[self.positions], return_inverse=True)
        return Spellings(WordTypes(self.forms.types, used).words()), places.reshape(self.mask.shape)

    def spread(self, vectors: Tensor) -> Tensor:
        """A vector for each `distinct` spelling -> [sentences, words, width]."""
        places = self.distinct[1]
        return vectors.index_select(0, self.tensor(places.ravel())).view(*places.shape, -1)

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


def to_numpy(tensor: Tensor) -> Floats:
    """Scores as the decoders take them: float32, contiguous, on the CPU."""
    return np.ascontiguousarray(tensor.float().numpy(force=True))
