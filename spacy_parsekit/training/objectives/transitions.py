"""How the transition parsers learn: their oracles' runs, and the losses over those."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from ...algorithms.dependency.pseudoprojective import complete, lift, lift_marks
from ...algorithms.transition import arc_standard, shift_reduce, stack_pointer
from ...algorithms.transition.stack_machine import (
    NO_MOVE,
    States,
    pad_runs,
    replay,
    score_state,
    violations,
)
from ...array_types import Flags, Ints
from ...errors import ParsekitError
from ...networks.batch import Batch, to_numpy
from ...networks.layers import cross_entropy
from ...networks.scorers.stack_pointer import Words
from ...networks.scorers.transitions import MoveClassifier
from ...parsers.constituency.shift_reduce import ShiftReduceTask
from ...parsers.dependency.base import Arcs
from ...parsers.dependency.transitions import ArcStandardTask, StackPointerTask
from ...trees import NO_HEAD, dependency_fault
from ..gold import Reference, read_phrases
from .arcs import ArcObjective
from .base import Objective

logger = logging.getLogger("spacy")

MARGIN = 1.0


def check_trees(reference: Reference, golds: list[Arcs | None]) -> list[Arcs | None]:
    """Return `golds` if each sentence's arcs are part of a tree, as an oracle needs."""
    for index, gold in enumerate(golds):
        if gold is not None and (fault := dependency_fault(gold.heads.tolist())):
            raise ParsekitError(
                f"The training sentence {reference.sentences.describe(index)} is no tree: "
                f"{fault[1]}. Correct its heads, or leave it out."
            )
    return golds


def local_loss(scores: Tensor, legal: Flags, right: Flags, batch: Batch) -> Tensor:
    """The negative log probability of making any `right` move, among the `legal` ones."""
    all_legal, all_right = (
        scores.float().masked_fill(batch.tensor(~moves), -1e9).logsumexp(dim=-1)
        for moves in (legal, right)
    )
    return (all_legal - all_right).sum()


def violation_loss(
    classifier: MoveClassifier, precomputed: Tensor, gold: Ints, batch: Batch, *, width: int
) -> Tensor:
    """The hinge loss between each sentence's worst violation and the gold prefix as long."""
    compiled = classifier.compiled(precomputed)
    competitors = violations(compiled, batch.lengths, gold, width=width, margin=MARGIN)
    # The two runs score the same until they part, so only the rest needs a gradient.
    parted = np.logical_or.accumulate(competitors != gold, axis=1)[competitors != NO_MOVE]

    def total(moves: Ints) -> Tensor:
        states = States(*(field[parted] for field in replay(moves, batch.lengths)))
        scores = classifier(precomputed, states, batch)
        return scores.gather(1, batch.tensor(states.moves[:, None])).sum()

    margins = MARGIN * int((competitors[:, 0] != NO_MOVE).sum())
    return total(competitors) - total(np.where(competitors == NO_MOVE, NO_MOVE, gold)) + margins


class Derivation(NamedTuple):
    """The oracle's moves for one sentence, and what they build: its tree after lifting.

    A mark is 0, or 1 plus the label of a lifted word's true head. -1 is not annotated.
    """

    moves: list[int]
    heads: Ints
    labels: Ints
    marks: Ints
    unlifted: Arcs


def derive(arcs: Arcs) -> Derivation:
    given = arcs.heads != NO_HEAD
    heads = lifted = complete(arcs.heads.tolist())
    marks = np.zeros(len(heads), dtype=np.int64)
    while (moves := arc_standard.oracle(lifted)) is None:
        lifted = lift(heads)
        for word, label in lift_marks(heads, lifted, arcs.labels.tolist()).items():
            marks[word - 1] = label + 1 if label >= 0 else -1
    return Derivation(
        moves, np.where(given, lifted, NO_HEAD), arcs.labels, np.where(given, marks, -1), arcs
    )


class ArcStandardObjective(ArcObjective[ArcStandardTask, Derivation]):
    def read(self, reference: Reference) -> list[Derivation | None]:
        return [arcs and derive(arcs) for arcs in check_trees(reference, self.read_arcs(reference))]

    def learn(self, golds: Sequence[Derivation]) -> None:
        super().learn([gold.unlifted for gold in golds])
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
        if self.task.is_local:
            return loss
        # A run counts as gold only up to its first move that the annotation leaves open.
        moves[moves != NO_MOVE] = np.where(right.sum(axis=1) == 1, states.moves, NO_MOVE)
        moves[np.logical_or.accumulate(moves == NO_MOVE, axis=1)] = NO_MOVE
        return loss + violation_loss(
            self.scorer.moves, precomputed, moves, batch, width=self.task.beam_width
        )

    def _gold_runs(
        self, precomputed: Tensor, golds: Sequence[Derivation]
    ) -> Iterator[tuple[list[int], Flags]]:
        """Yield each sentence's moves, and for each step which moves are right."""
        classifier = self.scorer.moves.compiled(precomputed)
        for sentence, gold in enumerate(golds):
            if gold.heads.min() == NO_HEAD:
                yield arc_standard.partial_oracle(
                    gold.heads.tolist(), partial(score_state, classifier, sentence)
                )
            else:
                yield (
                    gold.moves,
                    np.array(gold.moves)[:, None] == np.arange(len(arc_standard.MOVES)),
                )


