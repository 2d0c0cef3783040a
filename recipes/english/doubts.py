"""The teacher's probabilities as targets: each word's second-best head and relation.

Beyond its best two, a choice has almost no probability left, and two are cheap to store.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from spacy_parsekit.array_types import Ints
from spacy_parsekit.components.parser import Parser
from spacy_parsekit.networks.batch import Batch
from spacy_parsekit.networks.layers import cross_entropy
from spacy_parsekit.parsers.dependency.base import Arcs
from spacy_parsekit.parsers.dependency.biaffine import BiaffineTask, possible_arcs
from spacy_parsekit.parsers.sentences import Sentences

from .sentences import Doubts


def find(teacher: Parser, sentences: Sentences, parses: Sequence[Arcs]) -> list[Doubts]:
    found = {}
    with teacher.inference():
        for group, batch, vectors in teacher.encode(sentences):
            own = [parses[i] for i in group.tolist()]
            heads = batch.tensor(batch.pad([parse.heads for parse in own], 0))
            labels = batch.tensor(batch.pad([parse.labels for parse in own], 0))
            arcs, score_labels = teacher.tasks[0].score_arcs(vectors, batch)
            arcs = possible_arcs(arcs, batch)
            columns = (*_rivals(arcs, heads), *_rivals(score_labels(heads).float(), labels))
            table = torch.stack(columns, dim=-1).half().numpy()
            found.update(zip(group.tolist(), map(np.copy, batch.unpad(table)), strict=True))
    return [found[i] for i in range(len(sentences))]


def _rivals(scores: Tensor, chosen: Tensor) -> tuple[Tensor, Tensor]:
    """Return the best of the others, and its share of the probability that the two have.

    The share is at most a half, since the tree knows more than one word's scores do.
    """
    best, rivals = scores.scatter(-1, chosen[..., None], -1e9).max(-1)
    lead = scores.gather(-1, chosen[..., None])[..., 0] - best
    return rivals.float(), torch.sigmoid(-lead).clamp(max=0.5)


class SoftArcs(NamedTuple):
    """`Arcs` with their `Doubts`, whose relations have the same numbers."""

    heads: Ints
    labels: Ints
    doubts: Doubts


class SoftArcTask(BiaffineTask):
    """Trains another task's scorer, by cross-entropy against both choices."""

    def __init__(self, task: BiaffineTask) -> None:
        super().__init__(task.build_scorer)
        self.labels, self.module = task.labels, task.module

    def loss(self, vectors: Tensor, batch: Batch, golds: Sequence[SoftArcs]) -> Tensor:
        heads = batch.pad([gold.heads for gold in golds])
        labels = batch.tensor(batch.pad([gold.labels for gold in golds]))
        doubts = batch.pad_rows(np.concatenate([gold.doubts for gold in golds]))
        chosen = batch.tensor(heads.clip(min=0))
        arcs, score_labels = self.score_arcs(vectors, batch)
        relations = score_labels(chosen)
        return (
            self.arc_loss(arcs, None, batch, heads)
            + _shifted(arcs, chosen, doubts[..., 0], doubts[..., 1])
            + cross_entropy(relations, labels)
            + _shifted(
                relations, labels.clamp(min=0), doubts[..., 2], doubts[..., 3] * (labels >= 0)
            )
        )


def _shifted(scores: Tensor, chosen: Tensor, rivals: Tensor, shares: Tensor) -> Tensor:
    """What cross-entropy gains when those shares of the target move to the rivals."""
    both = scores.gather(-1, torch.stack([chosen, rivals.long()], dim=-1))
    return (shares * (both[..., 0] - both[..., 1])).sum()


def soften(golds: Sequence[Arcs], doubts: Sequence[Doubts | None]) -> list[SoftArcs]:
    return [
        SoftArcs(*gold, np.zeros((len(gold.heads), 4), np.float16) if own is None else own)
        for gold, own in zip(golds, doubts, strict=True)
    ]
