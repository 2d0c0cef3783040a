"""The graph-based dependency parser: score every arc, then decode the best tree.

McDonald, Pereira, Ribarov and Hajič (2005), with the scorer of Dozat and Manning (2017).
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice, takewhile
from math import exp
from typing import NamedTuple, cast

import numpy as np
from torch import Tensor, nn

from ...algorithms.dependency.mst import mst_batch, mst_flat
from ...algorithms.forests import ArcForest
from ...annotations.confidence import forget_head_probabilities
from ...array_types import Floats, Ints
from ...errors import ParsekitError
from ...networks.batch import Batch, to_numpy
from ...networks.layers import cross_entropy
from ...networks.losses import with_gradients
from ...networks.rows import Rows
from ...networks.scorers.protocols import ArcScorer, CompiledArcScorer, LabelScorer, SiblingScorer
from ...networks.scorers.siblings import WithSiblings, sibling_gains
from ...trees import NO_HEAD
from ..base import BlockParser, Labels, ScorerBuilder, State, check_choice
from ..constraints import BatchConstraints, Constraints
from ..gold import Reference
from ..probabilities import fit_temperature, write_head_probabilities
from ..sentences import Sentences
from ..structured import Encoded, StructuredTask, unknown_label
from .arc_constraints import conflict, keeps_brackets, restrict
from .base import Arcs, DependencyTask, read_arcs

DECODERS = ("mst", "eisner", "eisner2")


class ScoredArcs(NamedTuple):
    """`Arcs`, with each head's probability if that was asked for."""

    heads: Ints
    labels: Ints
    probabilities: Floats | None = None


