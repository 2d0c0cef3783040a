"""How lemmas are learned."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from spacy.attrs import DEP, LEMMA, MORPH
from torch import Tensor

from ...array_types import Flags, Ints
from ...errors import ParsekitError
from ...networks.batch import Batch
from ...parsers.tagging.combinations import tag_codes
from ...parsers.tagging.lemmas.lemmatizer import NO_LEMMA, SPLIT_WORD, TYPO, Lemmatizer, rule_number
from ...parsers.tagging.lemmas.rules import find_rule, is_private
from ...parsers.tagging.lemmas.table import Tag
from ...parsers.tagging.lemmas.word_lists import WordLists
from ...text.spelling import plain_spellings
from ...text.word_types import WordTypes
from ..gold import Reference
from .tags import WordObjective


class LemmaGold(NamedTuple):
    """A sentence: word `i` has the form, tag and lemma `words[ids[i]]`. No lemma is ""."""

    words: list[tuple[str, Tag, str]]
    ids: Ints


class LemmaObjective(WordObjective[LemmaGold]):
    """A model that was saved without a table learns only rules, also when it is fine-tuned."""

    # For `learn`.
    word_lists: WordLists | None = None

    def read(self, reference: Reference) -> list[LemmaGold | None]:
        lemmas, lemma_ids = reference.column(LEMMA)
        lemmas, lemma_ids = [*lemmas, ""], np.where(_typos(reference), len(lemmas), lemma_ids)
        annotated = np.array([lemma not in NO_LEMMA for lemma in lemmas], dtype=bool)[lemma_ids]
        if not annotated.any():
            return [None] * len(reference.sentences)
        codes, tag_ids = np.unique(tag_codes(self.gold_tags(reference)), return_inverse=True)
        tags, forms = [*map(self.task.tag_of, codes.tolist())], reference.text.forms
        shape = len(forms.types), len(tags), len(lemmas)
        rows, ids = np.unique(
            np.ravel_multi_index((forms.ids, tag_ids, lemma_ids), shape), return_inverse=True
        )
        form_ids, *columns = np.unravel_index(rows, shape)
        plain = plain_spellings(WordTypes(forms.types, form_ids).words())
        words = [
            (form, tags[tag], lemmas[lemma])
            for form, tag, lemma in zip(plain, *(own.tolist() for own in columns), strict=True)
        ]
        lemmatizer = self.task.lemmatizer
        for form, tag, lemma in words if self.layer.size or lemmatizer else ():
            if lemma not in NO_LEMMA and lemmatizer:
                lemmatizer.observe(form, tag, lemma)
            elif not (lemma in NO_LEMMA or is_private(form) or is_private(lemma)):
                self.layer.labels.add(find_rule(form, lemma))
        sentences = reference.sentences.split(np.where(annotated, ids, -1))
        return [LemmaGold(words, ids) if ids.max() >= 0 else None for ids in sentences]

    def learn(self, golds: Sequence[LemmaGold]) -> None:
        counts = Counter(words[i] for words, ids in golds for i in ids.tolist() if i >= 0)
        if self.word_lists and not self.word_lists.source and not counts:
            raise ParsekitError(
                "lookups is set, but the training data has no lemmas to learn rules from. Remove "
                "lookups, or check paths.train."
            )
        lists = self.word_lists if self.word_lists and counts else WordLists()
        self.task.lemmatizer = Lemmatizer.learn(counts, lists, self.layer.labels)

    def loss(self, vectors: Tensor, batch: Batch, golds: Sequence[LemmaGold]) -> Tensor:
        rules, fold = self.layer.labels, own.fold if (own := self.task.lemmatizer) else str
        numbers = [
            np.array(
                [
                    rule_number(rules, *map(fold, words[i][::2])) if i >= 0 else -1
                    for i in ids.tolist()
                ]
            )
            for words, ids in golds
        ]
        return self.word_loss(vectors, batch, numbers)


def _typos(reference: Reference) -> Flags:
    (morphs, morph_ids), (relations, relation_ids) = map(reference.column, (MORPH, DEP))
    found = np.array([TYPO in morph for morph in morphs], dtype=bool)[morph_ids]
    if SPLIT_WORD in relations:
        heads = reference.heads[relation_ids == relations.index(SPLIT_WORD)]
        found[heads[heads >= 0]] = True
    return found
