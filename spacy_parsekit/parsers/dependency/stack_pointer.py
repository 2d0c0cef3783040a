"""The stack-pointer dependency parser (Ma and others, 2018)."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from torch import Tensor

from ...algorithms.dependency.pseudoprojective import complete
from ...algorithms.transition.stack_pointer import PointerBeam, oracle
from ...networks.batch import Batch, to_numpy
from ...networks.layers import cross_entropy
from ...networks.scorers.stack_pointer import StackPointerScorer
from ...trees import NO_HEAD
from ..base import ScorerBuilder
from ..constraints import BatchConstraints
from ..gold import Reference
from ..transition import check_beam_width, check_trees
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
        steps = np.zeros((len(batch), 2 * batch.longest - 1, 4), dtype=np.int64)
        for row, gold in zip(steps, golds, strict=True):
            run = oracle(complete(gold.heads.tolist()))
            row[: len(run)] = run
        tops, targets = steps[..., 0], steps[..., 3]
        # A word can be pointed at up to the step that attaches it. One whose head is not
        # annotated is neither a target nor a competitor.
        sentences, times = np.nonzero(targets != tops)
        last_chance = np.full((len(batch), batch.longest + 1), -1)
        last_chance[sentences, targets[sentences, times]] = times
        last_chance[:, 1:][heads == NO_HEAD] = -1
        allowed = np.arange(steps.shape[1])[:, None] <= last_chance[:, None]
        np.put_along_axis(allowed, tops[..., None], tops[..., None] > 0, axis=2)
        known = np.take_along_axis(allowed, targets[..., None], axis=2)[..., 0]

        words = self.scorer(vectors, batch)
        scores = self.scorer.score_steps(words, steps[..., :3], batch)
        scores = scores.masked_fill(batch.tensor(~allowed), -1e9)
        labels = batch.tensor(np.concatenate([gold.labels for gold in golds]))
        pointing = cross_entropy(scores, batch.tensor(np.where(known, targets, -1)))
        return pointing + cross_entropy(words.score_labels(np.maximum(heads, 0)), labels)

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