class StackPointerObjective(ArcObjective[StackPointerTask, Arcs]):
    def read(self, reference: Reference) -> list[Arcs | None]:
        return check_trees(reference, self.read_arcs(reference))

    def loss(self, vectors: Tensor, batch: Batch, golds: Sequence[Arcs]) -> Tensor:
        heads = batch.pad([gold.heads for gold in golds])
        words = self.scorer(vectors, batch)
        is_partial = heads[batch.mask].min() == NO_HEAD
        context, legal, right = (
            self._own_runs(words, heads, batch) if is_partial else _oracle_runs(golds, batch)
        )
        pointing = local_loss(self.scorer.score_steps(words, context, batch), legal, right, batch)
        labels = batch.tensor(np.concatenate([gold.labels for gold in golds]))
        return pointing + cross_entropy(words.score_labels(np.maximum(heads, 0)), labels)

    @torch.no_grad()
    def _own_runs(self, words: Words, heads: Ints, batch: Batch) -> tuple[Ints, Flags, Flags]:
        """Like `_oracle_runs`, but the model chooses wherever missing heads leave a choice.

        So it is trained in the states that it will really reach.
        """
        beam, score_step = (
            stack_pointer.PointerBeam(batch.lengths, width=1),
            self.scorer.stepper(words, batch, 1),
        )
        heads, positions = np.pad(heads, ((0, 0), (1, 0))), np.arange(batch.longest + 1)
        parents, steps = np.zeros((len(batch), 1), dtype=np.int64), []
        for _ in range(2 * batch.longest - 1):
            tops, unattached = beam.context[:, 0, 0], beam.unattached
            right = stack_pointer.right_targets(heads, tops, unattached)
            legal = unattached | ((positions == tops[:, None]) & (positions > 0))
            steps.append((beam.context[:, 0].copy(), legal, right))
            scores = to_numpy(score_step(beam.context, parents))
            beam.advance(np.where(right[:, None], scores, np.float32(-1e9)))
        context, legal, right = (np.stack(part, axis=1) for part in zip(*steps, strict=True))
        return context, legal, right


def _oracle_runs(golds: Sequence[Arcs], batch: Batch) -> tuple[Ints, Flags, Flags]:
    """Return each step's context, and the legal and the right targets [sentences, steps, words]."""
    steps = np.zeros((len(batch), 2 * batch.longest - 1, 4), dtype=np.int64)
    for row, gold in zip(steps, golds, strict=True):
        run = stack_pointer.oracle(gold.heads.tolist())
        row[: len(run)] = run
    tops, targets = steps[..., 0], steps[..., 3]
    # A word can be pointed at up to the step that attaches it.
    sentences, times = np.nonzero(targets != tops)
    last_chance = np.full((len(batch), batch.longest + 1), -1)
    last_chance[sentences, targets[sentences, times]] = times
    legal = np.arange(steps.shape[1])[:, None] <= last_chance[:, None]
    np.put_along_axis(legal, tops[..., None], tops[..., None] > 0, axis=2)
    return steps[..., :3], legal, legal & (targets[..., None] == np.arange(batch.longest + 1))


class ShiftReduceObjective(Objective[ShiftReduceTask, tuple[list[int], Ints]]):
    """A sentence's gold is the oracle's moves, and its rows of (start, end, label)."""

    def read(self, reference: Reference) -> list[tuple[list[int], Ints] | None]:
        golds: list[tuple[list[int], Ints] | None] = []
        for index, phrases in enumerate(
            read_phrases(reference, self.task.spans_key, self.task.labels)
        ):
            if phrases is None:
                golds.append(None)
                continue
            spans = [(start, end) for start, end, _ in phrases.tolist()]
            moves = shift_reduce.oracle(spans, int(reference.sentences.lengths[index]))
            if moves is None:
                raise ParsekitError(
                    f"Two spans in doc.spans[{self.task.spans_key!r}] cross in the training "
                    f"sentence {reference.sentences.describe(index)}, so they are no tree. "
                    "Remove one."
                )
            golds.append((moves, phrases))
        return golds

    def loss(
        self, vectors: Tensor, batch: Batch, golds: Sequence[tuple[list[int], Ints]]
    ) -> Tensor:
        precomputed, score_labels = self.scorer(vectors, batch)
        moves = pad_runs([moves for moves, _ in golds])
        states, nodes = replay(moves, batch.lengths), shift_reduce.build_nodes(moves, batch.lengths)
        chains = np.zeros((len(batch), batch.longest, batch.longest + 1), dtype=np.int64)
        # The node over a whole sentence is never empty: if it has no label, that is not known.
        chains[np.arange(len(batch)), 0, batch.lengths] = -1
        for chart, (_, phrases) in zip(chains, golds, strict=True):
            chart[phrases[:, 0], phrases[:, 1]] = phrases[:, 2] + 1
        labels = cross_entropy(score_labels(nodes), batch.tensor(chains[tuple(nodes.T)]))
        scores = self.scorer.moves(precomputed, states, batch)
        right = states.moves[:, None] == np.arange(2)
        return labels + local_loss(scores, states.legal[:, :2], right, batch)
