"""Eisner's chart with scores for adjacent siblings (McDonald and Pereira, 2006), in O(n³).

Only the incomplete span differs from the first order's. Two neighbouring dependents `s` and `m` on
the same side of their head `h`, with `s` the inner one, add

    sibling(h, s, m) = Σ factors[h, HEAD] · factors[s, SIBLING] · factors[m, DEPENDENT].

Scoring triples from these factors as they are needed keeps the memory at O(n²).
"""

from __future__ import annotations

import numpy as np

from ...array_types import Floats, Ints
from ...kernels.compiled import kernel
from ..semiring import IMPROBABLE, combine
from .eisner import (
    BETWEEN,
    COMPLETE,
    INCOMPLETE,
    TreeSums,
    between,
    between_outside,
    complete,
    complete_outside,
    each_sentence,
    sentence,
    sentence_outside,
)

# The roles that a word has a factor for.
HEAD, SIBLING, DEPENDENT = range(3)


def inside_outside(
    scores: Floats, lengths: Ints, factors: Floats, *, best_only: bool = False
) -> TreeSums:
    """Return what `eisner.inside_outside` does, and the gradient of `factors[B, T + 1, 3, R]`."""
    if factors.shape[2] != 3:
        raise ValueError(f"The second order needs factors for 3 roles, not {factors.shape[2]}.")
    return each_sentence(_second_order, scores, lengths, factors, best_only)


@kernel
def _second_order(
    scores: Floats, factors: Floats, n: int, marginals: Floats, gradients: Floats, best_only: bool
) -> float:
    chart, terms = np.zeros((3, n + 1, n + 1)), np.zeros(n)  # C(h, h) = 0
    for width in range(1, n):
        for i in range(1, n - width + 1):
            j = i + width
            chart[BETWEEN, i, j] = between(chart, i, j, terms, best_only)
            for h, m in ((i, j), (j, i)):
                chart[INCOMPLETE, h, m] = _incomplete(
                    chart, scores[m, h], factors, h, m, terms, best_only
                )
                chart[COMPLETE, h, m] = complete(chart, h, m, terms, best_only)
    total = sentence(chart, scores, terms, best_only)
    if total == -np.inf:
        return total

    probability = sentence_outside(terms, marginals)
    for width in range(n - 1, 0, -1):
        for i in range(1, n - width + 1):
            j = i + width
            for h, m in ((i, j), (j, i)):
                if probability[COMPLETE, h, m] >= IMPROBABLE:
                    complete_outside(chart, probability, h, m, terms, best_only)
                if probability[INCOMPLETE, h, m] >= IMPROBABLE:
                    marginals[m, h] = probability[INCOMPLETE, h, m]
                    _incomplete(chart, scores[m, h], factors, h, m, terms, best_only)
                    _incomplete_outside(probability, factors, gradients, h, m, terms)
            if probability[BETWEEN, i, j] >= IMPROBABLE:
                between_outside(chart, probability, i, j, terms, best_only)
    return total


@kernel
def _incomplete(
    chart: Floats, arc: float, factors: Floats, h: int, m: int, terms: Floats, best_only: bool
) -> float:
    """I(h, m), as the ⊕ over the dependent `s` that comes before `m`, if there is one."""
    step = 1 if h < m else -1
    # C(m, the word next to h) + score(h → m)
    terms[0] = chart[COMPLETE, m, h + step] + arc
    for way in range(1, abs(m - h)):
        s = h + way * step
        # I(h, s) + B(s, m) + score(h → m) + sibling(h, s, m)
        term = chart[INCOMPLETE, h, s] + chart[BETWEEN, min(s, m), max(s, m)] + arc
        for k in range(factors.shape[2]):
            term += factors[h, HEAD, k] * factors[s, SIBLING, k] * factors[m, DEPENDENT, k]
        terms[way] = term
    return combine(terms, abs(m - h), best_only)


@kernel
def _incomplete_outside(
    probability: Floats, factors: Floats, gradients: Floats, h: int, m: int, terms: Floats
) -> None:
    step = 1 if h < m else -1
    probability[COMPLETE, m, h + step] += probability[INCOMPLETE, h, m] * terms[0]
    for way in range(1, abs(m - h)):
        s = h + way * step
        flow = probability[INCOMPLETE, h, m] * terms[way]
        probability[INCOMPLETE, h, s] += flow
        probability[BETWEEN, min(s, m), max(s, m)] += flow
        for k in range(factors.shape[2] if flow > IMPROBABLE else 0):
            x, y, z = factors[h, HEAD, k], factors[s, SIBLING, k], factors[m, DEPENDENT, k]
            gradients[h, HEAD, k] += flow * y * z
            gradients[s, SIBLING, k] += flow * x * z
            gradients[m, DEPENDENT, k] += flow * x * y
