"""The span constituency parser (Stern, Andreas and Klein, 2017)."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import combinations, pairwise
from math import exp
from typing import NamedTuple, cast

import numpy as np
import torch
from torch import Tensor

from ...algorithms.constituency.cky import cky_flat
from ...algorithms.constituency.span_crf import best_bracketings
from ...algorithms.forests import SpanForest, crossing_spans
from ...annotations.confidence import forget_span_probabilities
from ...array_types import Floats, Ints
from ...errors import ParsekitError
from ...networks.batch import Batch, to_numpy
from ...networks.layers import cross_entropy
from ...networks.losses import with_gradients
from ...networks.rows import Rows
from ...networks.scorers.protocols import CompiledSpanScorer, SpanScorer
from ...networks.scorers.tags import WordVectors
from ..base import BlockParser, Labels, ScorerBuilder, State, Task
from ..constraints import BatchConstraints, Constraints
from ..gold import Reference
from ..probabilities import fit_temperature, write_span_probabilities
from ..sentences import Sentences
from ..structured import Encoded, StructuredTask, unknown_label
from .base import CHAIN, ConstituencyTask, read_phrases, write_phrases
from .blocks import phrase_block, write_blocks
from .coordinations import Coordinations
from .tag_agreement import TagAgreement

# Rows of (sentence, start, end) -> [rows, labels].
NodeScorer = Callable[[Ints], Floats]


class ScoredPhrases(NamedTuple):
    """Rows of (start, end, label) in pre-order, with their probabilities if asked for."""

    rows: Ints
    probabilities: Floats | None = None


class SpanTask(
    StructuredTask[Ints, ScoredPhrases, SpanScorer],
    ConstituencyTask[Ints, ScoredPhrases, SpanScorer],
):
    """Scores all spans, finds the best bracketing by CKY, and labels its spans."""

    obeys_arcs = False

    def __init__(
        self,
        build_scorer: ScorerBuilder,
        *,
        spans_key: str,
        loss: str = "local",
        margin: float = 1.0,
        confidence: bool = False,
        entity_subtrees: bool = False,
    ) -> None:
        super().__init__(build_scorer, spans_key=spans_key)
        self.agreement = TagAgreement()
        self.coordinations = Coordinations()
        self.configure(
            loss=loss, margin=margin, confidence=confidence, entity_subtrees=entity_subtrees
        )

    def join(self, tasks: Sequence[Task]) -> None:
        self.agreement.join(tasks)

    def state(self) -> State:
        return {**super().state(), **self.agreement.state(), **self.coordinations.state()}

    def restore(self, state: State) -> None:
        super().restore(state)
        self.agreement.restore(state)
        self.coordinations.restore(state)

    # Training

    def read(self, reference: Reference) -> list[Ints | None]:
        golds = read_phrases(reference, self.spans_key, self.labels)
        self.agreement.read(reference, golds, self.labels)
        return golds

    def learn(self, golds: Iterable[Ints]) -> None:
        self.agreement.learn()

    def loss(self, vectors: Tensor, batch: Batch, golds: Sequence[Ints]) -> Tensor:
        rows = np.concatenate(golds)
        owners = np.repeat(np.arange(len(batch)), [len(gold) for gold in golds])
        chosen = np.column_stack([owners, rows[:, :2]])
        scores, score_labels = self.scorer(vectors, batch)
        targets = np.zeros(scores.shape, dtype=np.float32)
        targets[tuple(chosen.T)] = 1
        posts = np.arange(batch.longest + 1)
        known = (posts[:, None] < posts) & (posts <= batch.lengths[:, None, None])
        # Without a node over the whole sentence, the gold is only some of the tree's brackets.
        partly = np.flatnonzero(targets[np.arange(len(batch)), 0, batch.lengths] == 0).tolist()
        for row in partly:
            known[row] &= (targets[row] > 0) | crossing_spans(golds[row], len(posts))
        if self.loss_name == "local":
            weights = batch.tensor(known.astype(np.float32))
            brackets = torch.nn.functional.binary_cross_entropy_with_logits(
                scores, batch.tensor(targets), weights, reduction="sum"
            )
        else:
            brackets = self._tree_loss(scores, batch, targets, known, partly)
        labels = cross_entropy(score_labels(batch.tensor(chosen)), batch.tensor(rows[:, 2]))
        return brackets + labels

    def _tree_loss(
        self, spans: Tensor, batch: Batch, targets: Floats, known: np.ndarray, partly: list[int]
    ) -> Tensor:
        """All trees against the gold one, or against those that complete a partial one."""
        scores = to_numpy(spans)
        total = SpanForest.inside_outside if self.loss_name == "crf" else _best_with_scores
        gold_totals, gold = (scores * targets).sum(axis=(1, 2), dtype=np.float64), targets.copy()
        if partly:
            completions = SpanForest.of(scores[partly], batch.lengths[partly])
            for index, row in enumerate(partly):
                brackets = np.argwhere(targets[row])
                if crossing_spans(brackets, len(targets[row]))[tuple(brackets.T)].any():
                    words = " ".join(batch.words()[row][:12])
                    raise ParsekitError(f'Gold brackets cross in "{words}". Remove one of them.')
                completions.require(index, brackets)
            gold_totals[partly], gold[partly] = total(completions)
        if self.loss_name == "margin":
            # Each wrong span and each missed one costs the margin.
            scores = scores + np.float32(self.margin) * known * (1 - 2 * targets)
            gold_totals -= self.margin * targets.sum(axis=(1, 2))
        totals, competitors = total(SpanForest.of(scores, batch.lengths))
        return with_gradients((totals - gold_totals).sum(), (spans, competitors - gold))

    def calibrate(self, reference: Reference, encoded: Encoded) -> None:
        golds = read_phrases(reference, self.spans_key, Labels(self.labels))
        parts, label_parts, gold_parts = [], [], []
        for group, batch, vectors in encoded:
            gold = np.full((len(batch), batch.longest + 1, batch.longest + 1), -1)
            for row, rows in enumerate(golds[index] for index in group.tolist()):
                if rows is not None:
                    gold[row, rows[:, 0], rows[:, 1]] = rows[:, 2]
            complete = np.flatnonzero(gold[np.arange(len(batch)), 0, batch.lengths] >= 0)
            if len(complete):
                spans, score_labels = self.scorer(vectors, batch)
                scores, lengths = to_numpy(spans)[complete], batch.lengths[complete]
                nodes = _decode(scores, lengths, None)
                parts.append((scores, lengths, tuple(nodes.T.copy())))
                nodes[:, 0] = complete[nodes[:, 0]]
                label_parts.append(to_numpy(score_labels(batch.tensor(nodes))))
                gold_parts.append(gold[tuple(nodes.T)])
        if not parts:
            return
        gold_labels = np.concatenate(gold_parts)
        is_gold = gold_labels >= 0
        label_scores = np.concatenate(label_parts)[is_gold]
        self.temperatures["tree"] = fit_temperature(
            lambda temperature: np.concatenate(
                [
                    SpanForest.of(scores, lengths, temperature).inside_outside()[1][cells]
                    for scores, lengths, cells in parts
                ]
            ),
            is_gold,
        )
        self.temperatures["label"] = fit_temperature(
            lambda temperature: _best_label_probability(label_scores, temperature),
            label_scores.argmax(-1) == gold_labels[is_gold],
        )

    # Parsing

    def predict(
        self, vectors: Tensor, batch: Batch, constraints: BatchConstraints
    ) -> Sequence[ScoredPhrases]:
        spans, score_labels = self._score(vectors, batch)
        scores = to_numpy(spans)
        nodes = _decode(scores, batch.lengths, constraints)
        marginals = None
        if self.confidence:
            _, marginals = _forest(
                scores, batch.lengths, constraints, self.temperatures["tree"]
            ).inside_outside()
        return self._label(nodes, score_labels, batch, constraints, marginals)

    def _score(self, vectors: Tensor, batch: Batch) -> tuple[Tensor, NodeScorer]:
        spans, score_labels = self.scorer(vectors, batch)

        def score_nodes(nodes: Ints) -> Floats:
            scores = to_numpy(score_labels(batch.tensor(nodes)))
            words, lengths = nodes[:, 0] * batch.longest + nodes[:, 1], nodes[:, 2] - nodes[:, 1]
            self._penalise(scores, words, lengths, vectors.flatten(0, 1))
            return scores

        return spans, score_nodes

    def _penalise(self, scores: Floats, words: Ints, lengths: Ints, vectors: WordVectors) -> None:
        self.agreement.penalise(scores, self.labels, words, lengths, vectors)
        self.coordinations.penalise(scores, self.labels, words, lengths)

    def block_parser(self, sentences: Sentences) -> BlockParser | None:
        if self.confidence or not hasattr(self.scorer, "score_rows"):
            return None
        is_free = self.read_constraints(sentences) is None
        return BlockParser(self.parse_block, self._write_blocks) if is_free else None

    def parse_block(self, rows: Rows) -> Ints:
        scores, score_labels = cast(CompiledSpanScorer, self.scorer).score_rows(rows)
        nodes = _best_phrases(scores, rows.lengths, rows.lengths + 1)
        starts, ends = rows.position_bounds[nodes[:, 0]] + nodes[:, 1:].T
        labels = score_labels(starts, ends)
        self._penalise(labels, starts - nodes[:, 0], ends - starts, rows)
        return phrase_block(rows, nodes, labels.argmax(axis=1))

    def _write_blocks(self, sentences: Sentences, blocks: Sequence[Ints]) -> None:
        self._forget_probabilities(sentences)
        write_blocks(sentences, blocks, self.labels, self.spans_key)

    def k_best(
        self, vectors: Tensor, batch: Batch, constraints: BatchConstraints, count: int
    ) -> list[list[tuple[ScoredPhrases, float]]]:
        spans, score_labels = self._score(vectors, batch)
        forest = _forest(to_numpy(spans), batch.lengths, constraints, self.temperatures["tree"])
        totals, marginals = forest.inside_outside()
        rankings = [
            best_bracketings(
                forest.scores[row, :size, :size], forest.empty[row, :size, :size], count
            )
            for row, size in enumerate(batch.lengths + 1)
        ]
        results: list[list[tuple[ScoredPhrases, float]]] = [[] for _ in rankings]
        for rank in range(max(map(len, rankings))):
            rows = [row for row, trees in enumerate(rankings) if rank < len(trees)]
            nodes = np.array([(row, *span) for row in rows for span in rankings[row][rank][1]])
            parses = self._label(nodes, score_labels, batch, constraints, marginals)
            for row in rows:
                results[row].append(
                    (parses[row], exp(min(rankings[row][rank][0] - totals[row], 0)))
                )
        return results

    def _label(
        self,
        nodes: Ints,
        score_labels: NodeScorer,
        batch: Batch,
        constraints: BatchConstraints,
        marginals: Floats | None,
    ) -> Sequence[ScoredPhrases]:
        """Return each sentence's parse, from rows of (sentence, start, end)."""
        scores = score_labels(nodes)
        for row, own in enumerate(constraints or ()):
            if own:
                for span, allowed in self._allowed_chains(own).items():
                    scores[np.ix_((nodes == (row, *span)).all(axis=1), ~allowed)] = -np.inf
        rows = np.column_stack([nodes[:, 1:], scores.argmax(-1)])
        bounds = pairwise(nodes[:, 0].searchsorted(np.arange(len(batch) + 1)).tolist())
        if marginals is None:
            return [ScoredPhrases(rows[start:end]) for start, end in bounds]
        sure = marginals[tuple(nodes.T)] * _best_label_probability(
            scores, self.temperatures["label"]
        )
        return [ScoredPhrases(rows[start:end], sure[start:end]) for start, end in bounds]

    def _allowed_chains(self, constraints: Constraints) -> dict[tuple[int, int], np.ndarray]:
        """For each span with given labels, say which of the model's unary chains hold them all."""
        wanted: dict[tuple[int, int], set[str]] = {}
        for start, end, label in constraints.brackets:
            if label:
                wanted.setdefault((start, end), set()).add(label)
        allowed = {}
        for span, labels in wanted.items():
            allowed[span] = np.array([labels <= {*chain.split(CHAIN)} for chain in self.labels])
            if not allowed[span].any():
                name = " together with ".join(sorted(labels))
                raise unknown_label(name, constraints.phrase(*span), self.label_names)
        return allowed

    def _forget_probabilities(self, sentences: Sentences) -> None:
        for doc in sentences.text.docs:
            if doc.user_data:
                forget_span_probabilities(doc, self.spans_key)

    def annotate(self, sentences: Sentences, parses: Sequence[ScoredPhrases]) -> None:
        self._forget_probabilities(sentences)
        rows = [parse.rows for parse in parses]
        write_phrases(sentences, rows, self.labels, self.spans_key)
        if self.confidence and parses:
            firsts = np.repeat(sentences.bounds[:-1], [len(part) for part in rows])
            spans = np.concatenate(rows)[:, :2] + firsts[:, None]
            probabilities = np.concatenate([p for _, p in parses if p is not None])
            write_span_probabilities(sentences.text, spans, probabilities)


