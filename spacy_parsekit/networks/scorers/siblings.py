"""Second-order scores, for two neighbouring dependents on the same side of their head.

The parts are McDonald and Pereira's (2006). Each is scored by a low-rank product of word vectors.
"""

from __future__ import annotations

import numpy as np
import torch
from torch import Tensor, nn

from ...array_types import Ints
from ..batch import Batch
from ..layers import Dense, gather_words
from .protocols import LabelScorer

RANK = 16


class WithSiblings(nn.Module):
    """Any arc scorer, and beside it the factors from which the chart scores siblings."""

    def __init__(self, arcs: nn.Module, width: int) -> None:
        super().__init__()
        self.arcs = arcs
        self.factors = Dense(width, 3 * RANK)

    def forward(self, inputs: Tensor | Ints, batch: Batch) -> tuple[Tensor, LabelScorer]:
        return self.arcs(inputs, batch)

    def siblings(self, vectors: Tensor) -> Tensor:
        """[sentences, root and words, 3, RANK]: each word as head, inner and outer dependent."""
        factors = self.factors(vectors).float().unflatten(-1, (3, RANK))
        return nn.functional.pad(factors, (0, 0, 0, 0, 1, 0))


def sibling_gains(factors: Tensor, batch: Batch, heads: Ints) -> Tensor:
    """[sentences, dependent, head]: what an arc adds in sibling scores, given all other `heads`.

    Adding these to the arc scores makes the local loss the tree's pseudo-likelihood.
    """
    size = batch.longest + 1
    words, candidates = np.arange(1, size)[:, None], np.arange(size)
    dependents = np.where(heads[..., None] == candidates, words, 0)
    # The head's nearest other dependent before and after each word; 0, with no score, for none.
    before, after = np.zeros_like(dependents), np.full_like(dependents, size)
    before[:, 1:] = np.maximum.accumulate(dependents, axis=1)[:, :-1]
    ahead = np.where(dependents > 0, dependents, size)[:, :0:-1]
    after[:, :-1] = np.minimum.accumulate(ahead, axis=1)[:, ::-1]
    after[after == size] = 0
    rightward = words > candidates
    inner, outer = np.where(rightward, before, after), np.where(rightward, after, before)
    inner[(inner > candidates) != rightward] = 0

    as_head, as_inner, as_outer = factors.unbind(2)
    sentences = batch.tensor(np.arange(len(batch))[:, None, None])
    nearer = gather_words(as_inner, sentences, batch.tensor(inner))
    further = gather_words(as_outer, sentences, batch.tensor(outer))
    pairs = nearer * (as_outer[:, 1:, None] - further) + as_inner[:, 1:, None] * further
    return torch.sum(pairs * as_head[:, None], dim=-1)
