"""The graph-based dependency parser: score every arc, then decode the best tree."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from torch import Tensor

from ..algorithms.mst import mst_batch
from ..networks.batch import Batch, to_numpy
from ..networks.layers import cross_entropy
from .dependencies import Arcs, DependencyTask, read_arcs
from .reference import Reference


class BiaffineTask(DependencyTask[Arcs]):
    def read(self, reference: Reference) -> list[Arcs | None]:
        return read_arcs(reference, self.labels)

    def loss(self, vectors: Tensor, batch: Batch, golds: Sequence[Arcs]) -> Tensor:
        heads = batch.tensor(batch.pad([gold.heads for gold in golds]))
        labels = batch.tensor(batch.pad([gold.labels for gold in golds]))
        arcs, score_labels = self.scorer(vectors, batch)
        words = np.arange(batch.longest + 1)
        impossible = (words > batch.lengths[:, None, None]) | (words == words[1:, None])
        arcs = arcs.masked_fill(batch.tensor(impossible), -1e9)
        return cross_entropy(arcs, heads) + cross_entropy(score_labels(heads.clamp(min=0)), labels)

    def predict(self, vectors: Tensor, batch: Batch, given: Any) -> list[Arcs]:
        arcs, score_labels = self.scorer(vectors, batch)
        scores = np.zeros((len(batch), batch.longest + 1, batch.longest + 1), dtype=np.float32)
        scores[:, 1:] = to_numpy(arcs)
        heads = np.maximum(mst_batch(scores, batch.lengths), 0)
        labels = to_numpy(score_labels(batch.tensor(heads))).argmax(-1)
        return [*map(Arcs, batch.unpad(heads), batch.unpad(labels))]
