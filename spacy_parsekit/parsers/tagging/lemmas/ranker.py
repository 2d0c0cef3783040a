"""A log-linear model that chooses among the lemmas which the table and a lexicon suggest.

A lexicon may lack parts of speech, give one lemma of several, and follow other conventions than
the treebank. So how far to trust it is learned, on words that are held out of the table in turn.
"""

from __future__ import annotations

import random
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from math import exp, log

import numpy as np

from ....text.labels import Labels
from .analogy import shape, word_class
from .candidates import UNINFLECTED, Candidates, spellings_of
from .lexicon import CAPITAL
from .rules import FOLD_DOTLESS, UNFOLD_DOTLESS, is_private, shared_start
from .table import LemmaTable, Tag
from .word_lists import WordLists

Features = dict[str, float]

# The weights before any word is seen. Those that are not named start at zero.
PRIOR = {
    "analogy": 2.0,
    "same form": 1.0,
    "in table": 4.0,
    "listed": 3.5,
    "listed as this": 4.0,
    "listed alone": 1.0,
    "listed stem": 2.0,
    "usual ending": 2.0,
    "listed if longer": 2.0,
    "listed tail": 2.0,
    "long listed tail": 5.0,
    "listed ending": 1.0,
    "table lemma": 2.0,
    "lemma": 2.0,
    "lemma as this": 2.0,
}
FOLDS = 5
MOST_EXAMPLES = 6000
# Features are predicted, and worst for the forms that a treebank lacks. So this share of the
# examples gets the tag of another word of the same part of speech.
WRONG_TAGS = 0.3
PENALTY = 2.0
# Treebanks have wrong lemmas too. One that seems less likely than this teaches little.
NOISE = 0.3
# The network's rules come from the treebank alone, so they may settle only the close cases.
SHARPNESS = 2.0
_FAR_BEHIND = 3.0
# The share of a class's words that must change for it to inflect, or have a usual ending.
_INFLECTING, _USUAL = 0.1, 0.07
_RAREST = 0.003
_SHORTEST_TAIL, _LONG_TAIL = 4, 6


