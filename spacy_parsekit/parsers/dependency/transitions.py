"""The transition-based dependency parsers."""

from __future__ import annotations

import numpy as np

from ...algorithms.dependency.pseudoprojective import restore
from ...algorithms.transition.arc_standard import build_heads
from ...algorithms.transition.stack_machine import search
from ...algorithms.transition.stack_pointer import PointerBeam
from ...array_types import Ints
from ...errors import ParsekitError, check_choice
from ...runtime.scorers.transitions import ArcStandard, StackPointer
from ...text.sentences import PackedSentences
from ..base import ScorerBuilder
from .base import Arcs, DependencyTask

LOSSES = ("local", "max_violation")
# A beam's memory grows with its width and its time with the square, long after it stops helping.
MAX_BEAM_WIDTH = 1024


def _check_beam_width(width: int) -> int:
    if not 1 <= width <= MAX_BEAM_WIDTH:
        raise ParsekitError(
            f"beam_width is {width}, but must be from 1 (greedy) to {MAX_BEAM_WIDTH}."
        )
    return width


class ArcStandardTask(DependencyTask):
    """Builds each tree from left to right in linear time, greedily or with a beam (Nivre, 2004).

    It has the features of Kiperwasser and Goldberg (2016). The moves build an unlabelled projective
    tree. None depends on an earlier label, so all arcs are labelled afterwards at once, and those
    marked as lifted are then put back, as in Nivre and Nilsson (2005).
    """

    def __init__(self, scorer: ScorerBuilder, *, beam_width: int, loss: str) -> None:
        super().__init__("arc_standard", scorer)
        check_choice("loss", loss, LOSSES)
        self.beam_width = _check_beam_width(beam_width)
        self.is_local = loss == "local"

    def predict(self, scorer: ArcStandard, block: PackedSentences, *unused: object) -> Arcs:  # type: ignore[override]
        return self.run(scorer, block)[0]

    def run(self, scorer: ArcStandard, block: PackedSentences) -> tuple[Arcs, Ints]:
        """Return the parse, and each sentence's moves, which may be followed by padding."""
        (classifier, score_labels), lengths, bounds = scorer(block), block.lengths, block.bounds
        moves = search(classifier, lengths, width=self.beam_width, normalize=self.is_local)
        longest = int(lengths.max())
        heads = build_heads(moves, longest)[np.arange(longest) < lengths[:, None]]
        label_scores, mark_scores = score_labels(heads)
        marks = mark_scores.argmax(axis=1)
        for end in set(bounds.searchsorted(marks.nonzero()[0], side="right").tolist()):
            own = slice(bounds[end - 1], bounds[end])
            marked = {word: mark - 1 for word, mark in enumerate(marks[own].tolist(), 1) if mark}
            labels = label_scores[own].argmax(axis=1).tolist()
            heads[own] = restore(heads[own].tolist(), labels, marked)
        return Arcs(heads, self.exclusions.best_labels(label_scores, heads, bounds)), moves


class StackPointerTask(DependencyTask):
    """Builds each tree top-down: the stack's top word points at its next dependent (Ma, 2018)."""

    pads = True

    def __init__(self, scorer: ScorerBuilder, *, beam_width: int) -> None:
        super().__init__("stack_pointer", scorer)
        self.beam_width = _check_beam_width(beam_width)

    def predict(self, scorer: StackPointer, block: PackedSentences, *unused: object) -> Arcs:  # type: ignore[override]
        (score_step, score_labels), lengths = scorer(block, self.beam_width), block.lengths
        beam = PointerBeam(lengths, width=self.beam_width)
        parents = np.zeros((len(lengths), self.beam_width), dtype=np.int64)
        for _ in range(2 * lengths.max() - 1):
            parents = beam.advance(score_step(beam.context, parents))
        heads = beam.heads[np.arange(lengths.max()) < lengths[:, None]]
        return Arcs(heads, self.exclusions.best_labels(score_labels(heads), heads, block.bounds))
