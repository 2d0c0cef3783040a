"""Lemmas for a run of tagged words. The network is asked only where the table leaves a choice."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from itertools import repeat
from math import log
from typing import NamedTuple

import numpy as np

from ...array_types import Floats, Ints
from ...kernels.tables import distinct_keys
from ...networks.batch import Forms
from ...networks.encoders.spelling import plain_punctuation, plain_spelling
from ..base import Labels, State
from .bounded import Bounded
from .candidates import Candidates
from .rules import apply_rule, find_rule
from .table import LemmaTable, Tag, coarse_tag
from .word_lists import WordLists

# The network learns this many rules; the rare ones would cost much and teach it little.
MOST_RULES = 384
# A candidate gains NETWORK_WEIGHT * log(FLOOR + the network's probability of its rule).
NETWORK_WEIGHT = 0.7
FLOOR = 0.03
MOST_CANDIDATES = 4
CACHED_WORDS = 1 << 14
_LONGEST_CACHED = 100
# A treebank without lemmas seems to have "_" for one wherever the word itself is "_".
NO_LEMMA = ("", "_")

# How often each form had each tag and lemma.
Counts = Mapping[tuple[str, Tag, str], int]


class _Choice(NamedTuple):
    """Lemmas that context must choose among. `rules` and `priors` are padded to one length, and a
    rule that the network does not know is -1.
    """

    lemmas: list[str]
    rules: list[int]
    priors: list[float]


class Lemmatizer:
    """A table and word lists, and the labels of the network that scores rules in context."""

    def __init__(self, table: LemmaTable, lists: WordLists, rules: Labels) -> None:
        self.table = table
        self.lists = lists
        self.rules = rules
        # Plain strings only, which outlive a memory zone.
        self._cache: Bounded[tuple[str, Tag], str | _Choice] = Bounded(CACHED_WORDS)

    @classmethod
    def learn(cls, counts: Counts, lists: WordLists, rules: Labels) -> Lemmatizer:
        """Build the table, and add the most useful rules to `rules`."""
        table = count_table(counts)
        uses: Counter[str] = Counter()
        for entries in table.entries.values():
            ambiguous = len({entry.lemma.lower() for entry in entries}) > 1
            for entry in entries:
                uses[find_rule(entry.form, entry.lemma)] += 1 + ambiguous * min(entry.frequency, 5)
        for rule, _ in uses.most_common(MOST_RULES):
            rules.add(rule)
        return cls(table, lists, rules)

    def observe(self, form: str, tag: Tag, lemma: str) -> None:
        """Take in a word that training meets after the table was counted, as fine-tuning does."""
        rivals = self.table.lemmas_of(form, tag)
        if lemma in rivals or _is_address(form):
            return
        # It ties with the commonest rival, which leaves the choice to the network.
        self.table.add(form, tag, lemma, max(rivals.values(), default=1))
        if rivals or len(self.rules) < MOST_RULES:
            for each in (lemma, *rivals):
                self.rules.add(find_rule(form, each))
        self._cache.clear()
        vars(self).pop("_certain", None)
        vars(self).pop("_candidates", None)

    @cached_property
    def _certain(self) -> dict[tuple[str, str], str]:
        return self.table.certain_lemmas()

    @cached_property
    def _candidates(self) -> Candidates:
        return Candidates(self.table, self.lists)

    def __call__(
        self, forms: Forms, tags: Sequence[Tag], tag_ids: Ints, score: Callable[[Ints], Floats]
    ) -> Forms:
        """Return the lemma of each word `i`, whose tag is `tags[tag_ids[i]]`.

        `score` gives the network's [words, rules] scores for some of the words.
        """
        pairs, ids = distinct_keys(forms.ids * len(tags) + tag_ids)
        form_numbers, tag_numbers = (part.tolist() for part in np.divmod(pairs, len(tags)))
        words, names = [*map(forms.types.__getitem__, form_numbers)], [*map(coarse_tag, tags)]
        keys = zip(words, map(names.__getitem__, tag_numbers), strict=True)
        lemmas: list[str] = [*map(self._certain.get, keys, repeat(""))]
        choices: dict[int, _Choice] = {}
        for place in [place for place, lemma in enumerate(lemmas) if not lemma]:
            key = words[place], tags[tag_numbers[place]]
            found = self._cache.get(key) or self._analyse(key)
            if not isinstance(found, str):
                choices[place], found = found, found.lemmas[0]
            lemmas[place] = found
        if choices:
            _settle(choices, lemmas, ids, score)
        return Forms(lemmas, ids)

    def _analyse(self, key: tuple[str, Tag]) -> str | _Choice:
        form = plain_spelling(key[0])
        found = (form == key[0] and self._candidates.obvious(*key)) or self._weigh(form, *key)
        return self._cache.put(key, found) if len(form) <= _LONGEST_CACHED else found

    def _weigh(self, form: str, written: str, tag: Tag) -> str | _Choice:
        priors = self._candidates(form, tag)
        if written != form and written in priors:
            # The table and the network see all quotes alike, but a treebank may not.
            return written
        ranked = sorted(priors, key=priors.__getitem__, reverse=True)[:MOST_CANDIDATES]
        # No score of the network's can save a candidate that is further behind.
        least = priors[ranked[0]] - NETWORK_WEIGHT * log(1 + 1 / FLOOR)
        lemmas = [lemma for lemma in ranked if priors[lemma] > least]
        if len(lemmas) == 1:
            return lemmas[0]
        padding = MOST_CANDIDATES - len(lemmas)
        return _Choice(
            lemmas,
            [rule_number(self.rules, form, lemma) for lemma in lemmas] + [-1] * padding,
            [priors[lemma] for lemma in lemmas] + [-np.inf] * padding,
        )

    def state(self) -> State:
        return {"table": self.table.to_bytes(), "word_lists": self.lists.to_bytes()}

    @classmethod
    def from_state(cls, state: State, rules: Labels) -> Lemmatizer:
        table = LemmaTable.from_bytes(state["table"])
        return cls(table, WordLists.from_bytes(state["word_lists"]), rules)


def rule_number(rules: Labels, form: str, lemma: str) -> int:
    rule = find_rule(form, lemma)
    return rules.add(rule) if rule in rules else -1


def count_table(counts: Counts) -> LemmaTable:
    table = LemmaTable()
    for (form, tag, lemma), frequency in sorted(counts.items()):
        if not _is_address(form):
            table.add(form, tag, lemma, frequency)
    return table


def _is_address(form: str) -> bool:
    """E-mail and web addresses teach nothing, and a model should not carry them around."""
    return "@" in form[1:] or "://" in form


def _settle(
    choices: dict[int, _Choice], lemmas: list[str], ids: Ints, score: Callable[[Ints], Floats]
) -> None:
    """Where `lemmas[ids[i]]` stands for a choice, point `ids[i]` at the lemma that wins there."""
    numbers = np.full(len(lemmas), -1)
    numbers[list(choices)] = np.arange(len(choices))
    words = np.flatnonzero(numbers[ids] >= 0)
    own = numbers[ids[words]]
    options, rule_rows, prior_rows = zip(*choices.values(), strict=True)
    rules, priors = np.array(rule_rows)[own], np.array(prior_rows)[own]
    scores = score(words)
    odds = np.exp(scores - scores.max(1, keepdims=True))
    probabilities = odds[np.arange(len(words))[:, None], rules] / odds.sum(1, keepdims=True)
    best = (priors + NETWORK_WEIGHT * np.log(FLOOR + probabilities * (rules >= 0))).argmax(1)
    moved = np.flatnonzero(best)
    if len(moved):
        taken, places = np.unique(own[moved] * MOST_CANDIDATES + best[moved], return_inverse=True)
        ids[words[moved]] = len(lemmas) + places
        lemmas += [options[i // MOST_CANDIDATES][i % MOST_CANDIDATES] for i in taken.tolist()]


def apply_rules(forms: Forms, rules: Sequence[str], numbers: Ints) -> Forms:
    """Return the lemmas of a model that has no table: each word as its best rule edits it."""
    pairs, ids = np.unique(forms.ids * len(rules) + numbers, return_inverse=True)
    found = zip(*(part.tolist() for part in np.divmod(pairs, len(rules))), strict=True)
    lemmas = [apply_rule(rules[rule], plain_punctuation(forms.types[i])) for i, rule in found]
    return Forms(lemmas, ids)
