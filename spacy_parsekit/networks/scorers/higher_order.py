"""Scores for parts that are larger than an arc, each a low-rank product of its words' vectors.

The second order's siblings are McDonald and Pereira's (2006).
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor, nn

from ...array_types import Ints
from ...errors import ParsekitError
from ...runtime.scorers.charts import PARTS, RANK, ROLES, part_slots
from ..batch import Batch
from ..layers import Dense, SharedDropout, gather_words
from . import LabelScorer


class WithFactors(nn.Module):
    """Any arc scorer, and beside it the factors from which a chart scores its larger parts."""

    def __init__(self, width: int, n_labels: int, *, arcs: Callable, order: int) -> None:
        super().__init__()
        if not width:
            raise ParsekitError(f'decoder = "eisner{order}" scores from vectors: add a tok2vec.')
        self.arcs, self.order = arcs(width, n_labels), order
        if order == 2:
            self.factors = Dense(width, 3 * RANK)
            return
        roles, _ = part_slots(order)
        self.dropout = SharedDropout()
        self.projection = Dense(width, len(roles) * RANK)
        # Word 0: the root as a grandparent, and the lack of a sibling.
        self.root = nn.Parameter(torch.randn(len(roles), RANK) * 0.5)
        # Every part starts at 0, so training starts from the first-order model.
        for weights in self.projection.parameters():
            weights.data.unflatten(0, (-1, RANK))[torch.tensor(roles) == ROLES.index("m")] = 0

    def forward(self, inputs: Tensor | Ints, batch: Batch) -> tuple[Tensor, LabelScorer]:
        return self.arcs(inputs, batch)

    def score_factors(self, vectors: Tensor) -> Tensor:
        """[sentences, root and words, roles, parts · RANK], with 1 for a role that a part lacks."""
        if self.order == 2:
            factors = self.factors(vectors).float().unflatten(-1, (3, RANK))
            return nn.functional.pad(factors, (0, 0, 0, 0, 1, 0))
        words = self.projection(self.dropout(vectors)).float().unflatten(-1, (-1, RANK))
        values = torch.cat([self.root.expand(len(words), 1, -1, -1), words], dim=1)
        factors = values.new_ones(*values.shape[:2], self.order + 1, len(PARTS[self.order]), RANK)
        # A product of five unbounded factors would grow without limit in training.
        roles, parts = part_slots(self.order)
        factors[:, :, roles, parts] = values.tanh()
        return factors.flatten(3)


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
