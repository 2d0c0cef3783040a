"""The combinators and a treebank's rules as one table, and the search for a derivation."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ...algorithms.constituency.astar import NONE, astar, rule_table
from .categories import Category, Conjunct, Functor, is_punctuation, parts, treebank_category
from .combinators import (
    CONJUNCTIONS,
    FAMILIES,
    TYPE_RAISING,
    Outcome,
    can_coordinate,
    change_type,
    combine,
    cores,
)
from .derivations import TOP, Rule, category_counts

# Many derivations have the same supertags, and so the same score. Costs for rules and spans
# choose among them, at a scale far below what the supertagger's float32 can tell apart.
_TIE_SCALE = 1e-11
# Both in nats; `astar` explains the bonus.
_UNSEEN_RULE_COST = 10.0
_LENGTH_BONUS = 10.0


class Grammar:
    """The combinators of `families`, and the unary, binary and TOP rules in `rule_counts`.

    The grammar is finite: a combinator applies if its result is a known category. Known are those
    of `lexicon` and of the rules, the raised ones, their parts, and the `[conj]` form of each.
    Without a TOP rule, any category may span a sentence.
    """

    def __init__(
        self,
        lexicon: Sequence[str],
        rule_counts: Mapping[Rule, int],
        *,
        families: Collection[str] = FAMILIES,
    ) -> None:
        self._families = families
        self._counts = rule_counts
        self._uses = category_counts(rule_counts)
        self._total = self._uses.total()
        # Category numbers count these. The lexicon comes first, and spellings are the treebank's.
        self.labels = list(dict.fromkeys([*lexicon, *(x for r in rule_counts for x in r if x)]))
        self._categories = [treebank_category(label) for label in self.labels]
        self._numbers: dict[Category, int] = {}
        for number, category in enumerate(self._categories):
            self._numbers.setdefault(category, number)
        if "type_raising" in families:
            self._add(raised for _, raised in TYPE_RAISING)
        self._add(part for category in self._categories for part in parts(category))
        if "coordination" in families:
            self._add(map(Conjunct, filter(can_coordinate, self._categories)))
        rows = list(dict.fromkeys(self._rows()))
        self._table = rule_table(
            np.array(rows, dtype=np.int32).reshape(-1, 6),
            np.array([self._rule_cost(*row[:3]) for row in rows]) * _TIE_SCALE,
            np.array(self._root_costs()) * _TIE_SCALE,
        )

    def parse(
        self,
        scores: NDArray[np.floating],
        span_costs: NDArray[np.floating] | None = None,
        *,
        margin: float = math.inf,
        max_steps: int,
    ) -> NDArray[np.int32]:
        """Return the derivation with the likeliest supertags as (start, end, category) rows.

        `scores[w, c]` is the log-probability of `lexicon[c]` for word `w`, or -inf. Categories more
        than `margin` below a word's best are left out. `span_costs[first word, last word]`, in
        nats, helps to break ties. There are no rows if no derivation is found.
        """
        ties = np.zeros((len(scores), len(scores)))
        if span_costs is not None:
            np.multiply(span_costs, _TIE_SCALE, out=ties)
        return astar(
            scores,
            ties,
            self._table,
            margin=margin,
            length_bonus=_LENGTH_BONUS * _TIE_SCALE,
            max_steps=max_steps,
        )

    def _add(self, categories: Iterable[Category]) -> None:
        for category in list(categories):
            if self._numbers.setdefault(category, len(self.labels)) == len(self.labels):
                self.labels.append(category.text)
                self._categories.append(category)

    def _rows(self) -> Iterator[tuple[int, ...]]:
        categories, numbers = self._categories, self._numbers
        explained = set()
        for left, right in self._pairs_to_try():
            for made, *normal_form in combine(categories[left], categories[right], self._families):
                if made in numbers:
                    explained.add((left, right, made))
                    yield left, right, numbers[made], *normal_form
        if "type_raising" in self._families:
            for child, raised in TYPE_RAISING:
                yield numbers[child], NONE, numbers[raised], *change_type(child, raised)[1:]
        by_label = {label: number for number, label in enumerate(self.labels)}
        for rule in self._counts:
            if rule[0] != TOP:
                parent, left, right = [*(by_label[label] for label in rule), NONE][:3]
                made = categories[parent]
                if right == NONE:
                    yield left, NONE, parent, *change_type(categories[left], made)[1:]
                elif (left, right, made) not in explained:
                    yield left, right, parent, *Outcome(made)[1:]

    def _pairs_to_try(self) -> list[tuple[int, int]]:
        """Return the few pairs of categories, out of millions, that a combinator might take."""
        by_core = defaultdict(list)
        for number, category in enumerate(self._categories):
            for core, _ in cores(category):
                by_core[core.shape].append(number)
        pairs: set[tuple[int, int]] = set()
        for number, category in enumerate(self._categories):
            others: Iterable[int] = ()
            if isinstance(category, Functor):
                others = by_core[category.argument.shape]
            elif isinstance(category, Conjunct):
                others = by_core[category.inner.shape]
            elif is_punctuation(category) or category.text in CONJUNCTIONS:
                others = range(len(self._categories))
            pairs.update(pair for other in others for pair in ((number, other), (other, number)))
        return sorted(pairs)

    def _rule_cost(self, left: int, right: int, parent: int) -> float:
        """How much rarer a rule is than chance would make it, given its children, in nats.

        Over a derivation these add up to the treebank PCFG's cost plus a constant, and unlike
        that cost they do not hold back a constituent for having rare words in it. A good rule's
        is negative, so among ties the search builds on what it has rather than try them all.
        """
        below = [self.labels[child] for child in (left, right) if child != NONE]
        count = self._counts.get((self.labels[parent], *below))
        if not count:
            return _UNSEEN_RULE_COST
        if right == NONE:
            return math.log(self._uses[below[0]] / count)
        by_chance = self._uses[below[0]] * self._uses[below[1]] / self._total
        return math.log(by_chance / count)

    def _root_costs(self) -> list[float]:
        roots = {rule[1]: count for rule, count in self._counts.items() if rule[0] == TOP}
        if not roots:
            return [0.0] * len(self.labels)
        return [
            math.log(self._uses[label] / roots[label]) if label in roots else math.inf
            for label in self.labels
        ]
