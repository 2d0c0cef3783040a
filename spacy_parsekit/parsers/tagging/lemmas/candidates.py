"""The lemmas that a form may have under a tag, and how likely each is before context is seen."""

from __future__ import annotations

import re
import unicodedata
from math import log
from operator import methodcaller

from .analogy import LONGEST_ENDING, Analogy, word_class
from .rules import apply_case, apply_edit, letters_required, shared_start
from .table import Entry, LemmaTable, Tag
from .word_lists import WordLists

# These weights were chosen on the dev sets of English, Hungarian, Portuguese and German.
# Added to a candidate's probability, if the form has that lemma under another tag of the same part
# of speech, under another part of speech, or in a word list.
SAME_POS = 2.0
OTHER_POS = 0.2
LISTED = 20.0
# A list gives a form's usual lemma first; each later one has this part of the weight.
LISTED_LATER = 0.02
# The part of that which remains if the tag speaks against it, as an infinitive's does against
# any change. Tags are predicted, so it is not zero.
AGAINST_TAG = 0.02
# Factors for a candidate that is a lemma with this part of speech in the table, in a word list, or
# in both; and for one that the table has only with another part of speech.
KNOWN = 50.0
KNOWN_IN_LIST = 400.0
KNOWN_IN_BOTH = 600.0
KNOWN_ELSEWHERE = 6.0
# Factors for a candidate whose form for this tag is a different word, in the table or in a list.
BLOCKED = 0.3
BLOCKED_BY_LIST = 0.02
# A factor for each letter that an edit finds in the stem, of which endings say nothing.
STEM_LETTER = 3.0
KNOWN_CASE = 5.0
# A long ending can rule out the right lemma: every "-ories" of a treebank may come from "-ory". So
# where it favours an unlisted lemma, the listed ones are weighed again under this short one.
SECOND_ENDING = 3
# Counts beyond this do not weigh: the network has seen enough of the lemma to know its contexts.
ENOUGH = 15
# A word may always be its own lemma.
UNCHANGED = 0.001
# A tag under which fewer words than this change has only typos and abbreviations to teach.
UNINFLECTED = 0.06
# Forms that share what follows the stem, and at least this many letters, are the same inflection.
_ENDING = 2
# A number or a run of signs is its own lemma.
_MAY_CHANGE = re.compile(r"[^ -@\[-`{-~]|-$")


