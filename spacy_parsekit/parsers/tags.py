"""Labels for single words: parts of speech, morphology and lemmas.

Each layer is a task, with its own labels, scorer and loss. A `Tagger` decodes them together.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import NamedTuple, TypeVar, cast

import numpy as np
from spacy.attrs import LEMMA, MORPH, POS, TAG
from spacy.lookups import Lookups
from spacy.scorer import Scorer
from spacy.strings import get_string_id
from spacy.training import Example
from torch import Tensor

from ..array_types import Hashes, Ints
from ..errors import ParsekitError
from ..networks.batch import Batch, Forms
from ..networks.encoders.spelling import plain_spelling
from ..networks.layers import cross_entropy
from ..networks.rows import Rows
from ..networks.scorers.tags import TagScorer, WordVectors
from .base import BlockParser, Scores, State, Task, check_choice
from .constraints import BatchConstraints
from .gold import Reference
from .lemmas.lemmatizer import NO_LEMMA, Counts, Lemmatizer, apply_rules, rule_number
from .lemmas.rules import find_rule
from .lemmas.table import Tag
from .lemmas.word_lists import WordLists
from .sentences import Sentences
from .tagging.combinations import Combinations
from .tagging.tagger import NO_FEATURES, Part, Tagger

Gold = TypeVar("Gold")

_IDLE: BlockParser = BlockParser(lambda rows: None, lambda sentences, blocks: None)


class WordTask(Task[Gold, Part | None, TagScorer]):
    """A layer of a `Tagger`. The first that is trained predicts and writes for all of them."""

    def __init__(
        self,
        name: str,
        attribute: int,
        tagger: Tagger,
        *,
        weight: float,
        hidden_width: int = 0,
    ) -> None:
        super().__init__(partial(TagScorer, hidden_width=hidden_width))
        self.name = name
        self.attribute = attribute
        self.tagger = tagger
        self.weight = weight

    def _loss(self, vectors: Tensor, batch: Batch, numbers: Sequence[Ints]) -> Tensor:
        return self.weight * cross_entropy(self.scorer(vectors), batch.tensor(batch.pad(numbers)))

    def read_constraints(self, sentences: Sentences) -> BatchConstraints:
        given = self.tagger.read_given(sentences.text) if self is self.tagger.first_ready else None
        return None if given is None else sentences.split(given)  # type: ignore[return-value]

    def predict(
        self, vectors: Tensor, batch: Batch, constraints: BatchConstraints
    ) -> Sequence[Part | None]:
        if self is not self.tagger.first_ready:
            return [None] * len(batch)
        rows = vectors.flatten(0, 1).index_select(0, batch.tensor(np.flatnonzero(batch.mask)))
        forms = Forms(batch.forms.types, batch.forms.ids[batch.positions[batch.mask]])
        given = None if constraints is None else np.concatenate(cast(list[Ints], constraints))
        tagged, stops = self.tagger.predict(rows, forms, given), batch.lengths.cumsum().tolist()
        return [*map(partial(Part, tagged), [0, *stops], stops)]

    def block_parser(self, sentences: Sentences) -> BlockParser:
        if self is not self.tagger.first_ready:
            return _IDLE
        text = sentences.text
        parse = partial(self.parse_block, text.forms, self.tagger.read_given(text))
        return BlockParser(parse, self.annotate)

    def parse_block(self, forms: Forms, given: Ints | None, rows: Rows) -> Part:
        words = slice(rows.first_word, rows.first_word + len(rows.vectors))
        own = None if given is None else given[words]
        tagged = self.tagger.predict(rows, Forms(forms.types, forms.ids[words]), own)
        return Part(tagged, 0, len(rows.vectors))

    def annotate(self, sentences: Sentences, parses: Sequence[Part | None]) -> None:
        if self is self.tagger.first_ready:
            self.tagger.write(sentences.text, [*filter(None, parses)])

    def score(self, examples: Sequence[Example]) -> Scores:
        if self.attribute == MORPH or (self.attribute == LEMMA and not self.is_ready):
            return {}
        return Scorer.score_token_attr(examples, self.name)


class TagTask(WordTask[Ints]):
    """One of UPOS, XPOS and features. The first layer's gold has a column for every layer, since
    it also keeps their combinations; the others' has one column.
    """

    @property
    def _is_first(self) -> bool:
        return self is self.tagger.layers[0]

    def gold_numbers(self, reference: Reference) -> Ints:
        names, ids = reference.column(self.attribute)
        return np.array([self.labels.add(n) if n else -1 for n in names], dtype=np.int64)[ids]

    def numbers_of(self, keys: Hashes) -> Ints:
        """Return the label that each of spaCy's keys stands for, or -1."""
        numbers = {get_string_id(name): number for number, name in enumerate(self.labels)}
        distinct, ids = np.unique(keys, return_inverse=True)
        return np.array([numbers.get(key, -1) for key in distinct.tolist()], dtype=np.int64)[ids]

    def read(self, reference: Reference) -> list[Ints | None]:
        if self._is_first:
            tags = self.tagger.gold_tags(reference)
            self.tagger.allow(tags)
        else:
            tags = self.gold_numbers(reference)[:, None]
        return [rows if rows.max() >= 0 else None for rows in reference.sentences.split(tags)]

    def learn(self, golds: Iterable[Ints]) -> None:
        if self._is_first:
            self.tagger.combinations = Combinations()
            if rows := list(golds):
                self.tagger.allow(np.concatenate(rows))

    def loss(self, vectors: Tensor, batch: Batch, golds: Sequence[Ints]) -> Tensor:
        return self._loss(vectors, batch, [gold[:, 0] for gold in golds])

    def state(self) -> State:
        combinations = self.tagger.combinations
        if not self._is_first or combinations is None:
            return {}
        layers = [task.name for task in self.tagger.layers]
        return {"layers": layers, "combinations": sorted(combinations.rows)}

    def restore(self, state: State) -> None:
        if self._is_first:
            self.tagger.combinations = None
            if "combinations" in state:
                rows = (dict(zip(state["layers"], r, strict=True)) for r in state["combinations"])
                self.tagger.combinations = Combinations(
                    [row.get(task.name, -1) for task in self.tagger.layers] for row in rows
                )


