"""Labels for single words: parts of speech, morphology and lemmas."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from itertools import takewhile

import numpy as np
from spacy.attrs import LEMMA, MORPH, POS, TAG
from spacy.scorer import Scorer
from spacy.training import Example
from torch import Tensor

from ..array_types import Hashes, Ints
from ..networks.batch import Batch
from ..networks.encoders.embedding import plain_spelling
from ..networks.layers import cross_entropy
from ..networks.scorers.tags import TagScorer
from .base import Labels, Scores, Task, check_choice
from .constraints import BatchConstraints
from .gold import Reference
from .sentences import Sentences, Text


class TagTask(Task[Ints, Ints, TagScorer]):
    """Predicts one token attribute, and writes it where a token has none yet."""

    def __init__(self, name: str, attribute: int, *, weight: float, hidden_width: int = 0) -> None:
        super().__init__(partial(TagScorer, hidden_width=hidden_width))
        self.name = name
        self.attribute = attribute
        self.weight = weight

    def gold_numbers(self, reference: Reference) -> Ints:
        names, ids = reference.column(self.attribute)
        return np.array([self.labels.add(n) if n else -1 for n in names], dtype=np.int64)[ids]

    def read(self, reference: Reference) -> list[Ints | None]:
        rows = reference.sentences.split(self.gold_numbers(reference))
        return [row if row.max() >= 0 else None for row in rows]

    def loss(self, vectors: Tensor, batch: Batch, golds: Sequence[Ints]) -> Tensor:
        return self.weight * cross_entropy(self.scorer(vectors), batch.tensor(batch.pad(golds)))

    def predict(self, vectors: Tensor, batch: Batch, constraints: BatchConstraints) -> list[Ints]:
        return batch.unpad(self.scorer.best(vectors))

    def values(self, text: Text, numbers: Ints) -> Hashes:
        return self.labels.hashes(numbers, text.vocabs)

    def annotate(self, sentences: Sentences, parses: Sequence[Ints]) -> None:
        text = sentences.text
        column = text.read([self.attribute])[:, 0]
        if parses:
            kept = column[text.tokens]
            column[text.tokens] = np.where(kept, kept, self.values(text, np.concatenate(parses)))
        if len(text.whitespace) and self.attribute in _WHITESPACE_TAGS:
            (key,) = Labels([_WHITESPACE_TAGS[self.attribute]]).hashes(np.array([0]), text.vocabs)
            column[text.whitespace[column[text.whitespace] == 0]] = key
        text.stage(self.attribute, column)

    def score(self, examples: Sequence[Example]) -> Scores:
        return Scorer.score_token_attr(examples, self.name) if self.attribute in (POS, TAG) else {}


_WHITESPACE_TAGS = {POS: "SPACE", TAG: "_SP"}


class MorphologyTask(TagTask):
    def gold_numbers(self, reference: Reference) -> Ints:
        """In a sentence with features, a word without any has the empty set, not a missing one."""
        names, ids = reference.column(MORPH)
        sentences = reference.sentences
        has_features = np.array([name not in ("", "_") for name in names], dtype=bool)[ids]
        if not has_features.any() and not len(self.labels):
            return np.full(len(ids), -1)
        annotated = np.logical_or.reduceat(has_features, sentences.bounds[:-1])
        known = np.repeat(annotated, sentences.lengths) & reference.is_aligned
        numbers = np.array([self.labels.add(name or "_") for name in names], dtype=np.int64)
        return np.where(known, numbers[ids], -1)


_CASES: dict[str, Callable[[str], str]] = {"=": str, "l": str.lower, "c": str.capitalize}


def _shared_start(first: str, second: str) -> int:
    return sum(takewhile(bool, map(str.__eq__, first, second)))


@lru_cache(maxsize=1 << 16)
def lemma_rule(form: str, lemma: str) -> str:
    """Describe how to turn `form` into `lemma`: a change of case, an ending off, an ending on."""
    form = plain_spelling(form)
    shared = {case: _shared_start(change(form), lemma) for case, change in _CASES.items()}
    case = max("l=c", key=shared.__getitem__)
    return f"{case}{_CASES[case](form)[shared[case] :]}\t{lemma[shared[case] :]}"


@lru_cache(maxsize=1 << 16)
def apply_lemma_rule(rule: str, form: str) -> str:
    """Return the lemma; where the form lacks the rule's ending, only its case changes."""
    form = _CASES[rule[0]](plain_spelling(form))
    old, _, new = rule[1:].partition("\t")
    return (form.endswith(old) and form[: len(form) - len(old)] + new) or form


class LemmaTask(TagTask):
    """Labels are rules that edit the word, so they carry over to words never seen."""

    def gold_numbers(self, reference: Reference) -> Ints:
        lemmas, ids = reference.column(LEMMA)
        forms = reference.text.forms
        pairs, inverse = np.unique(forms.ids * len(lemmas) + ids, return_inverse=True)
        numbers = [
            self.labels.add(lemma_rule(forms.types[form], lemmas[lemma])) if lemmas[lemma] else -1
            for form, lemma in (divmod(pair, len(lemmas)) for pair in pairs.tolist())
        ]
        return np.array(numbers, dtype=np.int64)[inverse]

    def values(self, text: Text, numbers: Ints) -> Hashes:
        rules, types = self.labels.names, text.forms.types
        pairs, inverse = np.unique(text.forms.ids * len(rules) + numbers, return_inverse=True)
        forms, used = np.divmod(pairs, len(rules))
        lemmas = [
            apply_lemma_rule(rules[rule], types[form])
            for form, rule in zip(forms.tolist(), used.tolist(), strict=True)
        ]
        for vocab in text.vocabs:
            keys = np.array([*map(vocab.strings.add, lemmas)], dtype=np.uint64)
        return keys[inverse]


_TASKS: dict[str, Callable[[], TagTask]] = {
    "pos": partial(TagTask, "pos", POS, weight=0.3),
    "tag": partial(TagTask, "tag", TAG, weight=0.4),
    "morph": partial(MorphologyTask, "morph", MORPH, weight=0.3, hidden_width=64),
    "lemma": partial(LemmaTask, "lemma", LEMMA, weight=0.3, hidden_width=64),
}
TAG_LAYERS = tuple(_TASKS)


def tag_tasks(names: Sequence[str]) -> list[TagTask]:
    for name in names:
        check_choice("An item of tags", name, TAG_LAYERS)
    return [build() for name, build in _TASKS.items() if name in names]
