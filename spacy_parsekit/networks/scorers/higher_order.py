"""Third- and fourth-order scores: each part is a low-rank product of its words' vectors."""

from __future__ import annotations

import torch
from torch import Tensor, nn

from ...array_types import Ints
from ..batch import Batch
from ..layers import Dense, SharedDropout
from .protocols import LabelScorer

RANK = 16
# In the chart's order: head, inner sibling, dependent, grandparent, and the sibling before that.
ROLES = "hsmgt"
# Sibling, grandparent, grand-sibling, tri-sibling, grand-tri-sibling. Saved weights depend on this.
PARTS = {3: ("hsm", "ghm", "ghsm"), 4: ("hsm", "ghm", "ghsm", "htsm", "ghtsm")}


class WithParts(nn.Module):
    """Any arc scorer, and beside it the factors from which the chart scores the larger parts."""

    def __init__(self, arcs: nn.Module, width: int, order: int) -> None:
        super().__init__()
        self.arcs = arcs
        self.shape = order + 1, len(PARTS[order])
        slots = [(ROLES.index(role), i) for i, part in enumerate(PARTS[order]) for role in part]
        self.roles, self.parts = map(list, zip(*slots, strict=True))
        self.dropout = SharedDropout()
        self.projection = Dense(width, len(slots) * RANK)
        # Word 0: the root as a grandparent, and the lack of a sibling.
        self.root = nn.Parameter(torch.randn(len(slots), RANK) * 0.5)
        # Every part starts at 0, so training starts from the first-order model.
        for weights in self.projection.parameters():
            by_slot = weights.data.unflatten(0, (-1, RANK))
            by_slot[torch.tensor(self.roles) == ROLES.index("m")] = 0

    def forward(self, inputs: Tensor | Ints, batch: Batch) -> tuple[Tensor, LabelScorer]:
        return self.arcs(inputs, batch)

    def factors(self, vectors: Tensor) -> Tensor:
        """[sentences, root and words, roles, parts · RANK], with 1 for a role that a part lacks."""
        words = self.projection(self.dropout(vectors)).float().unflatten(-1, (-1, RANK))
        values = torch.cat([self.root.expand(len(words), 1, -1, -1), words], dim=1)
        factors = values.new_ones(*values.shape[:2], *self.shape, RANK)
        # A product of five unbounded factors would grow without limit in training.
        factors[:, :, self.roles, self.parts] = values.tanh()
        return factors.flatten(3)
