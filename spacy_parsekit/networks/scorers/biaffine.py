"""Dozat and Manning's (2017) scorers for arcs and their labels."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
import torch
from torch import Tensor, nn

from ...array_types import Floats, Ints
from ...kernels.bilinear import pair_scores
from ...kernels.pairs import pair_features
from ..batch import Batch, to_numpy
from ..layers import Dense, Packable, Projection, gather_words
from ..rows import Rows
from .protocols import LabelScorer

MAX_DISTANCE = 40


class BiaffineScorer(Packable):
    """An `ArcScorer` with a bilinear form over two views of each word, and a distance bias."""

    def __init__(
        self, width: int, n_labels: int, *, arc_width: int, label_width: int, full_labels: bool
    ) -> None:
        super().__init__()
        self.views = Projection(width, [arc_width, arc_width, label_width, label_width])
        self.arc_root = nn.Parameter(torch.randn(arc_width) * 0.1)
        self.label_root = nn.Parameter(torch.randn(label_width) * 0.1)
        self.arc_form = Dense(arc_width, arc_width)
        nn.init.zeros_(self.arc_form.weight)
        self.distance = nn.Parameter(torch.zeros(2 * MAX_DISTANCE + 1))
        # Each label's bilinear form is diagonal unless `full_labels`, which costs a matrix a label.
        self.labels = Dense(3 * label_width, n_labels)
        self.label_forms = Dense(label_width, n_labels * label_width) if full_labels else None
        if self.label_forms is not None:
            nn.init.zeros_(self.label_forms.weight)

    def forward(self, vectors: Tensor, batch: Batch) -> tuple[Tensor, LabelScorer]:
        arc_dependents, arc_heads, label_dependents, label_heads = self.views(vectors)
        arcs = self.arc_form(arc_dependents) @ _after(self.arc_root, arc_heads).transpose(1, 2)
        words = np.arange(batch.longest + 1)
        distances = np.clip(words - words[1:, None], -MAX_DISTANCE, MAX_DISTANCE)
        distances[:, 0] = 0
        arcs = arcs.float() + self.distance[batch.tensor(distances + MAX_DISTANCE)]

        def score_labels(heads: Tensor) -> Tensor:
            sentences = batch.tensor(np.arange(len(batch))[:, None])
            chosen = gather_words(_after(self.label_root, label_heads), sentences, heads)
            scores = self.labels(
                torch.cat([label_dependents, chosen, label_dependents * chosen], dim=-1)
            )
            if self.label_forms is None:
                return scores
            forms = self.label_forms(label_dependents).view(*scores.shape, -1)
            return scores + (forms * chosen[:, :, None]).sum(-1)

        return arcs, score_labels

    def score_rows(self, rows: Rows) -> tuple[Floats, Callable[[Ints], Floats]]:
        """`forward` on the compiled path; see `CompiledArcScorer`."""
        arc_root, label_root, distance = self.packed()
        arc_dependents, arc_heads, label_dependents, label_heads = self.views.of_rows(
            rows.quantized
        )
        dependents = rows.by_position(0, self.arc_form.packed()(arc_dependents))
        heads = rows.by_position(arc_root, arc_heads)
        arcs = pair_scores(dependents, heads, rows.position_bounds, distance, ordered=False)

        def score_labels(heads: Ints) -> Floats:
            words = np.where(heads, rows.bounds[rows.sentences] + heads, 0) - 1
            pairs = label_dependents, np.arange(len(words)), label_heads, words
            scores = self.labels.packed()(pair_features(*pairs, label_root))
            if self.label_forms is None:
                return scores
            forms = self.label_forms.packed()(label_dependents).reshape(*scores.shape, -1)
            return scores + np.einsum(
                "wlk,wk->wl", forms, np.vstack([label_heads, label_root])[words]
            )

        return arcs, score_labels

    def pack(self) -> list[Floats]:
        return [*map(to_numpy, (self.arc_root, self.label_root, self.distance))]


def _after(root: Tensor, words: Tensor) -> Tensor:
    return torch.cat([root.to(words.dtype).expand(len(words), 1, -1), words], dim=1)


def biaffine(arc_width: int = 128, label_width: int = 64, full_labels: bool = False) -> Callable:
    """spacy_parsekit.Biaffine.v1: the arc scorer of Dozat and Manning (2017).

    arc_width: the width of a word's two views, as dependent and as head, that score arcs.
    label_width: the width of the two views that score the labels of the chosen arcs.
    full_labels: give each label a whole bilinear form, as the paper does, not a diagonal one.
    """
    return partial(
        BiaffineScorer, arc_width=arc_width, label_width=label_width, full_labels=full_labels
    )