class Candidates:
    """A table and word lists, indexed. It does not follow later changes to the table."""

    def __init__(self, table: LemmaTable, lists: WordLists) -> None:
        self.table = table
        self.lists = lists
        self.analogy, self.certain = Analogy(table), table.certain_lemmas()
        self.inflections = lists.inflections()
        self._classes = [*map(word_class, table.tags)]
        self._stem_factors = [STEM_LETTER ** min(letters_required(e)[1], 3) for e in table.edits]
        self._by_lemma: dict[str, list[Entry]] = {}
        for entry in table:
            self._by_lemma.setdefault(entry.lemma.lower(), []).append(entry)

    def obvious(self, form: str, tag: Tag) -> str | None:
        """Return the lemma if there is no need to weigh candidates, as for most words."""
        lower, listed = form.lower(), self.lists.lemmas_of(form, tag[0])
        if not (listed or lower in self.table.entries or _MAY_CHANGE.search(form)):
            return form
        name = word_class(tag)
        known = {e.lemma for e in self.table.entries.get(lower, ()) if self._classes[e.tag] == name}
        if self.analogy.profile(tag).inflected >= UNINFLECTED:
            # The form is known as another inflection, as a past tense is of a participle.
            known.update(listed)
            is_settled = form == lower and len(known) == 1 and form not in known
            return known.pop() if is_settled and not self.lists.has_lemma(form, tag[0]) else None
        if listed:
            return None
        if form == lower and known <= {form} and (known or self.lists.has_lemma(form, tag[0])):
            return form
        spellings = {apply_case(case, form, lower) for case in self.analogy.cases(form, tag)}
        for entries in (self.table.entries, self._by_lemma):
            if lower in entries:
                spellings.update([entry.lemma for entry in entries[lower]])
        return spellings.pop() if len(spellings) == 1 else None

    def __call__(self, form: str, tag: Tag) -> dict[str, float]:
        """Return one or more lemmas, each with its log probability up to a constant."""
        if counts := self.table.lemmas_of(form, tag):
            return {lemma: log(min(count, ENOUGH)) for lemma, count in counts.items()}
        return {lemma: log(weight) for lemma, weight in self._guess(form, tag).items()}

    def _guess(self, form: str, tag: Tag) -> dict[str, float]:
        lower, name, number = form.lower(), word_class(tag), self.table.tags.get(tag)
        # A word that is cut from its clitic keeps the hyphen, and inflects all the same.
        bare = lower.removesuffix("-") or lower
        entries = self.table.entries.get(lower) or self.table.entries.get(bare, [])
        lemmas = {lower: UNCHANGED}
        inflected = self.analogy.profile(tag).inflected
        if inflected < UNINFLECTED or unicodedata.category(bare[-1])[0] not in "LM":
            lemmas[lower] = 1.0
        else:
            lemmas = self._by_analogy(lower, tag)
        attested = self._attested(form, tag, entries)
        for lemma, weight in attested.items():
            suits = 1 - inflected if lemma == lower else inflected
            lemmas[lemma] = lemmas.get(lemma, 0.0) + weight * (suits + AGAINST_TAG)
        cases = self.analogy.cases(form, tag)
        weights: dict[str, float] = {}
        for lemma, weight in lemmas.items():
            known = self._by_lemma.get(lemma, [])
            alike = [e for e in known if self._classes[e.tag] == name]
            if self.lists.has_lemma(lemma, tag[0]):
                weight *= KNOWN_IN_BOTH if alike else KNOWN_IN_LIST
            else:
                weight *= KNOWN if alike else KNOWN_ELSEWHERE if known else 1.0
            if lemma not in attested and lemma != lower:
                if self.is_blocked(lower, tag[0], lemma):
                    weight *= BLOCKED_BY_LIST
                elif any(e.tag == number for e in alike):
                    weight *= BLOCKED
            for spelling, share in spellings_of(form, lemma, cases, alike).items():
                weights[spelling] = weight * share
        return weights

    def is_blocked(self, form: str, pos: str, lemma: str) -> bool:
        """Say whether the lemma is listed with a form that ends like this one.

        "hopped" is listed for "hop", so "hoped" is unlikely to be a form of it.
        """
        others = self.inflections.get((pos, lemma), ())
        ending = others and form[min(shared_start(form, lemma), len(form) - _ENDING) :]
        return any(map(methodcaller("endswith", ending), others))

    def _by_analogy(self, lower: str, tag: Tag) -> dict[str, float]:
        lemmas = self._edited(lower, tag, LONGEST_ENDING)
        lemmas[lower] = lemmas.get(lower, 0.0) + UNCHANGED
        likeliest = max(lemmas, key=lemmas.__getitem__)
        if tag[0] in self.lists.lemmas and not self.lists.has_lemma(likeliest, tag[0]):
            for lemma, weight in self._edited(lower, tag, SECOND_ENDING).items():
                if lemma != lower and self.lists.has_lemma(lemma, tag[0]):
                    lemmas[lemma] = max(lemmas.get(lemma, 0.0), weight)
        return lemmas

    def _edited(self, lower: str, tag: Tag, letters: int) -> dict[str, float]:
        lemmas: dict[str, float] = {}
        for edit, probability in self.analogy.edits(lower, tag, letters).items():
            if lemma := apply_edit(self.table.edits.names[edit], lower):
                lemmas[lemma] = lemmas.get(lemma, 0.0) + probability * self._stem_factors[edit]
        return lemmas

    def _attested(self, form: str, tag: Tag, entries: list[Entry]) -> dict[str, float]:
        """Weigh the lower-cased lemmas that the form has under other tags, and in the lists."""
        weights: dict[str, float] = {}
        name, listed = word_class(tag), self.lists.lemmas_of(form, tag[0])
        alike = [e for e in entries if self._classes[e.tag] == name]
        if alike or (entries and not listed):
            likeness = self.analogy.profile(tag).weights
            votes = [
                (e.lemma.lower(), e.frequency * likeness.item(e.tag)) for e in alike or entries
            ]
            scale = (SAME_POS if alike else OTHER_POS) / sum(vote for _, vote in votes)
            for lemma, vote in votes:
                weights[lemma] = weights.get(lemma, 0.0) + scale * vote
        for rank, lemma in enumerate(map(str.lower, listed)):
            weights[lemma] = weights.get(lemma, 0.0) + LISTED * LISTED_LATER**rank
        return weights


def spellings_of(
    form: str, lemma: str, cases: dict[str, float], known: list[Entry]
) -> dict[str, float]:
    """Share a lower-cased lemma's probability among the ways to case it."""
    shares: dict[str, float] = {}
    for case, probability in cases.items():
        spelling = apply_case(case, form, lemma)
        shares[spelling] = shares.get(spelling, 0.0) + probability
    if not known:
        return shares
    for spelling in dict.fromkeys(entry.lemma for entry in known):
        shares[spelling] = shares.get(spelling, 0.02) * KNOWN_CASE
    total = sum(shares.values())
    return {spelling: share / total for spelling, share in shares.items()}