def _decode(scores: Floats, lengths: Ints, constraints: BatchConstraints) -> Ints:
    if constraints and any(constraints):
        return _forest(scores, lengths, constraints).best()
    return _best_phrases(scores.ravel(), lengths, np.full_like(lengths, scores.shape[1]))


def _best_phrases(scores: Floats, lengths: Ints, sides: Ints) -> Ints:
    """Return rows of (sentence, start, end), for square matrices that lie end to end."""
    # A span that scores below the empty label's 0 only binarises the tree.
    nodes = cky_flat(np.maximum(scores, 0), lengths, sides)
    owners, starts, ends = nodes.T
    cells = ((sides**2).cumsum() - sides**2)[owners] + starts * sides[owners] + ends
    return nodes[(scores[cells] > 0) | (ends - starts == lengths[owners])]


def _forest(
    scores: Floats, lengths: Ints, constraints: BatchConstraints, temperature: float = 1.0
) -> SpanForest:
    forest = SpanForest.of(scores, lengths, temperature)
    for row, own in enumerate(constraints or ()):
        if own:
            spans = sorted({(start, end) for start, end, _ in own.brackets})
            for first, second in combinations(spans, 2):
                if first[0] < second[0] < first[1] < second[1]:
                    raise own.conflict(
                        f"{own.phrase(*span)} is a constituent" for span in (first, second)
                    )
            forest.require(row, np.array(spans))
    return forest


def _best_with_scores(forest: SpanForest) -> tuple[Floats, Floats]:
    chosen = np.zeros(forest.scores.shape, dtype=bool)
    chosen[tuple(forest.best().T)] = True
    return forest.scores.sum(axis=(1, 2), dtype=np.float64, where=chosen), chosen.astype(np.float32)


def _best_label_probability(scores: Floats, temperature: float) -> Floats:
    return torch.from_numpy(scores).div(temperature).softmax(-1).amax(-1).numpy()
