"""The CCG parser: a supertagger, and A* over its categories (Lewis and Steedman, 2014)."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from spacy.training import Example

from ..algorithms.constituency.cky import cky_batch
from ..annotations.ccg import SPANS_KEY, register_ccg_getters
from ..array_types import Floats
from ..errors import ParsekitError
from ..grammar.ccg.derivations import Rule
from ..grammar.ccg.search import Grammar
from ..runtime.scorers.charts import Supertagger
from ..text.labels import Labels
from ..text.sentences import PackedSentences, Sentences
from ..treebanks.auto import score_derivations
from .base import ScorerBuilder, Scores, State
from .constituency.base import Phrases, PhraseTask, write_phrases

# The search reserves address space for its steps, and numbers them with 32 bits.
MOST_STEPS = 100_000_000
# In nats, for a constituent outside the best bracketing, on top of its own improbability.
STRAY_SPAN_COST = 5


class CCGTask(PhraseTask):
    """Its labels are the supertags. Its phrases have the grammar's categories for labels."""

    name = "ccg"
    needs = "CCG derivations"

    def __init__(self, scorer: ScorerBuilder, *, beta: float, max_steps: int) -> None:
        if not 0 <= beta <= 1:
            raise ParsekitError(f"beta is {beta}, but must be from 0 to 1.")
        if not 1 <= max_steps <= MOST_STEPS:
            raise ParsekitError(f"max_steps is {max_steps}, but must be from 1 to {MOST_STEPS:,}.")
        super().__init__("supertags", scorer)
        self.beta = beta
        self.max_steps = max_steps
        self.set_rules({})
        register_ccg_getters()

    def __setstate__(self, state: dict[str, object]) -> None:
        self.__dict__.update(state)
        register_ccg_getters()

    def set_rules(self, counts: dict[Rule, int]) -> None:
        self.rule_counts = counts
        self._built: tuple[tuple[int, int], Grammar] | None = None

    @property
    def grammar(self) -> Grammar:
        """Built on first use, and again when training has met new supertags or rules."""
        size = len(self.labels), len(self.rule_counts)
        if self._built is None or self._built[0] != size:
            self._built = size, Grammar(self.labels.names, self.rule_counts)
        return self._built[1]

    def predict(self, scorer: Supertagger, block: PackedSentences, *unused: object) -> Phrases:  # type: ignore[override]
        margin, parts = -math.log(self.beta) if self.beta else math.inf, []
        # Normalising would move all of a word's scores alike, and so change no derivation's rank.
        for first, (words, spans) in zip(block.bounds, scorer(block), strict=False):
            costs = _span_costs(spans)
            rows = self.grammar.parse(words, costs, margin=margin, max_steps=self.max_steps)
            if not len(rows):
                places = np.arange(len(words))
                rows = np.column_stack([places, places + 1, words.argmax(axis=1)])
            parts.append(rows + np.array([first, first, 0]))
        return Phrases(np.concatenate(parts))

    def annotate(self, sentences: Sentences, parse: Phrases) -> None:
        labels = Labels(self.grammar.labels)
        write_phrases(sentences, parse.rows, labels, SPANS_KEY, join_pieces=False)

    def score(self, examples: Sequence[Example]) -> Scores:
        return score_derivations(examples)

    def state(self, layer: str) -> State:
        return {"rules": [[count, *rule] for rule, count in self.rule_counts.items()]}

    def restore(self, layer: str, state: State) -> None:
        self.set_rules({tuple(rule): count for count, *rule in state["rules"]})


def _span_costs(log_odds: Floats) -> Floats:
    """Return [first word, last word], in nats: how unlikely each constituent is.

    The spans of the best bracketing are free, however unsure the scorer is, so that the search
    tries them first.
    """
    costs = np.logaddexp(0, -log_odds) + STRAY_SPAN_COST
    between_fenceposts = np.zeros((1, len(costs) + 1, len(costs) + 1), dtype=np.float32)
    between_fenceposts[0, :-1, 1:] = log_odds
    _, starts, ends = cky_batch(between_fenceposts, np.array([len(costs)])).T
    costs[starts, ends - 1] = 0
    return costs
