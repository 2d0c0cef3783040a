"""Lemmas for a run of tagged words. The network is asked only where the table leaves a choice."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import compress, repeat
from math import log
from operator import is_not
from typing import Any, NamedTuple

import numpy as np

from ....array_types import Floats, Ints
from ....kernels.tables import distinct_pairs
from ....text.labels import Labels
from ....text.spelling import ANY_CONTROL, plain_punctuation, plain_spelling
from ....text.table import Page
from ....text.word_types import WordTypes
from ...base import State
from .candidates import Candidates
from .lexicon import Lexicon
from .ranker import Features, Ranker, fit_weights
from .rules import FOLD_DOTLESS, UNFOLD_DOTLESS, apply_rule, find_rule, is_private
from .table import LemmaTable, Tag, coarse_tag
from .word_lists import WordLists

# The network learns this many rules; the rare ones would cost much and teach it little.
MOST_RULES = 384
# A candidate gains NETWORK_WEIGHT * log(FLOOR + the network's probability of its rule).
NETWORK_WEIGHT = 0.7
FLOOR = 0.03
MOST_CANDIDATES = 4
# A lemma that was seen more often than this is the treebank's convention, whatever the lists say.
MOST_SLIPS = 3
# A treebank without lemmas seems to have "_" for one wherever the word itself is "_".
NO_LEMMA = ("", "_")
# A word with this feature, or with a dependent by this relation, has another word's lemma.
TYPO, SPLIT_WORD = "Typo=Yes", "goeswith"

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
    """A table and word lists, and the labels of the network that scores rules in context.

    If the treebank is `dotless`, as Turkish is, the table and the rules hold folded words.
    """

    def __init__(self, table: LemmaTable, lists: WordLists, rules: Labels, dotless: bool) -> None:
        self.dotless = dotless
        self.table = table
        self.lists = lists
        self.rules = rules
        # The `Ranker`'s, if the lists have a lexicon.
        self.weights: Features = {}

    @classmethod
    def learn(cls, counts: Counts, lists: WordLists, rules: Labels) -> Lemmatizer:
        """Build the table, and add the most useful rules to `rules`."""
        lemmatizer = cls.count(counts, lists, rules)
        uses: Counter[str] = Counter()
        for entries in lemmatizer.table.entries.values():
            ambiguous = len({entry.lemma.lower() for entry in entries}) > 1
            for entry in entries:
                uses[find_rule(entry.form, entry.lemma)] += 1 + ambiguous * min(entry.frequency, 5)
        for rule, _ in uses.most_common(MOST_RULES):
            rules.add(rule)
        return lemmatizer

    @classmethod
    def count(cls, counts: Counts, lists: WordLists, rules: Labels) -> Lemmatizer:
        letters = "".join(form for form, _, _ in counts)
        own = cls(LemmaTable(), lists, rules, 10 * letters.count("ı") > letters.count("i"))
        for (form, tag, lemma), frequency in sorted(counts.items()):
            is_slip = frequency <= MOST_SLIPS and lists.lexicon.refutes(form, lemma)
            if not (is_slip or is_private(form) or is_private(lemma)):
                own.table.add(own.fold(form), tag, own.fold(lemma), frequency)
        if lists.lexicon.stems:
            own.weights = fit_weights(own.table, replace(lists, dotless=own.dotless))
        return own

    def fold(self, word: str) -> str:
        return word.translate(FOLD_DOTLESS) if self.dotless else word

    def observe(self, form: str, tag: Tag, lemma: str) -> None:
        """Take in a word that training meets after the table was counted, as fine-tuning does."""
        form, lemma = self.fold(form), self.fold(lemma)
        competitors = self.table.lemmas_of(form, tag)
        if lemma in competitors or is_private(form) or is_private(lemma):
            return
        # It ties with the commonest competitor, which leaves the choice to the network.
        self.table.add(form, tag, lemma, max(competitors.values(), default=1))
        if competitors or len(self.rules) < MOST_RULES:
            for each in (lemma, *competitors):
                self.rules.add(find_rule(form, each))
        vars(self).pop("_candidates", None)

    @cached_property
    def _candidates(self) -> Candidates:
        table, lists = self.table, replace(self.lists, dotless=self.dotless)
        return Ranker(table, lists, self.weights) if self.weights else Candidates(table, lists)

    def __call__(
        self,
        page: Page,
        spellings: Ints,
        codes: Ints,
        tag_of: Callable[[int], Tag],
        score: Callable[[Floats], Floats],
        vectors: Floats,
    ) -> tuple[list[str], Ints]:
        """Return some lemmas, and each word's among them. What is found is kept in the `page`.

        Word `i` has the page's row `spellings[i]` and the tag `tag_of(codes[i])`.
        score: gives the network's [words, rules] scores for some of the words' `vectors`.
        """
        pairs = np.empty((3, len(codes)), dtype=np.int64)
        count = distinct_pairs(
            spellings, codes, np.zeros(2 << len(codes).bit_length(), np.int64), pairs
        )
        (rows, own_codes), known = pairs[:2, :count].tolist(), page.lemmas
        found: list[Any] = [*map(dict.get, map(known.__getitem__, rows), own_codes)]
        choices: dict[int, _Choice] = {}
        # The first parse builds the index, so that threads and forked workers share it.
        certain = self._candidates.certain
        for place in compress(range(count), map(is_not, map(type, found), repeat(str))):
            if (lemma := found[place]) is None:
                form, code = page.texts[rows[place]], own_codes[place]
                form = form if form.isascii() else ANY_CONTROL.sub("", form) or form
                form = self.fold(plain_spelling(form)) if self.dotless else form
                if code not in page.tags:
                    page.tags[code] = (tag := tag_of(code)), coarse_tag(tag)
                tag, coarse = page.tags[code]
                lemma = certain.get((form, coarse)) or self._analyse(form, tag)
                known[rows[place]][code] = lemma
            if type(lemma) is _Choice:
                choices[place], lemma = lemma, lemma.lemmas[0]
            found[place] = lemma
        if choices:
            _settle(choices, found, pairs[2], score, vectors)
        if self.dotless:
            found = [lemma.translate(UNFOLD_DOTLESS) for lemma in found]
        return found, pairs[2]

    def _analyse(self, written: str, tag: Tag) -> str | _Choice:
        form = plain_spelling(written)
        return (form == written and self._candidates.obvious(form, tag)) or self._weigh(
            form, written, tag
        )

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
        lists = self.lists
        state: State = {"table": self.table.to_bytes(), "word_lists": lists.to_bytes()}
        if self.weights:
            state["lexicon"] = [lists.lexicon.to_bytes(), lists.source, lists.notice, self.weights]
        return {**state, "dotless": True} if self.dotless else state

    @classmethod
    def from_state(cls, state: State, rules: Labels) -> Lemmatizer:
        lists = WordLists.from_bytes(state["word_lists"])
        own = cls(LemmaTable.from_bytes(state["table"]), lists, rules, "dotless" in state)
        if "lexicon" in state:
            lexicon, lists.source, lists.notice, own.weights = state["lexicon"]
            lists.lexicon = Lexicon.from_bytes(lexicon)
        return own


def rule_number(rules: Labels, form: str, lemma: str) -> int:
    return rules.numbers.get(find_rule(form, lemma), -1)


def _settle(
    choices: dict[int, _Choice],
    lemmas: list[str],
    ids: Ints,
    score: Callable[[Floats], Floats],
    vectors: Floats,
) -> None:
    """Where `lemmas[ids[i]]` stands for a choice, point `ids[i]` at the lemma that wins there."""
    numbers = np.zeros(len(lemmas), dtype=np.int64)
    numbers[list(choices)] = range(1, len(choices) + 1)
    words = numbers[ids].nonzero()[0]
    own, scores = numbers[ids[words]] - 1, score(vectors[words])
    options, rule_rows, prior_rows = zip(*choices.values(), strict=True)
    rules, priors = np.array(rule_rows)[own], np.array(prior_rows)[own]
    odds = np.exp(scores - np.maximum.reduce(scores, 1)[:, None])
    probabilities = odds[np.arange(len(words))[:, None], rules] / np.add.reduce(odds, 1)[:, None]
    best = (priors + NETWORK_WEIGHT * np.log(FLOOR + probabilities * (rules >= 0))).argmax(1)
    for word in best.nonzero()[0].tolist():
        ids[words[word]] = len(lemmas)
        lemmas.append(options[own[word]][best[word]])


def apply_rules(forms: WordTypes, rules: Sequence[str], numbers: Ints) -> WordTypes:
    """Return the lemmas of a model that has no table: each word as its best rule edits it."""
    pairs, ids = np.unique(forms.ids * len(rules) + numbers, return_inverse=True)
    found = zip(*(part.tolist() for part in np.divmod(pairs, len(rules))), strict=True)
    lemmas = [apply_rule(rules[rule], plain_punctuation(forms.types[i])) for i, rule in found]
    return WordTypes(lemmas, ids)
