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
from spacy_parsekit.text.sentences import Sentences
from spacy_parsekit.training.objectives.arcs import GraphObjective, possible_arcs

from .sentences import Doubts


def find(teacher: Parser, sentences: Sentences, parse: Arcs) -> list[Doubts]:
    runtime, table = teacher.runtime, np.zeros((len(parse.heads), 4), dtype=np.float16)
    for block, _, _ in teacher.encode(sentences, runtime):
        batch = Batch(block.forms, block.bounds[:-1], block.lengths, torch.device("cpu"))
        heads, labels = parse.heads[block.words], parse.labels[block.words]
        scores = runtime.scorers["dependencies"](block, None)
        squares = batch.tensor(block.padded_squares(scores.cells, np.arange(len(batch))))
        arcs = possible_arcs(squares[:, 1:], batch)[batch.mask]
        relations = batch.tensor(scores.labels(heads))
        columns = (*_rivals(arcs, batch.tensor(heads)), *_rivals(relations, batch.tensor(labels)))
        table[block.words] = torch.stack(columns, dim=-1).numpy()
    return [*map(np.copy, sentences.split(table))]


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


class SoftArcObjective(GraphObjective):
    """Cross-entropy against both choices."""

    def loss(self, vectors: Tensor, batch: Batch, golds: Sequence[SoftArcs]) -> Tensor:
        heads = batch.pad([gold.heads for gold in golds])
        labels = batch.tensor(batch.pad([gold.labels for gold in golds]))
        doubts = batch.pad_rows(np.concatenate([gold.doubts for gold in golds]))
        chosen = batch.tensor(heads.clip(min=0))
        arcs, score_labels = self.scorer(vectors, batch)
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
        SoftArcs(*gold[:2], np.zeros((len(gold.heads), 4), np.float16) if own is None else own)
        for gold, own in zip(golds, doubts, strict=True)
    ]
