"""The scores of a tree's parts in the third and the fourth order, and the local loss over them.

Each arc from a word `h` to `m` has a context: the head `g` of `h`, the dependent `s` that `h` took
before `m` on that side, and the one before that, `t`. Word 0 stands for the root as `g`, and for no
word as `s` or `t`. With `factors[word, role, rank]`, the parts in that context score together

    parts(g, h, t, s, m) = Σ factors[g, GRANDPARENT] · ... · factors[m, DEPENDENT].

A smaller part takes some of the ranks, in which the roles that it lacks have the factor 1. The
third order has no role for `t`.
"""

from __future__ import annotations

import numpy as np

from ...array_types import Floats, Ints
from ...kernels.compiled import kernel, vector_kernel
from ..semiring import IMPROBABLE, combine
from .eisner import DEPENDENT, HEAD, SIBLING

GRANDPARENT, TRI_SIBLING = 3, 4

Context = tuple[int, int, int, int, int]  # g, h, t, s, m


@vector_kernel
def score_parts(factors: Floats, context: Context) -> float:
    g, h, t, s, m = context
    total = 0.0
    for k in range(factors.shape[2]):
        inner = factors[t, TRI_SIBLING, k] if factors.shape[1] > TRI_SIBLING else 1.0
        above = factors[g, GRANDPARENT, k] * factors[h, HEAD, k]
        total += above * inner * factors[s, SIBLING, k] * factors[m, DEPENDENT, k]
    return total


@vector_kernel
def add_gradient(factors: Floats, context: Context, weight: float, gradients: Floats) -> None:
    """Add `weight` times the gradient of `score_parts`."""
    g, h, t, s, m = context
    for k in range(factors.shape[2]):
        a, b = factors[g, GRANDPARENT, k], factors[h, HEAD, k]
        c, d, rest = factors[s, SIBLING, k], factors[m, DEPENDENT, k], weight
        if factors.shape[1] > TRI_SIBLING:
            rest *= factors[t, TRI_SIBLING, k]
            gradients[t, TRI_SIBLING, k] += weight * a * b * c * d
        gradients[g, GRANDPARENT, k] += rest * b * c * d
        gradients[h, HEAD, k] += rest * a * c * d
        gradients[s, SIBLING, k] += rest * a * b * d
        gradients[m, DEPENDENT, k] += rest * a * b * c


@kernel
def pseudo_likelihood(
    heads: Ints, words: Ints, scores: Floats, factors: Floats, arcs: Floats, gradients: Floats
) -> float:
    """Return the sum over `words` of -log P(its head | all the other `heads`), for one sentence.

    `heads[m]` is the head of word `m`. The gradients are added to `arcs` and `gradients`.
    """
    loss, terms = 0.0, np.zeros(len(heads))
    for m in words:
        gold = heads[m]
        for h in range(len(heads)):
            terms[h] = scores[m, h]
            if terms[h] > -np.inf:
                terms[h] += _attach(factors, heads, m, h, 0.0, gradients)
        loss -= terms[gold]
        loss += combine(terms, len(heads), False)
        terms[gold] -= 1.0
        for h in range(len(heads)):
            if abs(terms[h]) >= IMPROBABLE:
                arcs[m, h] += terms[h]
                _attach(factors, heads, m, h, terms[h], gradients)
        heads[m] = gold
    return loss


@kernel
def _attach(
    factors: Floats, heads: Ints, m: int, h: int, weight: float, gradients: Floats
) -> float:
    """Give `m` the head `h`. Return what the parts gain, up to a constant for each `m`."""
    heads[m] = -1
    gain = -_below(factors, heads, h, -weight, gradients)
    heads[m] = h
    gain += _below(factors, heads, h, weight, gradients)
    return gain + _below(factors, heads, m, weight, gradients)


@kernel
def _below(factors: Floats, heads: Ints, h: int, weight: float, gradients: Floats) -> float:
    """Return the score of all parts with the head `h`, and add `weight` times its gradient."""
    total = 0.0
    for step, end in ((-1, 0), (1, len(heads))):
        t = s = 0
        for m in range(h + step, end if h else step, step):
            if heads[m] == h:
                total += score_parts(factors, (heads[h], h, t, s, m))
                if weight:
                    add_gradient(factors, (heads[h], h, t, s, m), weight, gradients)
                t, s = s, m
    return total
