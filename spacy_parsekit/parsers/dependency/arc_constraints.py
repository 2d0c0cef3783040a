"""Constraints as changes to arc scores, and the reason when no dependency tree meets them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...algorithms.forests import ArcForest, is_subtree
from ...errors import ParsekitError
from ...networks.batch import Ints
from ..constraints import Given


def restrict(forest: ArcForest, givens: Sequence[Given | None]) -> ArcForest:
    """Return a forest whose best trees meet the constraints, if any tree does."""
    forest = replace(forest, scores=forest.scores.astype(np.float64))
    for row, given in enumerate(givens):
        if given is not None:
            scores = forest.scores[row]
            for word, head in given.heads.items():
                scores[word, :head] = scores[word, head + 1 :] = -np.inf
            scores[list(given.labels), 0] = -np.inf
            if given.brackets:
                forest.prefer_subtrees(row, [(start, end) for start, end, _ in given.brackets])
    return forest


def keeps_brackets(heads: Ints, given: Given | None) -> bool:
    return given is None or all(is_subtree(heads, start, end) for start, end, _ in given.brackets)


def conflict(given: Given, projective: bool) -> ParsekitError:
    """Return an error that names constraints which conflict, none of them needlessly."""
    needed = replace(
        given, heads=dict(given.heads), labels=dict(given.labels), brackets=list(given.brackets)
    )
    # The cheaper decoder finds most conflicts, and then projectivity is not to blame.
    projective = projective and _can_be_met(needed, False)
    tables: list[dict] = [needed.heads, needed.labels]
    for table in tables:
        for word in list(table):
            value = table.pop(word)
            if _can_be_met(needed, projective):
                table[word] = value
    for bracket in given.brackets:
        needed.brackets.remove(bracket)
        if _can_be_met(needed, projective):
            needed.brackets.append(bracket)
    demands = [
        f"{given.word(word)} " + (f"has the head {given.word(head)}" if head else "is the root")
        for word, head in needed.heads.items()
    ]
    demands += [
        f"{given.word(word)} is {label}, not the root" for word, label in needed.labels.items()
    ]
    demands += [f"{given.phrase(start, end)} is one subtree" for start, end, _ in needed.brackets]
    return given.conflict(demands, "projective tree" if projective else "tree")


def _can_be_met(given: Given, projective: bool) -> bool:
    length = len(given.words)
    forest = ArcForest(np.zeros((1, length + 1, length + 1)), np.array([length]), projective)
    best = restrict(forest, [given]).best()
    return best.totals[0] > -np.inf and keeps_brackets(best.arcs[0, 1:].argmax(axis=-1), given)
