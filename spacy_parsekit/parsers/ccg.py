"""The CCG parser: a supertagger, and A* over its categories (Lewis and Steedman, 2014)."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple, cast

import numpy as np
import torch
from spacy.training import Example
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits, pad, softplus

from ..algorithms.constituency.cky import cky_batch
from ..annotations.ccg import SPANS_KEY, register_ccg_getters
from ..array_types import Floats, Ints
from ..errors import ParsekitError
from ..grammar.ccg.derivations import Rule, category_counts, rules_used, supertags
from ..grammar.ccg.search import Grammar
from ..networks.batch import Batch, to_numpy
from ..networks.layers import cross_entropy
from ..networks.scorers.supertagger import Supertagger
from ..treebanks.auto import score_derivations
from .base import Labels, ScorerBuilder, Scores, State, Task
from .constituency.base import write_phrases
from .constraints import BatchConstraints
from .gold import Reference
from .sentences import Sentences

# The search reserves address space for its steps, and numbers them with 32 bits.
MOST_STEPS = 100_000_000
SPAN_LOSS_WEIGHT = 0.5
# In nats, for a constituent outside the best bracketing, on top of its own improbability.
STRAY_SPAN_COST = 5


class GoldDerivation(NamedTuple):
    """What one sentence teaches the supertagger, the span scorer and the grammar."""

    supertags: Ints
    # Rows of (first word, last word); none unless the derivation is full.
    spans: Ints
    rules: list[Rule]


class CCGTask(Task[GoldDerivation, Ints, Supertagger]):
    """Its labels are the supertags. A parse is rows of (start, end, the grammar's category)."""

    name = "ccg"
    needs = "CCG derivations"

    def __init__(self, build_scorer: ScorerBuilder, *, beta: float, max_steps: int) -> None:
        if not 0 <= beta <= 1:
            raise ParsekitError(f"beta is {beta}, but must be from 0 to 1.")
        if not 1 <= max_steps <= MOST_STEPS:
            raise ParsekitError(f"max_steps is {max_steps}, but must be from 1 to {MOST_STEPS:,}.")
        super().__init__(self._build_with_prior)
        self._build_supertagger = build_scorer
        self.beta = beta
        self.max_steps = max_steps
        self._set_rules({})
        register_ccg_getters()

    def __setstate__(self, state: dict[str, object]) -> None:
        self.__dict__.update(state)
        register_ccg_getters()

    def _build_with_prior(self, width: int, n_labels: int) -> nn.Module:
        """Start from the categories' frequencies.

        `spacy train` scores the untrained model. With even scores for hundreds of categories,
        every sentence would run to the step limit.
        """
        scorer = cast(Supertagger, self._build_supertagger(width, n_labels))
        uses = category_counts(self.rule_counts)
        prior = torch.tensor([1.0 + uses[label] for label in self.labels]).log()
        scorer.supertags.bias.data.copy_(prior - prior.mean())
        return scorer

    def _set_rules(self, counts: dict[Rule, int]) -> None:
        self.rule_counts = counts
        # One copy of each rule, which the golds of a whole treebank share.
        self._rules = {rule: rule for rule in counts}
        self._built: tuple[tuple[int, int], Grammar] | None = None

    @property
    def grammar(self) -> Grammar:
        """Built on first use, and again when training has met new supertags or rules."""
        size = len(self.labels), len(self.rule_counts)
        if self._built is None or self._built[0] != size:
            self._built = size, Grammar(self.labels.names, self.rule_counts)
        return self._built[1]

    def read(self, reference: Reference) -> list[GoldDerivation | None]:
        golds: list[GoldDerivation | None] = []
        lengths = reference.sentences.lengths.tolist()
        for nodes, length in zip(reference.spans(SPANS_KEY), lengths, strict=True):
            if not nodes:
                golds.append(None)
                continue
            tags = [self.labels.add(tag) if tag else -1 for tag in supertags(nodes, length)]
            rules = [self._add_rule(rule) for rule in rules_used(nodes, length)]
            spans = [(start, end - 1) for start, end, _ in nodes if nodes[0][:2] == (0, length)]
            pairs = np.array(spans, dtype=np.int64).reshape(-1, 2)
            golds.append(GoldDerivation(np.array(tags, dtype=np.int64), pairs, rules))
        return golds

    def _add_rule(self, rule: Rule) -> Rule:
        if rule not in self._rules:
            self._rules[rule], self.rule_counts[rule] = rule, 1
        return self._rules[rule]

    def learn(self, golds: Iterable[GoldDerivation]) -> None:
        self._set_rules(dict(Counter(rule for gold in golds for rule in gold.rules)))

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

    def predict(self, vectors: Tensor, batch: Batch, constraints: BatchConstraints) -> list[Ints]:
        tag_scores, span_scores = self.scorer(vectors)
        span_costs, grammar = _span_costs(span_scores, batch), self.grammar
        margin = -math.log(self.beta) if self.beta else math.inf
        parses = []
        # Normalising would move all of a word's scores alike, and so change no derivation's rank.
        for words, costs in zip(batch.unpad(to_numpy(tag_scores)), span_costs, strict=True):
            costs = costs[: len(words), : len(words)]
            rows = grammar.parse(words, costs, margin=margin, max_steps=self.max_steps)
            if not len(rows):
                places = np.arange(len(words))
                rows = np.column_stack([places, places + 1, words.argmax(axis=1)])
            parses.append(rows.astype(np.int64))
        return parses

    def annotate(self, sentences: Sentences, parses: Sequence[Ints]) -> None:
        write_phrases(sentences, parses, Labels(self.grammar.labels), SPANS_KEY, join_pieces=False)

    def score(self, examples: Sequence[Example]) -> Scores:
        return score_derivations(examples)

    def state(self) -> State:
        return {"rules": [[count, *rule] for rule, count in self.rule_counts.items()]}

    def restore(self, state: State) -> None:
        self._set_rules({tuple(rule): count for count, *rule in state["rules"]})


def _span_costs(span_scores: Tensor, batch: Batch) -> Floats:
    """Return [sentences, first word, last word], in nats: how unlikely each constituent is.

    The spans of the best bracketing are free, however unsure the scorer is, so that the search
    tries them first.
    """
    costs = to_numpy(softplus(-span_scores)) + STRAY_SPAN_COST
    between_fenceposts = to_numpy(pad(span_scores, (1, 0, 0, 1)))
    sentences, starts, ends = cky_batch(between_fenceposts, batch.lengths).T
    costs[sentences, starts, ends - 1] = 0
    return costs
