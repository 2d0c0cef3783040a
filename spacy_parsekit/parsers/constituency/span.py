"""The span constituency parser (Stern, Andreas and Klein, 2017)."""

from __future__ import annotations

from itertools import combinations, compress
from math import exp
from typing import Any

import numpy as np

from ...algorithms.constituency.cky import best_phrases
from ...algorithms.constituency.span_crf import best_bracketings
from ...algorithms.forests import SpanForest
from ...algorithms.labelling import penalise_phrases
from ...annotations.confidence import forget_span_probabilities
from ...array_types import Flags, Floats, Ints
from ...runtime.scorers.charts import Spans, SpanScores
from ...text.sentences import PackedSentences, Sentences
from ..base import PredictedTags, ScorerBuilder, State
from ..constraints import BatchConstraints, Constraints
from ..probabilities import write_span_probabilities
from ..structured import StructuredTask, unknown_label
from .barred_labels import BarredLabels
from .base import CHAIN, ConstituencyTask, Phrases, write_phrases


class SpanTask(StructuredTask[Phrases], ConstituencyTask):
    """Scores all spans, finds the best bracketing by CKY, and labels its spans."""

    obeys_arcs = False

    def __init__(self, scorer: ScorerBuilder, *, spans_key: str, **settings: Any) -> None:
        super().__init__("spans", scorer, spans_key=spans_key)
        self.barred = BarredLabels()
        self.configure(**settings)

    def state(self, layer: str) -> State:
        return {**super().state(layer), **self.barred.state()}

    def restore(self, layer: str, state: State) -> None:
        super().restore(layer, state)
        self.barred = BarredLabels.from_state(state)

    def predict(
        self,
        scorer: Spans,
        block: PackedSentences,
        constraints: BatchConstraints,
        tags: PredictedTags,
    ) -> Phrases:
        scores = scorer(block)
        nodes = best_phrases(scores.cells, block.lengths)
        marginals = np.zeros(len(nodes)) if self.confidence else None
        for group, own in self.groups(block, constraints) if self.confidence or constraints else ():
            cells, lengths = block.padded_squares(scores.cells, group), block.lengths[group]
            rows = np.full(len(block.lengths), -1)
            rows[group] = np.arange(len(group))
            if own:
                best, others = _forest(cells, lengths, own).best(), rows[nodes[:, 0]] < 0
                best[:, 0] = group[best[:, 0]]
                order = np.concatenate([nodes[others, 0], best[:, 0]]).argsort(kind="stable")
                nodes = np.concatenate([nodes[others], best])[order]
                if marginals is not None:
                    marginals = np.append(marginals[others], np.zeros(len(best)))[order]
            if marginals is not None:
                _, found = _forest(cells, lengths, own, self.temperatures["tree"]).inside_outside()
                mine = (rows[nodes[:, 0]] >= 0).nonzero()[0]
                marginals[mine] = found[rows[nodes[mine, 0]], nodes[mine, 1], nodes[mine, 2]]
        return self._label(scores, nodes, block, constraints, tags, marginals)

    def k_best(
        self,
        scorer: Spans,
        block: PackedSentences,
        constraints: Constraints | None,
        tags: PredictedTags,
        count: int,
    ) -> list[tuple[Phrases, float]]:
        scores, own, ranking = scorer(block), [constraints], []
        cells = block.padded_squares(scores.cells, np.array([0]))
        forest = _forest(cells, block.lengths, own, self.temperatures["tree"])
        totals, marginals = forest.inside_outside()
        for total, spans in best_bracketings(forest.scores[0], forest.empty[0], count):
            nodes = np.array([(0, *span) for span in spans])
            parse = self._label(scores, nodes, block, own, tags, marginals[tuple(nodes.T)])
            ranking.append((parse, exp(min(total - totals[0], 0))))
        return ranking

    def _label(
        self,
        spans: SpanScores,
        nodes: Ints,
        block: PackedSentences,
        constraints: BatchConstraints,
        tags: PredictedTags,
        marginals: Floats | None,
    ) -> Phrases:
        """Label rows of (sentence, start, end)."""
        scores, xpos = spans.labels(nodes), block.bounds[:0] if tags.xpos is None else tags.xpos
        penalties = self.barred.penalties(tags.xpos_names, self.layers[0].labels.names)
        penalise_phrases(
            scores, nodes, block.bounds, xpos, penalties, rows := np.empty(nodes.shape, np.int64)
        )
        for sentence, own in enumerate(constraints or ()):
            for span, allowed in self._allowed_chains(own).items() if own else ():
                scores[np.ix_((nodes == (sentence, *span)).all(axis=1), ~allowed)] = -np.inf
        rows[:, 2] = scores.argmax(1)
        if marginals is None:
            return Phrases(rows)
        return Phrases(rows, marginals * best_label_probability(scores, self.temperatures["label"]))

    def _allowed_chains(self, constraints: Constraints) -> dict[tuple[int, int], Flags]:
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

    def annotate(self, sentences: Sentences, parse: Phrases) -> None:
        for doc in compress(sentences.text.docs, sentences.text.user_data):
            forget_span_probabilities(doc, self.spans_key)
        write_phrases(sentences, parse.rows, self.layers[0].labels, self.spans_key)
        if self.confidence and parse.probabilities is not None:
            write_span_probabilities(sentences.text, parse.rows, parse.probabilities)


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


def best_label_probability(scores: Floats, temperature: float) -> Floats:
    # Odds that vanish are held above the denormal floats, which are slow.
    gaps = (scores - scores.max(1, keepdims=True)) * np.float32(1 / temperature)
    return 1 / np.exp(np.maximum(gaps, -80, out=gaps), out=gaps).sum(1)
