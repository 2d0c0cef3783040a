"""The stack-pointer dependency parser (Ma and others, 2018)."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
import torch
from torch import Tensor

from ...algorithms.transition.stack_pointer import PointerBeam, oracle, right_targets
from ...array_types import Flags, Ints
from ...networks.batch import Batch, to_numpy
from ...networks.layers import cross_entropy
from ...networks.scorers.stack_pointer import StackPointerScorer, Words
from ...trees import NO_HEAD
from ..base import ScorerBuilder
from ..constraints import BatchConstraints
from ..gold import Reference
from ..transition import check_beam_width, check_trees, local_loss
from .base import Arcs, DependencyTask


class StackPointerTask(DependencyTask[Arcs, Arcs, StackPointerScorer]):
    """Builds each tree top-down: the word on top of the stack points at its next dependent."""

    def __init__(self, build_scorer: ScorerBuilder, *, beam_width: int) -> None:
        super().__init__(build_scorer)
        self.beam_width = check_beam_width(beam_width)

    def read(self, reference: Reference) -> list[Arcs | None]:
        return check_trees(reference, self.read_arcs(reference))

    def learn(self, golds: Iterable[Arcs]) -> None:
        self.learn_exclusions(golds)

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
        beam, score_step = PointerBeam(batch.lengths, width=1), self.scorer.stepper(words, batch, 1)
        heads, positions = np.pad(heads, ((0, 0), (1, 0))), np.arange(batch.longest + 1)
        parents, steps = np.zeros((len(batch), 1), dtype=np.int64), []
        for _ in range(2 * batch.longest - 1):
            tops, unattached = beam.context[:, 0, 0], beam.unattached
            right = right_targets(heads, tops, unattached)
            legal = unattached | ((positions == tops[:, None]) & (positions > 0))
            steps.append((beam.context[:, 0].copy(), legal, right))
            scores = to_numpy(score_step(beam.context, parents))
            beam.advance(np.where(right[:, None], scores, np.float32(-1e9)))
        context, legal, right = (np.stack(part, axis=1) for part in zip(*steps, strict=True))
        return context, legal, right

    def predict(self, vectors: Tensor, batch: Batch, constraints: BatchConstraints) -> list[Arcs]:
        words = self.scorer(vectors, batch)
        beam = PointerBeam(batch.lengths, width=self.beam_width)
        score_step = self.scorer.stepper(words, batch, self.beam_width)
        parents = np.zeros((len(batch), self.beam_width), dtype=np.int64)
        for _ in range(2 * batch.longest - 1):
            parents = beam.advance(to_numpy(score_step(beam.context, parents)))
        scores, heads = to_numpy(words.score_labels(beam.heads)), beam.heads[batch.mask]
        labels = self.best_labels(scores, heads, batch.lengths)
        return [*map(Arcs, batch.split(heads), batch.split(labels))]


def _oracle_runs(golds: Sequence[Arcs], batch: Batch) -> tuple[Ints, Flags, Flags]:
    """Return each step's context, and the legal and the right targets [sentences, steps, words]."""
    steps = np.zeros((len(batch), 2 * batch.longest - 1, 4), dtype=np.int64)
    for row, gold in zip(steps, golds, strict=True):
        run = oracle(gold.heads.tolist())
        row[: len(run)] = run
    tops, targets = steps[..., 0], steps[..., 3]
    # A word can be pointed at up to the step that attaches it.
    sentences, times = np.nonzero(targets != tops)
    last_chance = np.full((len(batch), batch.longest + 1), -1)
    last_chance[sentences, targets[sentences, times]] = times
    legal = np.arange(steps.shape[1])[:, None] <= last_chance[:, None]
    np.put_along_axis(legal, tops[..., None], tops[..., None] > 0, axis=2)
    return steps[..., :3], legal, legal & (targets[..., None] == np.arange(batch.longest + 1))
