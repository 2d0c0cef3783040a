"""How the span parser, the PCFG and the CCG parser learn."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import torch
from spacy.attrs import TAG
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits

from ...algorithms.forests import SpanForest, crossing_spans
from ...annotations.ccg import SPANS_KEY
from ...annotations.constituents import sentence_trees
from ...array_types import Floats, Ints
from ...errors import ParsekitError
from ...grammar.ccg.derivations import Rule, category_counts, rules_used, supertags
from ...networks.batch import Batch, to_numpy
from ...networks.layers import cross_entropy, with_gradients
from ...parsers.ccg import CCGTask
from ...parsers.constituency.barred_labels import BarredLabels, Pair
from ...parsers.constituency.base import CHAIN
from ...parsers.constituency.pcfg import PCFGTask
from ...parsers.constituency.span import SpanTask
from ...text.sentences import describe
from ...trees import ConstituencyTree
from ..gold import Reference, read_phrases
from .base import Objective

SPAN_LOSS_WEIGHT = 0.5


class SpanObjective(Objective[SpanTask, Ints]):
    """A sentence's gold is its rows of (start, end, chain's label)."""

    @cached_property
    def _seen(self) -> Counter[Pair]:
        return Counter()

    def read(self, reference: Reference) -> list[Ints | None]:
        task = self.task
        golds = read_phrases(reference, task.spans_key, task.labels)
        if self.tagger and any(layer.name == "tag" for layer in self.tagger.layers):
            (tags, ids), names = reference.column(TAG), task.labels.names
            found = Counter(
                (names[label].rpartition(CHAIN)[2], tag[0])
                for first, rows in zip(reference.sentences.bounds.tolist(), golds, strict=False)
                for start, end, label in ([] if rows is None else rows.tolist())
                if end - start == 1 and (tag := tags[ids[first + start]])
            )
            self._seen.update(found)
            if not task.barred.pairs.isdisjoint(found):
                task.barred = BarredLabels(task.barred.pairs.difference(found))
        return golds

    def learn(self, golds: Sequence[Ints]) -> None:
        self.task.barred = BarredLabels.learn(self._seen)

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
        if self.task.loss_name == "local":
            weights = batch.tensor(known.astype(np.float32))
            brackets = binary_cross_entropy_with_logits(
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
        total = SpanForest.inside_outside if self.task.loss_name == "crf" else _best_with_scores
        gold_totals, gold = (scores * targets).sum(axis=(1, 2), dtype=np.float64), targets.copy()
        if partly:
            completions = SpanForest.of(scores[partly], batch.lengths[partly])
            for index, row in enumerate(partly):
                brackets = np.argwhere(targets[row])
                if crossing_spans(brackets, len(targets[row]))[tuple(brackets.T)].any():
                    words = describe(
                        batch.forms, batch.starts[row], batch.starts[row] + batch.lengths[row]
                    )
                    raise ParsekitError(f"Gold brackets cross in {words}. Remove one of them.")
                completions.require(index, brackets)
            gold_totals[partly], gold[partly] = total(completions)
        if self.task.loss_name == "margin":
            # Each wrong span and each missed one costs the margin.
            scores = scores + np.float32(self.task.margin) * known * (1 - 2 * targets)
            gold_totals -= self.task.margin * targets.sum(axis=(1, 2))
        totals, competitors = total(SpanForest.of(scores, batch.lengths))
        return with_gradients((totals - gold_totals).sum(), (spans, competitors - gold))


def _best_with_scores(forest: SpanForest) -> tuple[Floats, Floats]:
    chosen = np.zeros(forest.scores.shape, dtype=bool)
    chosen[tuple(forest.best().T)] = True
    return forest.scores.sum(axis=(1, 2), dtype=np.float64, where=chosen), chosen.astype(np.float32)


class PCFGObjective(Objective[PCFGTask, list[ConstituencyTree]]):
    def read(self, reference: Reference) -> list[list[ConstituencyTree] | None]:
        """Give each Doc's trees to its first sentence: rules are counted over the gold tokens."""
        golds: list[list[ConstituencyTree] | None] = [None] * len(reference.sentences)
        bounds = reference.text.word_bounds
        firsts = reference.sentences.bounds.searchsorted(bounds[:-1])
        for example, first, size in zip(reference.examples, firsts, np.diff(bounds), strict=True):
            if size and not self.task.is_written and self.task.spans_key in example.reference.spans:
                golds[first] = sentence_trees(example.reference, self.task.spans_key)
        return golds

    def learn(self, golds: Sequence[list[ConstituencyTree]]) -> None:
        self.task.learn([tree for gold in golds for tree in gold])


class GoldDerivation(NamedTuple):
    """What one sentence teaches the supertagger, the span scorer and the grammar."""

    supertags: Ints
    # Rows of (first word, last word); none unless the derivation is full.
    spans: Ints
    rules: list[Rule]


class CCGObjective(Objective[CCGTask, GoldDerivation]):
    @cached_property
    def _rules(self) -> dict[Rule, Rule]:
        """One copy of each rule, which the golds of a whole treebank share."""
        return {}

    def read(self, reference: Reference) -> list[GoldDerivation | None]:
        golds: list[GoldDerivation | None] = []
        lengths = reference.sentences.lengths.tolist()
        for nodes, length in zip(reference.spans(SPANS_KEY), lengths, strict=True):
            if not nodes:
                golds.append(None)
                continue
            tags = [self.task.labels.add(tag) if tag else -1 for tag in supertags(nodes, length)]
            rules = [self._add_rule(rule) for rule in rules_used(nodes, length)]
            spans = [(start, end - 1) for start, end, _ in nodes if nodes[0][:2] == (0, length)]
            pairs = np.array(spans, dtype=np.int64).reshape(-1, 2)
            golds.append(GoldDerivation(np.array(tags, dtype=np.int64), pairs, rules))
        return golds

    def _add_rule(self, rule: Rule) -> Rule:
        self.task.rule_counts.setdefault(rule, 1)
        return self._rules.setdefault(rule, rule)

    def learn(self, golds: Sequence[GoldDerivation]) -> None:
        self.task.set_rules(dict(Counter(rule for gold in golds for rule in gold.rules)))

    def prime(self, golds: Sequence[GoldDerivation]) -> None:
        """Start from the categories' frequencies.

        `spacy train` scores the untrained model. With even scores for hundreds of categories,
        every sentence would run to the step limit.
        """
        uses = category_counts(self.task.rule_counts)
        prior = torch.tensor([1.0 + uses[label] for label in self.task.labels]).log()
        self.scorer.supertags.bias.data.copy_(prior - prior.mean())

    def loss(self, vectors: Tensor, batch: Batch, golds: Sequence[GoldDerivation]) -> Tensor:
        tag_scores, span_scores = self.scorer(vectors)
        tags = batch.tensor(batch.pad([gold.supertags for gold in golds]))
        sizes = np.array([len(gold.spans) for gold in golds])
        spans = np.zeros(span_scores.shape, dtype=np.float32)
        firsts, lasts = np.concatenate([gold.spans for gold in golds]).T
        spans[np.repeat(np.arange(len(batch)), sizes), firsts, lasts] = 1
        words = np.arange(batch.longest)
        known = (words[:, None] < words) & (batch.mask & (sizes > 0)[:, None])[:, None]
        weights = batch.tensor(known * np.float32(SPAN_LOSS_WEIGHT))
        return cross_entropy(tag_scores, tags) + binary_cross_entropy_with_logits(
            span_scores, batch.tensor(spans), weights, reduction="sum"
        )
