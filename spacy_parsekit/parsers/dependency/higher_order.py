"""The graph-based parser of the third order (Koo and Collins, 2010) and the fourth (Ma and Zhao,
2012), over the arcs that a first-order model leaves."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, cast

import numpy as np
from torch import Tensor, nn

from ...algorithms.dependency.parts import pseudo_likelihood
from ...algorithms.dependency.pruning import candidate_arcs
from ...algorithms.forests import ArcForest
from ...array_types import Flags, Ints
from ...errors import ParsekitError
from ...networks.batch import Batch
from ...networks.losses import with_gradients
from ...networks.scorers.higher_order import WithParts
from ..base import ScorerBuilder
from ..constraints import BatchConstraints
from ..structured import StructuredSettings
from .arc_constraints import restrict
from .biaffine import BiaffineTask, reachable

if TYPE_CHECKING:
    from typing_extensions import Unpack

ORDERS = {"eisner3": 3, "eisner4": 4}
CANDIDATE_HEADS = 10


class HigherOrderTask(BiaffineTask):
    """Adds grandparents and siblings to any arc scorer, whose scores alone do the pruning."""

    def __init__(
        self,
        build_scorer: ScorerBuilder,
        *,
        decoder: str,
        candidate_heads: int | None = None,
        **settings: Unpack[StructuredSettings],
    ) -> None:
        self.candidate_heads = CANDIDATE_HEADS if candidate_heads is None else candidate_heads
        if self.candidate_heads < 1:
            raise ParsekitError(f"candidate_heads is {candidate_heads}, but must be 1 or more.")
        super().__init__(partial(_with_parts, build_scorer, decoder), decoder="eisner", **settings)
        self.decoder = decoder

    def score_factors(self, vectors: Tensor) -> Tensor:
        return cast(WithParts, self.scorer).factors(vectors)

    def forest(
        self, arcs: Tensor, factors: Tensor | None, batch: Batch, constraints: BatchConstraints
    ) -> ArcForest:
        forest = super().forest(arcs, factors, batch, constraints)
        # Under the constraints, so that the arcs which they call for are the likeliest.
        kept = self._candidates(restrict(forest, constraints) if constraints else forest)
        return _only(forest, kept)

    def _candidates(self, forest: ArcForest) -> Flags:
        order = ORDERS[self.decoder]
        return candidate_arcs(forest.scores, forest.lengths, self.candidate_heads, order)

    def arc_loss(self, arcs: Tensor, factors: Tensor | None, batch: Batch, heads: Ints) -> Tensor:
        """Average the whole model's loss with the arcs' own, which keeps them fit to prune."""
        assert factors is not None
        forest = super().forest(arcs, factors, batch, None)
        first_order = replace(forest, factors=None)
        projective = reachable(heads, batch, projective=True)
        # A whole tree of gold arcs survives: the model supplies the heads that are missing.
        tree = first_order.with_heads(projective).best().marginals[:, 1:].argmax(axis=-1)
        if self.loss_name == "local":
            tree = np.where(heads >= 0, heads, tree)
        kept = self._candidates(forest)
        np.put_along_axis(kept[:, 1:], tree[..., None], True, axis=-1)
        pruned = _only(forest, kept)
        if self.loss_name == "local":
            first = super().arc_loss(arcs, None, batch, heads)
            return (first + _local_loss(pruned, arcs, factors, tree, heads >= 0)) / 2
        first = self.tree_loss(first_order, arcs, None, batch, projective)
        return (first + self.tree_loss(pruned, arcs, factors, batch, projective)) / 2


def _with_parts(build_scorer: ScorerBuilder, decoder: str, width: int, n_labels: int) -> nn.Module:
    if not width:
        raise ParsekitError(f'decoder = "{decoder}" scores its parts from vectors: add a tok2vec.')
    return WithParts(build_scorer(width, n_labels), width, ORDERS[decoder])


def _only(forest: ArcForest, kept: Flags) -> ArcForest:
    return replace(forest, scores=np.where(kept, forest.scores, -np.inf))


def _local_loss(
    forest: ArcForest, arcs: Tensor, factors: Tensor, tree: Ints, annotated: Flags
) -> Tensor:
    """The pseudo-likelihood: each annotated head against its competitors, given the rest."""
    arrays = [np.asarray(array, dtype=np.float64) for array in (forest.scores, forest.factors)]
    gradients = [*map(np.zeros_like, arrays)]
    total = sum(
        pseudo_likelihood(
            np.append(0, tree[row, :length]),
            np.flatnonzero(annotated[row]) + 1,
            *(array[row] for array in (*arrays, *gradients)),
        )
        for row, length in enumerate(forest.lengths.tolist())
    )
    return with_gradients(total, (arcs, gradients[0][:, 1:]), (factors, gradients[1]))
