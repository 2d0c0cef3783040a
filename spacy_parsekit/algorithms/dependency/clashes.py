"""Finding the heads whose dependents have labels that exclude each other."""

from __future__ import annotations

import numpy as np

from ...array_types import Flags, Ints
from ...kernels.compiled import brief_kernel


def clashing_heads(pairs: Flags, heads: Ints, labels: Ints) -> set[int]:
    """Return each of `heads`, but -1, that two words share whose labels are among the `pairs`."""
    found = np.empty_like(heads)
    count = _find(pairs, heads, labels, heads.argsort(), found)
    return set(found[:count].tolist())


@brief_kernel
def _find(pairs: Flags, heads: Ints, labels: Ints, order: Ints, found: Ints) -> int:
    count = 0
    for place in range(len(order)):
        word = order[place]
        for later in range(place + 1, len(order)):
            if heads[word] < 0 or heads[order[later]] != heads[word]:
                break
            if pairs[labels[word], labels[order[later]]]:
                found[count] = heads[word]
                count += 1
                break
    return count