class Ranker(Candidates):
    def __init__(self, table: LemmaTable, lists: WordLists, weights: Features) -> None:
        super().__init__(table, lists)
        self.weights = weights
        # By word class: how its lemmas end, and the last letters of its inflected forms.
        self._lemma_ends: dict[str, Counter[str]] = defaultdict(Counter)
        form_ends: dict[str, Counter[str]] = defaultdict(Counter)
        for form, lemma, tag, *_ in table:
            self._lemma_ends[self._classes[tag]][lemma[-2:].lower()] += 1
            if form.lower() != lemma.lower():
                form_ends[self._classes[tag]][form[-1].lower()] += 1
        self._sizes = {name: ends.total() for name, ends in self._lemma_ends.items()}
        self._usual = {
            name: (_usual(self._lemma_ends[name]), _usual(ends))
            for name, ends in form_ends.items()
            if ends.total() > _INFLECTING * self._sizes[name]
        }

    def _is_plain(self, form: str, tag: Tag) -> bool:
        """Say whether the lexicon has nothing to add, as for names. Most new words are such."""
        name = word_class(tag)
        is_fixed = name not in self._usual and self.analogy.profile(tag).inflected < UNINFLECTED
        return (is_fixed and name in self._sizes) or not any(map(str.isalpha, form))

    def obvious(self, form: str, tag: Tag) -> str | None:
        return super().obvious(form, tag) if self._is_plain(form, tag) else None

    def _guess(self, form: str, tag: Tag) -> dict[str, float]:
        if self._is_plain(form, tag):
            return super()._guess(form, tag)
        name, weight = word_class(tag), self.weights.get
        scores = {
            lemma: sum([value * weight(key, 0.0) for key, value in features.items()])
            for lemma, features in self.describe(form, tag).items()
        }
        best, cases, found = max(scores.values()), self.analogy.cases(form, tag), {}
        for lemma, score in scores.items():
            if score > best - _FAR_BEHIND:
                alike = [e for e in self._by_lemma.get(lemma, ()) if self._classes[e.tag] == name]
                # A capital stays where the first letter changes, as from "Äpfel" to "Apfel".
                model = lemma[0].upper() + form[1:] if form[0].isupper() else form
                for spelling, share in spellings_of(model, lemma, cases, alike).items():
                    found[spelling] = exp(SHARPNESS * (score - best)) * share
        return found

    def describe(self, form: str, tag: Tag) -> dict[str, Features]:
        """Return the lower-cased candidates, with their features."""
        lower, name = form.lower(), word_class(tag)
        found = {lower: {}} if is_private(form) else self._suggest(lower, tag)
        for lemma, features in found.items():
            if classes := {self._classes[e.tag] for e in self._by_lemma.get(lemma, ())}:
                features["table lemma" if name in classes else "table lemma as other"] = 1
            if kinds := (listed := self._listed(lemma)).get(lemma):
                features.update(_by_kind("lemma", kinds, tag[0]))
            elif listed:
                features["only a form"] = 1
            features["usual ending"] = log(self._lemma_ends[name][lemma[-2:]] + 0.5) / 4
            features[f"shares {min(shared := shared_start(lower, lemma), 2)}"] = 1
            features.update({f"{name} {key}": value for key, value in features.items()})
            features[f"{name} {lower[shared:][-4:]}>{lemma[shared:][-4:]}"] = 1
            for letters in (1, 2, 3):
                features[f"{name} -{lemma[-letters:]}"] = 1
        for feature in (tag[1], *tag[2].split("|"), str(shape(form))):
            found[lower][f"{name} same if {feature}"] = 1
        return found

    def _suggest(self, lower: str, tag: Tag) -> dict[str, Features]:
        found: dict[str, Features] = defaultdict(dict, {lower: {"same form": 1.0}})
        # A word that is cut from its clitic may keep the hyphen, or an accent that it needed.
        bare, name = lower.rstrip("-'") or lower, word_class(tag)
        for lemma, probability in self._by_analogy(bare, tag).items():
            if probability > _RAREST:
                found[lemma]["analogy"] = 1 - log(probability) / log(_RAREST)
        for entry in self.table.entries.get(lower) or self.table.entries.get(bare, []):
            is_alike = self._classes[entry.tag] == name
            found[entry.lemma.lower()]["in table" if is_alike else "in table as other"] = 1
        listed = self._listed(bare)
        if not listed and not bare.isascii():
            bare = "".join(unicodedata.normalize("NFD", letter)[0] for letter in bare)
            listed = self._listed(bare)
        for lemma, kinds in listed.items():
            if lemma != lower:
                found[lemma].update(_by_kind("listed", kinds, tag[0]))
            elif len(listed) == 1:
                found[lemma]["listed alone"] = 1
        for source, lemma in self._related(bare if listed else lower, name, listed):
            if lemma and lemma not in listed:
                found[lemma][source] = 1
        return found

    def _related(self, form: str, name: str, listed: Collection[str]) -> Iterator[tuple[str, str]]:
        """Yield lemmas of like words, for a form that is not listed, or only in another class."""
        lemma_ends, form_ends = self._usual.get(name, ((), ()))
        if not any(lemma[-2:] in lemma_ends for lemma in listed):
            for stem in {form, form[:-1], form[:-2], form[:-3]} & self.lists.lexicon.stems.keys():
                for lemma in (stem + end for end in lemma_ends):
                    if lemma in self._listed(lemma):
                        yield "listed stem", lemma
        if listed:
            return
        for end in form_ends:
            yield from (("listed if longer", lemma) for lemma in self._listed(form + end))
        for cut in range(2, len(form) - _SHORTEST_TAIL + 1):
            if tails := self._listed(form[cut:]):
                source = "long listed tail" if len(form) - cut >= _LONG_TAIL else "listed tail"
                yield from ((source, form[:cut] + tail) for tail in tails)
                break
        yield "listed ending", self.lists.lexicon.by_ending(form)

    def _listed(self, lower: str) -> dict[str, list[str]]:
        if not self.lists.dotless:
            return self.lists.lexicon.lemmas_of(lower)
        found = self.lists.lexicon.lemmas_of(lower.translate(UNFOLD_DOTLESS))
        return {lemma.translate(FOLD_DOTLESS): kinds for lemma, kinds in found.items()}


