"""Choosing the arcs that a higher-order chart is built over, by their first-order marginals."""

from __future__ import annotations

import numpy as np

from ...array_types import Flags, Floats, Ints
from .eisner import inside_outside

# For one sentence. A step takes some tens of nanoseconds, and at most 16 bytes.
MAX_STEPS = 30_000_000


def candidate_arcs(scores: Floats, lengths: Ints, count: int, order: int) -> Flags:
    """Return [B, dependent, head]: each word's `count` likeliest heads in a projective tree.

    Its head in the best tree comes first, so a tree remains if there was one. A sentence keeps
    fewer heads if a chart of this `order` would take more than `MAX_STEPS`. One head a word is
    never too many, since that chart takes O(n³) steps like the first order's.
    """
    words = np.arange(scores.shape[1])
    within = words <= lengths[:, None]
    possible = within[:, :, None] & within[:, None] & (words != words[:, None]) & (scores > -np.inf)
    possible[:, 0] = False
    merit = 2 * inside_outside(scores, lengths, best_only=True).marginals
    merit += inside_outside(scores, lengths).marginals
    # Marginals that are too small to compute are 0, and then the scores decide.
    ranks = np.lexsort((np.where(possible, -scores, np.inf), -merit)).argsort()
    counts = np.minimum(lengths, count)
    while True:
        kept = possible & (ranks < counts[:, None, None])
        too_many = (counts > 1) & (_steps(kept, lengths, order) > MAX_STEPS)
        if not too_many.any():
            return kept
        counts[too_many] = counts[too_many] * 3 // 4


def _steps(kept: Flags, lengths: Ints, order: int) -> Floats:
    """Estimate the ways to build the chart's items, for each sentence."""
    heads = kept.sum(axis=2)
    dependents = np.stack([np.triu(kept).sum(axis=1), np.tril(kept).sum(axis=1)]).astype(float)
    pairs = dependents * (dependents + 1) / 2
    complete_and_sibling = (heads * dependents + pairs) * lengths[:, None] / 3
    grand_sibling = heads * pairs * ((dependents + 2) / 3 if order == 4 else 1)
    return (complete_and_sibling + grand_sibling).sum(axis=(0, 2))
