"""How the dependency parsers learn from gold arcs, and the losses of the graph-based one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
import torch
from torch import Tensor

from ...algorithms.dependency.parts import pseudo_likelihood
from ...algorithms.forests import ArcForest
from ...array_types import Flags, Ints
from ...networks.batch import Batch, to_numpy
from ...networks.layers import cross_entropy, with_gradients
from ...networks.scorers.generative import TaggedTree
from ...networks.scorers.higher_order import sibling_gains
from ...parsers.dependency.base import Arcs, DependencyTask
from ...parsers.dependency.graph import GraphTask, needs_tags, only
from ...parsers.dependency.relations import Exclusions
from ...runtime.model import Layer
from ...trees import NO_HEAD
from ..gold import Reference, read_arcs
from .base import Gold, Objective
from .tags import gold_labels

SomeTask = TypeVar("SomeTask", bound=DependencyTask)


class ArcObjective(Objective[SomeTask, Gold]):
    """Beside its scorer, a dependency parser learns which relations exclude each other."""

    def read_arcs(self, reference: Reference) -> list[Arcs | None]:
        golds = read_arcs(reference, self.layer.labels)
        self.task.exclusions.allow((gold.heads, gold.labels) for gold in golds if gold)
        return golds

    def learn(self, golds: Sequence) -> None:
        trees = ((gold.heads, gold.labels) for gold in golds)
        self.task.exclusions = Exclusions.learn(trees, self.layer.labels.names)


class GraphObjective(ArcObjective[GraphTask, Arcs]):
    def read(self, reference: Reference) -> Sequence[Arcs | None]:
        return self.read_arcs(reference)

    def loss(self, vectors: Tensor, batch: Batch, golds: Sequence[Arcs]) -> Tensor:
        heads = batch.pad([gold.heads for gold in golds])
        labels = batch.tensor(batch.pad([gold.labels for gold in golds]))
        inputs: Tensor | Ints = vectors
        if self.task.reads_tags:
            # Also in training the tags are predicted, so the scorer learns how far to trust them.
            with torch.no_grad():
                inputs = to_numpy(self.scorers[_tag_layer(self).name](vectors)).argmax(-1)
        arcs, score_labels = self.scorer(inputs, batch)
        label_loss = cross_entropy(score_labels(batch.tensor(heads.clip(min=0))), labels)
        factors = self.scorer.score_factors(vectors) if self.task.order > 1 else None
        return self.arc_loss(arcs, factors, batch, heads) + label_loss

    def arc_loss(self, arcs: Tensor, factors: Tensor | None, batch: Batch, heads: Ints) -> Tensor:
        if factors is not None and self.task.order > 2:
            return self._pruned_loss(arcs, factors, batch, heads)
        if self.task.loss_name != "local":
            return self._tree_loss(self._forest(arcs, factors, batch), arcs, factors, batch, heads)
        if factors is not None:
            arcs = arcs + sibling_gains(factors, batch, heads)
        return cross_entropy(possible_arcs(arcs, batch), batch.tensor(heads))

    def _forest(self, arcs: Tensor, factors: Tensor | None, batch: Batch) -> ArcForest:
        scores = np.pad(to_numpy(arcs), ((0, 0), (1, 0), (0, 0)))
        arrays = None if factors is None else to_numpy(factors)
        return ArcForest(scores, batch.lengths, self.task.decoder != "mst", arrays)

    def _tree_loss(
        self, forest: ArcForest, arcs: Tensor, factors: Tensor | None, batch: Batch, heads: Ints
    ) -> Tensor:
        """All trees against those that agree with the gold heads, some of which may be missing."""
        total = ArcForest.inside_outside if self.task.loss_name == "crf" else ArcForest.best
        gold = total(forest.with_heads(heads))
        if (gold.log_partition == -np.inf).any():
            heads = reachable(heads, batch, forest.projective)
            gold = total(forest.with_heads(heads))
        if self.task.loss_name == "margin":
            wrong = (heads[..., None] >= 0) & (heads[..., None] != np.arange(batch.longest + 1))
            forest = replace(forest, scores=forest.scores.copy())
            forest.scores[:, 1:] += self.task.margin * wrong
        losses, arc_gradients, factor_gradients = map(np.subtract, total(forest), gold)
        gradients = [(arcs, arc_gradients[:, 1:])]
        if factors is not None:
            gradients.append((factors, factor_gradients))
        return with_gradients(losses.sum(), *gradients)

    def _pruned_loss(self, arcs: Tensor, factors: Tensor, batch: Batch, heads: Ints) -> Tensor:
        """Average the whole model's loss with the arcs' own, which keeps them fit to prune."""
        forest = self._forest(arcs, factors, batch)
        first_order = replace(forest, factors=None)
        projective = reachable(heads, batch, projective=True)
        # A whole tree of gold arcs survives: the model supplies the heads that are missing.
        tree = first_order.with_heads(projective).best().marginals[:, 1:].argmax(axis=-1)
        if self.task.loss_name == "local":
            tree = np.where(heads >= 0, heads, tree)
        kept = self.task.candidates(forest)
        np.put_along_axis(kept[:, 1:], tree[..., None], True, axis=-1)
        pruned = only(forest, kept)
        if self.task.loss_name == "local":
            first = self.arc_loss(arcs, None, batch, heads)
            return (first + _pseudo_likelihood(pruned, arcs, factors, tree, heads >= 0)) / 2
        first = self._tree_loss(first_order, arcs, None, batch, projective)
        return (first + self._tree_loss(pruned, arcs, factors, batch, projective)) / 2


class CountingObjective(ArcObjective[GraphTask, TaggedTree]):
    """Counts the whole training set once, at initialisation, and learns nothing by gradient."""

    def read(self, reference: Reference) -> list[TaggedTree | None]:
        sentences, forms, tagger = reference.sentences, reference.text.forms, self.tagger
        if tagger is None:
            raise needs_tags()
        columns = {layer: gold_labels(reference, layer, tagger) for layer in tagger.tag_layers}
        tags, bounds = columns[_tag_layer(self)], sentences.bounds.tolist()
        return [
            arcs and TaggedTree(forms.words(start, end), tags[start:end], arcs.heads, arcs.labels)
            for arcs, start, end in zip(self.read_arcs(reference), bounds, bounds[1:], strict=False)
        ]

    def prime(self, golds: Sequence[TaggedTree]) -> None:
        if golds:
            self.scorer.count(golds)


def _tag_layer(objective: Objective) -> Layer:
    for layer in objective.tagger.layers if objective.tagger else ():
        if layer.name in ("pos", "tag") and len(layer.labels):
            return layer
    raise needs_tags()


def possible_arcs(arcs: Tensor, batch: Batch) -> Tensor:
    """Return the scores with no chance left for a head that is padding, or the word itself."""
    words = np.arange(batch.longest + 1)
    impossible = (words > batch.lengths[:, None, None]) | (words == words[1:, None])
    return arcs.masked_fill(batch.tensor(impossible), -1e9)


def reachable(heads: Ints, batch: Batch, projective: bool) -> Ints:
    """Keep as many gold heads as one of the decoder's trees can hold, and call the rest missing.

    Against a target outside the forest, such as a crossing arc, a tree loss has no lower bound.
    """
    is_gold = np.pad(heads, ((0, 0), (1, 0)))[..., None] == np.arange(batch.longest + 1)
    closest = ArcForest(is_gold.astype(np.float64), batch.lengths, projective).best()
    return np.where(closest.marginals[:, 1:].argmax(axis=-1) == heads, heads, NO_HEAD)


def _pseudo_likelihood(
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
