"""The shift-reduce constituency parser (Sagae and Lavie, 2005).

The loop of moves builds an unlabelled binary tree. No move depends on an earlier label, so the
labels of all binary reductions and the unary runs are chosen afterwards at once.
"""

from __future__ import annotations

import numpy as np

from ...algorithms.transition.shift_reduce import build_nodes
from ...algorithms.transition.stack_machine import greedy
from ...array_types import Ints
from ...runtime.scorers.transitions import ShiftReduce
from ...text.sentences import PackedSentences
from ..base import ScorerBuilder
from .base import ConstituencyTask, Phrases


class ShiftReduceTask(ConstituencyTask):
    """Builds each tree greedily, from left to right, in linear time."""

    def __init__(self, scorer: ScorerBuilder, *, spans_key: str) -> None:
        super().__init__("shift_reduce", scorer, spans_key=spans_key)

    def predict(self, scorer: ShiftReduce, block: PackedSentences, *unused: object) -> Phrases:  # type: ignore[override]
        return self.run(scorer, block)[0]

    def run(self, scorer: ShiftReduce, block: PackedSentences) -> tuple[Phrases, Ints]:
        """Return the parse, and each sentence's moves, which may be followed by padding."""
        classifier, score_labels = scorer(block)
        moves = greedy(classifier, block.lengths)
        nodes = build_nodes(moves, block.lengths)
        scores = score_labels(nodes)
        # Class 0 is the empty chain, which a whole sentence cannot have.
        scores[nodes[:, 0].searchsorted(np.arange(len(moves))), 0] = -np.inf
        rows = np.column_stack([nodes[:, 1:] + block.bounds[nodes[:, :1]], scores.argmax(1) - 1])
        return Phrases(rows[rows[:, 2] >= 0]), moves