class MorphologyTask(TagTask):
    """A label is a word's whole set of features."""

    def gold_numbers(self, reference: Reference) -> Ints:
        """In a sentence with features, a word without any has the empty set, not a missing one."""
        names, ids = reference.column(MORPH)
        sentences = reference.sentences
        has_features = np.array([name not in ("", NO_FEATURES) for name in names], dtype=bool)[ids]
        if not has_features.any() and not len(self.labels):
            return np.full(len(ids), -1)
        annotated = np.logical_or.reduceat(has_features, sentences.bounds[:-1])
        known = np.repeat(annotated, sentences.lengths) & reference.is_aligned
        numbers = [self.labels.add(name or NO_FEATURES) for name in names]
        return np.where(known, np.array(numbers, dtype=np.int64)[ids], -1)


class LemmaGold(NamedTuple):
    """A sentence: word `i` has the form, tag and lemma `words[ids[i]]`. No lemma is ""."""

    words: list[tuple[str, Tag, str]]
    ids: Ints


class LemmaTask(WordTask[LemmaGold]):
    """Its labels are edit rules, whose scores settle what a table of lemmas leaves open."""

    # For the next `learn`.
    word_lists: WordLists | None = None
    # A model that was saved without one applies each word's best rule, also after fine-tuning.
    lemmatizer: Lemmatizer | None = None

    def read(self, reference: Reference) -> list[LemmaGold | None]:
        lemmas, lemma_ids = reference.column(LEMMA)
        annotated = np.array([lemma not in NO_LEMMA for lemma in lemmas], dtype=bool)[lemma_ids]
        if not annotated.any():
            return [None] * len(reference.sentences)
        forms = reference.text.forms
        tags, tag_ids = self.tagger.name_tags(self.tagger.gold_tags(reference))
        rows, ids = np.unique(
            (forms.ids * len(tags) + tag_ids) * len(lemmas) + lemma_ids, return_inverse=True
        )
        columns = np.unravel_index(rows, (len(forms.types), len(tags), len(lemmas)))
        words = [
            (plain_spelling(forms.types[form]), tags[tag], lemmas[lemma])
            for form, tag, lemma in zip(*(column.tolist() for column in columns), strict=True)
        ]
        if self.is_ready or self.lemmatizer is not None:
            self._observe(word for word in words if word[2] not in NO_LEMMA)
        sentences = reference.sentences.split(np.where(annotated, ids, -1))
        return [LemmaGold(words, ids) if ids.max() >= 0 else None for ids in sentences]

    def _observe(self, words: Iterable[tuple[str, Tag, str]]) -> None:
        for form, tag, lemma in words:
            if self.lemmatizer is None:
                self.labels.add(find_rule(form, lemma))
            else:
                self.lemmatizer.observe(form, tag, lemma)

    def learn(self, golds: Iterable[LemmaGold]) -> None:
        counts = count_lemmas(golds)
        if self.word_lists is not None and not counts:
            raise ParsekitError(
                "lookups is set, but the training data has no lemmas to learn rules from. Remove "
                "lookups, or check paths.train."
            )
        self.lemmatizer = Lemmatizer.learn(counts, self.word_lists or WordLists(), self.labels)

    def loss(self, vectors: Tensor, batch: Batch, golds: Sequence[LemmaGold]) -> Tensor:
        numbers = [
            np.array([self._rule(words[i]) if i >= 0 else -1 for i in ids.tolist()])
            for words, ids in golds
        ]
        return self._loss(vectors, batch, numbers)

    def _rule(self, word: tuple[str, Tag, str]) -> int:
        return rule_number(self.labels, word[0], word[2])

    def lemmatize(self, vectors: WordVectors, forms: Forms, tags: Ints) -> Forms:
        if self.lemmatizer is None:
            return apply_rules(forms, self.labels.names, self.scorer.best(vectors))
        names, ids = self.tagger.name_tags(tags)
        return self.lemmatizer(forms, names, ids, partial(self.scorer.scores, vectors))

    def state(self) -> State:
        return {} if self.lemmatizer is None else self.lemmatizer.state()

    def restore(self, state: State) -> None:
        if state:
            self.lemmatizer = Lemmatizer.from_state(state, self.labels)
        else:
            self.lemmatizer = (
                None if self.labels else Lemmatizer.learn({}, WordLists(), self.labels)
            )


