"""The one step in which finding the best tree differs from summing over all trees."""

from __future__ import annotations

import numpy as np

from ..array_types import Floats
from ..kernels.compiled import kernel

# exp() of anything below this is lost when it is added to 1 in a float64.
NEGLIGIBLE = -37.0
# Going down a chart, an item less probable than this passes nothing on to its parts.
IMPROBABLE = 1e-16


@kernel
def combine(terms: Floats, count: int, best_only: bool) -> float:
    """Return the maximum or the log-sum-exp of `terms[:count]`.

    Each term is replaced by its weight, the result's derivative: one-hot, or the softmax.
    """
    top, first = -np.inf, 0
    for index in range(count):
        if terms[index] > top:
            top, first = terms[index], index
    if best_only or top == -np.inf:
        for index in range(count):
            terms[index] = 0.0
        terms[first] = 1.0
        return top
    total = 0.0
    for index in range(count):
        gap = terms[index] - top
        terms[index] = 0.0 if gap < NEGLIGIBLE else np.exp(gap)
        total += terms[index]
    for index in range(count):
        terms[index] /= total
    return top + np.log(total)


@kernel
def log_add(first: float, second: float) -> float:
    top, low = (first, second) if first > second else (second, first)
    if low == -np.inf or low - top < NEGLIGIBLE:
        return top
    return top + np.log1p(np.exp(low - top))