class BiaffineTask(
    StructuredTask[Arcs, ScoredArcs, ArcScorer], DependencyTask[Arcs, ScoredArcs, ArcScorer]
):
    """Scores all arcs with any `ArcScorer`, and decodes by MST or by Eisner's algorithm."""

    obeys_arcs = True

    def __init__(
        self,
        build_scorer: ScorerBuilder,
        *,
        decoder: str = "mst",
        loss: str = "local",
        margin: float = 1.0,
        confidence: bool = False,
        entity_subtrees: bool = False,
    ) -> None:
        check_choice("decoder", decoder, DECODERS)
        second_order = decoder == "eisner2"
        super().__init__(partial(_with_siblings, build_scorer) if second_order else build_scorer)
        self.decoder = decoder
        self.configure(
            loss=loss, margin=margin, confidence=confidence, entity_subtrees=entity_subtrees
        )

    def score_arcs(self, vectors: Tensor, batch: Batch) -> tuple[Tensor, LabelScorer]:
        return self.scorer(vectors, batch)

    def score_factors(self, vectors: Tensor) -> Tensor | None:
        """Return the factors of the parts that are larger than an arc, if the decoder has any."""
        if self.decoder != "eisner2":
            return None
        return cast(SiblingScorer, self.scorer).siblings(vectors)

    def forest(
        self, arcs: Tensor, factors: Tensor | None, batch: Batch, constraints: BatchConstraints
    ) -> ArcForest:
        """Return the trees to choose among. A task that prunes must spare the `constraints`."""
        scores = np.zeros((len(batch), batch.longest + 1, batch.longest + 1), dtype=np.float32)
        scores[:, 1:] = to_numpy(arcs)
        arrays = None if factors is None else to_numpy(factors)
        return ArcForest(scores, batch.lengths, self.decoder != "mst", arrays)

    # Training

    def read(self, reference: Reference) -> Sequence[Arcs | None]:
        return self.read_arcs(reference)

    def learn(self, golds: Iterable[Arcs]) -> None:
        self.learn_exclusions(golds)

    def state(self) -> State:
        return {**StructuredTask.state(self), **DependencyTask.state(self)}

    def restore(self, state: State) -> None:
        StructuredTask.restore(self, state)
        DependencyTask.restore(self, state)

    def loss(self, vectors: Tensor, batch: Batch, golds: Sequence[Arcs]) -> Tensor | None:
        heads = batch.pad([gold.heads for gold in golds])
        labels = batch.tensor(batch.pad([gold.labels for gold in golds]))
        arcs, score_labels = self.score_arcs(vectors, batch)
        label_loss = cross_entropy(score_labels(batch.tensor(heads.clip(min=0))), labels)
        return self.arc_loss(arcs, self.score_factors(vectors), batch, heads) + label_loss

    def arc_loss(self, arcs: Tensor, factors: Tensor | None, batch: Batch, heads: Ints) -> Tensor:
        if self.loss_name == "local":
            return _local_loss(arcs, factors, batch, heads)
        return self.tree_loss(self.forest(arcs, factors, batch, None), arcs, factors, batch, heads)

    def tree_loss(
        self, forest: ArcForest, arcs: Tensor, factors: Tensor | None, batch: Batch, heads: Ints
    ) -> Tensor:
        """All trees against those that agree with the gold heads, some of which may be missing."""
        total = ArcForest.inside_outside if self.loss_name == "crf" else ArcForest.best
        gold = total(forest.with_heads(heads))
        if (gold.log_partition == -np.inf).any():
            heads = reachable(heads, batch, forest.projective)
            gold = total(forest.with_heads(heads))
        if self.loss_name == "margin":
            wrong = (heads[..., None] >= 0) & (heads[..., None] != np.arange(batch.longest + 1))
            forest = replace(forest, scores=forest.scores.copy())
            forest.scores[:, 1:] += self.margin * wrong
        losses, arc_gradients, factor_gradients = map(np.subtract, total(forest), gold)
        gradients = [(arcs, arc_gradients[:, 1:])]
        if factors is not None:
            gradients.append((factors, factor_gradients))
        return with_gradients(losses.sum(), *gradients)

    def calibrate(self, reference: Reference, encoded: Encoded) -> None:
        golds = read_arcs(reference, Labels())
        parts, correct = [], []
        for group, batch, vectors in encoded:
            unknown = batch.unpad(np.full(batch.mask.shape, NO_HEAD))
            rows = [golds[index] for index in group.tolist()]
            gold = batch.pad([g.heads if g else u for g, u in zip(rows, unknown, strict=True)])
            if (gold >= 0).any():
                arcs, _ = self.score_arcs(vectors, batch)
                forest = self.forest(arcs, self.score_factors(vectors), batch, None)
                heads = _decode(forest, None)
                parts.append((forest, heads, gold >= 0))
                correct.append((heads == gold)[gold >= 0])
        if parts:
            self.temperatures["tree"] = fit_temperature(
                lambda temperature: np.concatenate(
                    [
                        _probabilities(forest.at_temperature(temperature), heads)[annotated]
                        for forest, heads, annotated in parts
                    ]
                ),
                np.concatenate(correct),
            )

    # Parsing

    def predict(
        self, vectors: Tensor, batch: Batch, constraints: BatchConstraints
    ) -> Sequence[ScoredArcs]:
        arcs, score_labels = self.score_arcs(vectors, batch)
        forest = self.forest(arcs, self.score_factors(vectors), batch, constraints)
        heads = _decode(forest, constraints)
        labels = self._label(score_labels, heads, batch, constraints)
        if not self.confidence:
            return [*map(ScoredArcs, batch.unpad(heads), batch.unpad(labels))]
        probabilities = _probabilities(self._calibrated(forest, constraints), heads)
        return [*map(ScoredArcs, *map(batch.unpad, (heads, labels, probabilities)))]

    def block_parser(self, sentences: Sentences) -> BlockParser | None:
        if self.decoder != "mst" or self.confidence or not hasattr(self.scorer, "score_rows"):
            return None
        is_free = self.read_constraints(sentences) is None
        return BlockParser(self.parse_block, self.annotate) if is_free else None

    def parse_block(self, rows: Rows) -> ScoredArcs:
        arcs, score_labels = cast(CompiledArcScorer, self.scorer).score_rows(rows)
        heads = mst_flat(arcs, rows.lengths, rows.lengths + 1)
        return ScoredArcs(heads, self.best_labels(score_labels(heads), heads, rows.lengths))

    def k_best(
        self, vectors: Tensor, batch: Batch, constraints: BatchConstraints, count: int
    ) -> list[list[tuple[ScoredArcs, float]]]:
        arcs, score_labels = self.score_arcs(vectors, batch)
        forest = self.forest(arcs, self.score_factors(vectors), batch, constraints)
        forest = self._calibrated(forest, constraints)
        totals, marginals, _ = forest.inside_outside()
        rankings = []
        for row, own in enumerate(constraints or [None] * len(batch)):
            allowed = partial(_is_allowed, own)
            rankings.append([*islice(takewhile(allowed, forest.ranked(row)), count)])
            if own and not rankings[row]:
                raise conflict(own, forest.projective)
        results: list[list[tuple[ScoredArcs, float]]] = [[] for _ in rankings]
        for rank in range(max(map(len, rankings))):
            heads = batch.pad([trees[min(rank, len(trees) - 1)][1] for trees in rankings], 0)
            labels = self._label(score_labels, heads, batch, constraints)
            columns = map(batch.unpad, (heads, labels, _of_heads(marginals, heads)))
            for row, parse in enumerate(map(ScoredArcs, *columns)):
                if rank < len(rankings[row]):
                    results[row].append((parse, exp(min(rankings[row][rank][0] - totals[row], 0))))
        return results

    def _calibrated(self, forest: ArcForest, constraints: BatchConstraints) -> ArcForest:
        forest = forest.at_temperature(self.temperatures["tree"])
        return restrict(forest, constraints) if constraints else forest

    def _label(
        self, score_labels: LabelScorer, heads: Ints, batch: Batch, constraints: BatchConstraints
    ) -> Ints:
        fixed = {}
        for row, own in enumerate(constraints or ()):
            if own:
                for word, label in own.labels.items():
                    if label not in self.labels:
                        raise unknown_label(label, own.word(word), self.labels)
                    fixed[int(batch.bounds[row]) + word - 1] = self.labels.names.index(label)
        scores = to_numpy(score_labels(batch.tensor(heads)))[batch.mask]
        return batch.pad([self.best_labels(scores, heads[batch.mask], batch.lengths, fixed)], 0)

    def annotate(self, sentences: Sentences, parses: Sequence[ScoredArcs]) -> None:
        super().annotate(sentences, parses)
        for doc in sentences.text.docs:
            if doc.user_data:
                forget_head_probabilities(doc)
        if self.confidence and parses:
            # The arcs that join the parts of a split sentence are not the model's.
            roots = np.concatenate([parse.heads for parse in parses]) == 0
            words = np.flatnonzero(~(roots & np.repeat(sentences.continues, sentences.lengths)))
            probabilities = np.concatenate([p for _, _, p in parses if p is not None])
            write_head_probabilities(sentences.text, words, probabilities[words])


