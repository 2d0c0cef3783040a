"""Scores for one label of each word: a part of speech, morphology or a lemma's rule."""

from __future__ import annotations

from collections.abc import Callable

from ...array_types import Floats
from ..layers import Parameters, in_turn

# [words, width] -> [words, labels].
TagScorer = Callable[[Floats], Floats]


def tag_scorer(weights: Parameters) -> TagScorer:
    """It goes through a narrow layer if the labels are many."""
    output = weights.dense("output")
    if "hidden.bias" not in weights:
        return output
    hidden = weights.dense("hidden")
    return lambda vectors: in_turn(hidden, output, vectors)[1]
