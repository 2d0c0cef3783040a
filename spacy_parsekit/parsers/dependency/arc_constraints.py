"""Constraints as changes to arc scores, and the reason when no dependency tree meets them."""

from __future__ import annotations

from copy import deepcopy
from dataclasses import replace

import numpy as np

from ...algorithms.forests import ArcForest, is_subtree
from ...array_types import Ints
from ...errors import ParsekitError
from ..constraints import BatchConstraints, Constraints


def restrict(forest: ArcForest, batch_constraints: BatchConstraints) -> ArcForest:
    """Return a forest whose best trees meet the constraints, if any tree does."""
    if not batch_constraints:
        return forest
    forest = replace(forest, scores=forest.scores.astype(np.float64))
    for row, constraints in enumerate(batch_constraints):
        if constraints is not None:
            scores = forest.scores[row]
            for word, head in constraints.heads.items():
                scores[word, :head] = scores[word, head + 1 :] = -np.inf
            scores[list(constraints.labels), 0] = -np.inf
            if constraints.brackets:
                forest.prefer_subtrees(
                    row, [(start, end) for start, end, _ in constraints.brackets]
                )
    return forest


def keeps_brackets(heads: Ints, constraints: Constraints | None) -> bool:
    return constraints is None or all(
        is_subtree(heads, start, end) for start, end, _ in constraints.brackets
    )


def conflict(constraints: Constraints, projective: bool) -> ParsekitError:
    """Return an error that names constraints which conflict, none of them needlessly."""
    needed = deepcopy(constraints)
    # The cheaper decoder finds most conflicts, and then projectivity is not to blame.
    projective = projective and _can_be_met(needed, False)
    tables: list[dict] = [needed.heads, needed.labels]
    for table in tables:
        for word in list(table):
            value = table.pop(word)
            if _can_be_met(needed, projective):
                table[word] = value
    for bracket in constraints.brackets:
        needed.brackets.remove(bracket)
        if _can_be_met(needed, projective):
            needed.brackets.append(bracket)
    descriptions = [
        f"{constraints.word(word)} "
        + (f"has the head {constraints.word(head)}" if head else "is the root")
        for word, head in needed.heads.items()
    ]
    descriptions += [
        f"{constraints.word(word)} is {label}, not the root"
        for word, label in needed.labels.items()
    ]
    descriptions += [
        f"{constraints.phrase(start, end)} is one subtree" for start, end, _ in needed.brackets
    ]
    return constraints.conflict(descriptions, "projective tree" if projective else "tree")


def _can_be_met(constraints: Constraints, projective: bool) -> bool:
    length = len(constraints.words)
    forest = ArcForest(np.zeros((1, length + 1, length + 1)), np.array([length]), projective)
    best = restrict(forest, [constraints]).best()
    return best.log_partition[0] > -np.inf and keeps_brackets(
        best.marginals[0, 1:].argmax(axis=-1), constraints
    )