def count_lemmas(golds: Iterable[LemmaGold]) -> Counts:
    return Counter(words[i] for words, ids in golds for i in ids.tolist() if i >= 0)


def use_word_lists(tasks: Sequence[Task], lookups: Lookups | None) -> None:
    """Give the task that learns lemmas the tables of `lookups`, before it is initialised."""
    learners = [task for task in tasks if isinstance(task, LemmaTask)]
    if lookups is not None and not learners:
        raise ParsekitError('lookups is set, but no lemmas are learned. Add "lemma" to tags.')
    for task in learners:
        task.word_lists = None if lookups is None else WordLists.from_lookups(lookups)


_LAYERS: dict[str, Callable[[Tagger], TagTask]] = {
    "pos": partial(TagTask, "pos", POS, weight=0.3),
    "tag": partial(TagTask, "tag", TAG, weight=0.4),
    "morph": partial(MorphologyTask, "morph", MORPH, weight=0.3, hidden_width=64),
}
TAG_LAYERS = (*_LAYERS, "lemma")


def tag_tasks(names: Sequence[str]) -> list[WordTask]:
    """Return a task for each of the named layers, which share one `Tagger`."""
    for name in names:
        check_choice("An item of tags", name, TAG_LAYERS)
    tagger = Tagger()
    layers = [build(tagger) for name, build in _LAYERS.items() if name in names]
    tagger.layers = [*layers]
    if "lemma" not in names:
        return [*layers]
    tagger.lemmas = lemmas = LemmaTask("lemma", LEMMA, tagger, weight=0.3, hidden_width=64)
    return [*layers, lemmas]