def _with_siblings(build_scorer: ScorerBuilder, width: int, n_labels: int) -> nn.Module:
    if not width:
        raise ParsekitError('decoder = "eisner2" scores siblings from vectors: add a tok2vec.')
    return WithSiblings(build_scorer(width, n_labels), width)


def _local_loss(arcs: Tensor, siblings: Tensor | None, batch: Batch, heads: Ints) -> Tensor:
    if siblings is not None:
        arcs = arcs + sibling_gains(siblings, batch, heads)
    return cross_entropy(possible_arcs(arcs, batch), batch.tensor(heads))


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


def _decode(forest: ArcForest, constraints: BatchConstraints) -> Ints:
    if not forest.projective and not (constraints and any(constraints)):
        return mst_batch(forest.scores, forest.lengths)
    best = (restrict(forest, constraints) if constraints else forest).best()
    heads = best.marginals[:, 1:].argmax(axis=-1)
    for row, own in enumerate(constraints or ()):
        if own and not _is_allowed(own, (best.log_partition[row], heads[row])):
            raise conflict(own, forest.projective)
    return heads


def _is_allowed(constraints: Constraints | None, tree: tuple[float, Ints]) -> bool:
    return tree[0] > -np.inf and keeps_brackets(tree[1], constraints)


def _probabilities(forest: ArcForest, heads: Ints) -> Floats:
    return _of_heads(forest.inside_outside().marginals, heads)


def _of_heads(marginals: Floats, heads: Ints) -> Floats:
    return np.take_along_axis(marginals[:, 1:], heads[..., None], axis=-1)[..., 0]
