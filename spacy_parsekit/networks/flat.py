"""Parsing with a torch scorer: its padded scores, made flat as those of a twin are.

This serves GPUs, and the scorers that have no twin. A function is named as the `Layer.kind` that
it serves, and returns what that kind's twin in `runtime.scorers` does.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from ..array_types import Floats, Ints
from ..runtime.model import Layer
from ..runtime.scorers.charts import ArcScores, SpanScores
from ..text.sentences import PackedSentences
from .batch import Batch, to_numpy
from .precision import inference
from .scorers.higher_order import WithFactors


class FlatScorer:
    """Stands where a twin would."""

    def __init__(self, layer: Layer, module: nn.Module, device: torch.device) -> None:
        self.score, self.module, self.device = globals()[layer.kind], module, device

    @inference()
    def __call__(self, block: PackedSentences | Floats, *arguments: Any) -> Any:
        if not isinstance(block, PackedSentences):
            return self.score(self.module, torch.from_numpy(block).to(self.device))
        batch = Batch(block.forms, block.bounds[:-1], block.lengths, self.device)
        return self.score(self.module, batch.pad_rows(block.vectors), batch, *arguments)


def _later(score: Callable[..., Tensor]) -> Callable[..., Floats]:
    """For what a task calls once it has chosen its tree."""
    return inference()(lambda *chosen: to_numpy(score(*chosen)))


def _squares(scores: Floats, batch: Batch) -> Floats:
    inside = np.arange(batch.longest + 1) <= batch.lengths[:, None]
    return scores[inside[:, None] & inside[..., None]]


def tags(module: nn.Module, vectors: Tensor) -> Floats:
    return to_numpy(module(vectors))


def arcs(module: nn.Module, vectors: Tensor, batch: Batch, tags: Ints | None) -> ArcScores:
    return _arcs(module, vectors, vectors, batch)


def arcs_from_tags(module: nn.Module, vectors: Tensor, batch: Batch, tags: Ints) -> ArcScores:
    return _arcs(module, batch.pad([tags]), vectors, batch)


def _arcs(module: nn.Module, inputs: Tensor | Ints, vectors: Tensor, batch: Batch) -> ArcScores:
    (scores, score_labels), factors = module(inputs, batch), None
    if isinstance(module, WithFactors):
        padded = to_numpy(module.score_factors(vectors))
        factors = np.concatenate([padded[:, 1:][batch.mask], padded[:1, 0]])
    cells = _squares(np.pad(to_numpy(scores), ((0, 0), (1, 0), (0, 0))), batch)
    labels = _later(lambda heads: score_labels(batch.tensor(batch.pad([heads], 0))))
    return ArcScores(cells, lambda heads: labels(heads)[batch.mask], factors)


def spans(module: nn.Module, vectors: Tensor, batch: Batch) -> SpanScores:
    scores, score_labels = module(vectors, batch)
    labels = _later(lambda nodes: score_labels(batch.tensor(nodes)))
    return SpanScores(_squares(to_numpy(scores), batch), labels)


def supertags(module: nn.Module, vectors: Tensor, batch: Batch) -> list[tuple[Floats, Floats]]:
    padded = zip(*map(to_numpy, module(vectors)), batch.lengths.tolist(), strict=True)
    return [(words[:length], pairs[:length, :length]) for words, pairs, length in padded]


def arc_standard(module: Any, vectors: Tensor, batch: Batch) -> tuple:
    precomputed, score_labels = module(vectors, batch)
    labels = inference()(lambda heads: [*map(to_numpy, score_labels(batch.pad([heads], 0)))])
    return module.moves.compiled(precomputed), labels


def shift_reduce(module: Any, vectors: Tensor, batch: Batch) -> tuple:
    precomputed, score_labels = module(vectors, batch)
    return module.moves.compiled(precomputed), _later(score_labels)


def stack_pointer(module: Any, vectors: Tensor, batch: Batch, runs: int) -> tuple:
    words = module(vectors, batch)
    labels = _later(lambda heads: words.score_labels(batch.pad([heads], 0)))
    return _later(module.stepper(words, batch, runs)), labels