def _usual(endings: Counter[str]) -> list[str]:
    least = _USUAL * endings.total()
    return [ending for ending, count in endings.items() if count > least]


def _by_kind(source: str, kinds: list[str], pos: str) -> Features:
    found = {}
    for kind in kinds:
        own = kind.removesuffix(CAPITAL)
        suffix = kind if not own else " as this" if own == pos else " as other"
        found[source + suffix] = 1.0
        if kind == CAPITAL:
            found[source] = 1.0
    return found


def fit_weights(table: LemmaTable, lists: WordLists) -> Features:
    """Maximise the likelihood of held-out lemmas, with an L2 penalty for leaving the `PRIOR`."""
    # A sparse matrix, with a row for each candidate. `owners` has each row's example.
    names, rows, is_gold = Labels(PRIOR), [], []
    columns: list[int] = []
    values: list[float] = []
    owners: list[int] = []
    for number, (candidates, gold) in enumerate(_examples(table, lists)):
        for lemma, features in candidates.items():
            columns += map(names.add, features)
            values += features.values()
            rows += [len(owners)] * len(features)
            owners.append(number)
            is_gold.append(lemma == gold)
    if not owners:
        return dict(PRIOR)
    column, value, row, owner, target = map(np.array, (columns, values, rows, owners, is_gold))
    prior = np.array([PRIOR.get(name, 0.0) for name in names.names])
    weights, squares = prior.copy(), np.full(len(prior), 1e-8)
    for _ in range(200):  # AdaGrad
        odds = np.exp(np.bincount(row, weights[column] * value))
        chances = odds / np.bincount(owner, odds)[owner]
        errors = (chances - target) * (chances[target] / (chances[target] + NOISE))[owner]
        gradient = np.bincount(column, errors[row] * value, len(prior))
        gradient += PENALTY * (weights - prior)
        squares += gradient**2
        weights -= 0.5 * gradient / np.sqrt(squares)
    pairs = zip(names.names, weights.round(2).tolist(), strict=True)
    return {name: weight for name, weight in pairs if abs(weight) > 0.02}


def _examples(table: LemmaTable, lists: WordLists) -> Iterator[tuple[dict[str, Features], str]]:
    """Yield a word's candidates and its lemma, as a table without that word sees them."""
    entries, tags, generator = list(table), list(table.tags), random.Random(0)
    generator.shuffle(entries)
    by_class = defaultdict(list)
    for entry in entries:
        by_class[word_class(tags[entry.tag])].append(tags[entry.tag])
    for fold in range(FOLDS):
        rest = LemmaTable()
        rest.tags, rest.edits = table.tags, table.edits
        for number, entry in enumerate(entries):
            if number % FOLDS != fold:
                rest.entries.setdefault(entry.form.lower(), []).append(entry)
        ranker = Ranker(rest, lists, {})
        for entry in entries[fold:MOST_EXAMPLES:FOLDS]:
            tag, gold = tags[entry.tag], entry.lemma.lower()
            if generator.random() < WRONG_TAGS:
                tag = generator.choice(by_class[word_class(tag)])
            candidates = (
                {} if ranker._is_plain(entry.form, tag) else ranker.describe(entry.form, tag)
            )
            if gold in candidates and len(candidates) > 1:
                yield candidates, gold
