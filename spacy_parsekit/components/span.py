"""The span constituency parser (Stern, Andreas and Klein, 2017)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from ..algorithms.cky import cky_batch
from ..networks.batch import Batch, Ints, to_numpy
from ..networks.layers import cross_entropy
from .phrases import ConstituencyTask, read_phrases
from .reference import Reference


class SpanTask(ConstituencyTask[Ints]):
    def read(self, reference: Reference) -> list[Ints | None]:
        return read_phrases(reference, self.spans_key, self.labels)

    def loss(self, vectors: Tensor, batch: Batch, golds: Sequence[Ints]) -> Tensor:
        rows = np.concatenate(golds)
        owners = np.repeat(np.arange(len(batch)), [len(gold) for gold in golds])
        chosen = np.column_stack([owners, rows[:, :2]])
        scores, score_labels = self.scorer(vectors, batch)
        targets = np.zeros(scores.shape, dtype=np.float32)
        targets[tuple(chosen.T)] = 1
        posts = np.arange(batch.longest + 1)
        real = (posts[:, None] < posts) & (posts <= batch.lengths[:, None, None])
        brackets = torch.nn.functional.binary_cross_entropy_with_logits(
            scores, batch.tensor(targets), batch.tensor(real.astype(np.float32)), reduction="sum"
        )
        return brackets + cross_entropy(
            score_labels(batch.tensor(chosen)), batch.tensor(rows[:, 2])
        )

    def predict(self, vectors: Tensor, batch: Batch, given: Any) -> list[Ints]:
        spans, score_labels = self.scorer(vectors, batch)
        scores = to_numpy(spans)
        # A span that scores below the empty label's 0 only binarises the tree.
        nodes = cky_batch(np.maximum(scores, 0), batch.lengths)
        owners, starts, ends = nodes.T
        nodes = nodes[(scores[owners, starts, ends] > 0) | (ends - starts == batch.lengths[owners])]
        labels = to_numpy(score_labels(batch.tensor(nodes))).argmax(-1)
        rows = np.column_stack([nodes[:, 1:], labels])
        bounds = nodes[:, 0].searchsorted(np.arange(len(batch) + 1)).tolist()
        return [rows[start:end] for start, end in zip(bounds, bounds[1:], strict=False)]
