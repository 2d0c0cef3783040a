"""The arc-standard dependency parser (Nivre, 2004).

It has the features of Kiperwasser and Goldberg (2016), and the pseudo-projective lifting of
Nivre and Nilsson (2005).

The loop of moves builds an unlabelled projective tree. No move depends on an earlier label, so
all arcs are labelled afterwards at once, and those marked as lifted are then put back.
"""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from torch import Tensor

from ...algorithms.dependency.pseudoprojective import complete, lift, lift_marks, restore
from ...algorithms.transition.arc_standard import MOVES, build_heads, oracle, partial_oracle
from ...algorithms.transition.stack_machine import (
    NO_MOVE,
    Classifier,
    pad_runs,
    replay,
    score_state,
    search,
)
from ...array_types import Flags, Floats, Ints
from ...networks.batch import Batch, to_numpy
from ...networks.layers import cross_entropy
from ...networks.rows import Rows
from ...networks.scorers.transitions import ArcStandardScorer
from ...trees import NO_HEAD
from ..base import BlockParser, ScorerBuilder, check_choice
from ..constraints import BatchConstraints
from ..gold import Reference
from ..sentences import Sentences
from ..transition import check_beam_width, check_trees, local_loss, violation_loss
from .base import Arcs, DependencyTask

logger = logging.getLogger("spacy")

LOSSES = ("local", "max_violation")


class Derivation(NamedTuple):
    """The oracle's moves for one sentence, and what they build: its tree after lifting.

    A mark is 0, or 1 plus the label of a lifted word's true head. -1 is not annotated.
    """

    moves: list[int]
    heads: Ints
    labels: Ints
    marks: Ints
    unlifted: Arcs


class Run(NamedTuple):
    """A parse, with the moves that made it; these may be followed by padding."""

    heads: Ints
    labels: Ints
    moves: Ints


def derive(arcs: Arcs) -> Derivation:
    given = arcs.heads != NO_HEAD
    heads = lifted = complete(arcs.heads.tolist())
    marks = np.zeros(len(heads), dtype=np.int64)
    while (moves := oracle(lifted)) is None:
        lifted = lift(heads)
        for word, label in lift_marks(heads, lifted, arcs.labels.tolist()).items():
            marks[word - 1] = label + 1 if label >= 0 else -1
    return Derivation(
        moves, np.where(given, lifted, NO_HEAD), arcs.labels, np.where(given, marks, -1), arcs
    )


class ArcStandardTask(DependencyTask[Derivation, Run, ArcStandardScorer]):
    """Builds each tree from left to right in linear time, greedily or with a beam."""

    def __init__(self, build_scorer: ScorerBuilder, *, beam_width: int, loss: str) -> None:
        super().__init__(build_scorer)
        check_choice("loss", loss, LOSSES)
        self.beam_width = check_beam_width(beam_width)
        self.is_local = loss == "local"

    def read(self, reference: Reference) -> list[Derivation | None]:
        return [arcs and derive(arcs) for arcs in check_trees(reference, self.read_arcs(reference))]

    def learn(self, golds: Iterable[Derivation]) -> None:
        golds = list(golds)
        self.learn_exclusions(gold.unlifted for gold in golds)
        counts = [np.count_nonzero(gold.marks[gold.heads != NO_HEAD]) for gold in golds]
        if any(counts):
            logger.warning(
                f"Lifted {sum(counts):,} non-projective arcs in {np.count_nonzero(counts):,} of "
                f"{len(counts):,} training trees. The parser learns to restore them."
            )

    def loss(self, vectors: Tensor, batch: Batch, golds: Sequence[Derivation]) -> Tensor:
        precomputed, score_labels = self.scorer(vectors, batch)
        heads = batch.pad([gold.heads for gold in golds])
        runs, choices = zip(*self._gold_runs(precomputed, golds), strict=True)
        moves, right = pad_runs(runs), np.concatenate(choices)
        states = replay(moves, batch.lengths)
        label_scores, mark_scores = score_labels(np.maximum(heads, 0))
        loss = (
            local_loss(self.scorer.moves(precomputed, states, batch), states.legal, right, batch)
            + cross_entropy(label_scores, batch.tensor(np.concatenate([g.labels for g in golds])))
            + cross_entropy(mark_scores, batch.tensor(np.concatenate([g.marks for g in golds])))
        )
        if self.is_local:
            return loss
        # A run counts as gold only up to its first move that the annotation leaves open.
        moves[moves != NO_MOVE] = np.where(right.sum(axis=1) == 1, states.moves, NO_MOVE)
        moves[np.logical_or.accumulate(moves == NO_MOVE, axis=1)] = NO_MOVE
        return loss + violation_loss(
            self.scorer.moves, precomputed, moves, batch, width=self.beam_width
        )

    def _gold_runs(
        self, precomputed: Tensor, golds: Sequence[Derivation]
    ) -> Iterator[tuple[list[int], Flags]]:
        """Yield each sentence's moves, and for each step which moves are right."""
        classifier = self.scorer.moves.compiled(precomputed)
        for sentence, gold in enumerate(golds):
            if gold.heads.min() == NO_HEAD:
                yield partial_oracle(
                    gold.heads.tolist(), partial(score_state, classifier, sentence)
                )
            else:
                yield gold.moves, np.array(gold.moves)[:, None] == np.arange(len(MOVES))

    def predict(self, vectors: Tensor, batch: Batch, constraints: BatchConstraints) -> list[Run]:
        precomputed, score_labels = self.scorer(vectors, batch)
        heads, labels, moves = self._run(
            self.scorer.moves.compiled(precomputed),
            lambda heads: map(to_numpy, score_labels(batch.pad([heads]))),
            batch.lengths,
        )
        return [*map(Run, batch.split(heads), batch.split(labels), moves)]

    def block_parser(self, sentences: Sentences) -> BlockParser | None:
        if not hasattr(self.scorer, "score_rows"):
            return None
        return BlockParser(self.parse_block, self.annotate)

    def parse_block(self, rows: Rows) -> Run:
        return self._run(*self.scorer.score_rows(rows), rows.lengths)

    def _run(
        self,
        classifier: Classifier,
        score_labels: Callable[[Ints], Iterable[Floats]],
        lengths: Ints,
    ) -> Run:
        """Parse some sentences, whose heads and labels then lie end to end."""
        moves = search(classifier, lengths, width=self.beam_width, normalize=self.is_local)
        longest, ends = int(lengths.max()), lengths.cumsum()
        heads = build_heads(moves, longest)[np.arange(longest) < lengths[:, None]]
        label_scores, mark_scores = score_labels(heads)
        marks = mark_scores.argmax(axis=1)
        for sentence in set(ends.searchsorted(marks.nonzero()[0], side="right").tolist()):
            own = slice(ends[sentence] - lengths[sentence], ends[sentence])
            marked = {word: mark - 1 for word, mark in enumerate(marks[own].tolist(), 1) if mark}
            labels = label_scores[own].argmax(axis=1).tolist()
            heads[own] = restore(heads[own].tolist(), labels, marked)
        return Run(heads, self.best_labels(label_scores, heads, lengths), moves)
