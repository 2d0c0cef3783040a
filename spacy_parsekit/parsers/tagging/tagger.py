"""From the vectors of some words to their tags and lemmas, as flat arrays."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from spacy.attrs import LEMMA, MORPH, POS, TAG

from ...array_types import Hashes, Ints
from ...kernels.tables import distinct_keys
from ...networks.batch import Forms
from ...networks.rows import Rows
from ...networks.scorers.tags import TagScorer, WordVectors
from ..base import Labels
from ..gold import Reference
from ..lemmas.table import Tag
from ..sentences import Text
from .combinations import Combinations, tag_codes, tags_of_codes

_TAG_ATTRIBUTES = (POS, TAG, MORPH)
_WHITESPACE_TAGS = {POS: "SPACE", TAG: "_SP"}
NO_FEATURES = "_"


class Layer(Protocol):
    """What a tagger asks of the task for UPOS, XPOS or features."""

    name: str
    attribute: int
    labels: Labels

    @property
    def is_ready(self) -> bool: ...

    @property
    def scorer(self) -> TagScorer: ...

    def gold_numbers(self, reference: Reference) -> Ints: ...

    def numbers_of(self, keys: Hashes) -> Ints: ...


class LemmaLayer(Protocol):
    """What a tagger asks of the task for lemmas."""

    @property
    def is_ready(self) -> bool: ...

    def lemmatize(self, vectors: WordVectors, forms: Forms, tags: Ints) -> Forms: ...


class Tagged(NamedTuple):
    """Some words' labels, as [words, layers] with -1 for an untrained layer, and their lemmas."""

    tags: Ints
    lemmas: Forms | None


class Part(NamedTuple):
    """A sentence or a block of them: some of the words that were tagged together."""

    tagged: Tagged
    start: int
    stop: int


class Tagger:
    """Chooses each word's tags as a combination that the training data shows, then its lemma.

    It works on unpadded words, whatever their sentences: `read_given`, `predict`, `write`.
    """

    def __init__(self) -> None:
        self.layers: list[Layer] = []
        self.lemmas: LemmaLayer | None = None
        # A model that was saved without them decides each layer alone, also after fine-tuning.
        self.combinations: Combinations | None = None
        # The tag that each code stands for, as long as the layers keep these labels.
        self._names: dict[int, Tag] = {}
        self._named_labels: list[Labels] = []

    @property
    def first_ready(self) -> Layer | LemmaLayer | None:
        """The task through which the component runs the tagger."""
        for task in (*self.layers, self.lemmas):
            if task and task.is_ready:
                return task
        return None

    def gold_tags(self, reference: Reference) -> Ints:
        """[words, layers], with -1 where a word has no gold label."""
        tags = np.empty((len(reference.text), len(self.layers)), dtype=np.int64)
        for layer, task in enumerate(self.layers):
            tags[:, layer] = task.gold_numbers(reference)
        return tags

    def allow(self, tags: Ints) -> None:
        """Add the combinations of some gold tags."""
        if self.combinations is not None and len(self.layers) > 1:
            first, last = self.layers[0], self.layers[-1]
            if (first.attribute, last.attribute) == (POS, MORPH) and NO_FEATURES in last.labels:
                # A sentence with UPOS and no features gives no loss, but allows no features either.
                tags = tags.copy()
                tags[(tags[:, 0] >= 0) & (tags[:, -1] < 0), -1] = last.labels.add(NO_FEATURES)
            self.combinations.add(tags)

    def name_tags(self, tags: Ints) -> tuple[list[Tag], Ints]:
        """Return the distinct tags of [words, layers] as strings, and each word's among them."""
        if (labels := [task.labels for task in self.layers]) != self._named_labels:
            self._names, self._named_labels = {}, labels
        codes, ids = distinct_keys(tag_codes(tags))
        return [self._names.get(code) or self._name(code) for code in codes.tolist()], ids

    def _name(self, code: int) -> Tag:
        numbers = tags_of_codes(np.array([code]), len(self.layers))[0].tolist()
        names = dict.fromkeys(_TAG_ATTRIBUTES, "")
        for task, number in zip(self.layers, numbers, strict=True):
            names[task.attribute] = task.labels.names[number] if number >= 0 else ""
        features = "" if names[MORPH] == NO_FEATURES else names[MORPH]
        tag = self._names[code] = names[POS], names[TAG], features
        return tag

    def read_given(self, text: Text) -> Ints | None:
        """Return the labels that the words have already, as [words, layers], or None if none has.

        A label that the model does not know says nothing about the others, and is -1 like none.
        """
        if not self.layers:
            return None
        keys = text.read([task.attribute for task in self.layers])
        if not np.count_nonzero(keys):
            return None
        columns = zip(self.layers, keys[text.tokens].T, strict=True)
        return np.stack([task.numbers_of(column) for task, column in columns], axis=1)

    def predict(self, vectors: WordVectors, forms: Forms, given: Ints | None) -> Tagged:
        """`vectors` is [words, width], `forms` has those words, and `given` their known labels."""
        tags = self.choose_tags(vectors) if given is None else self._choose_tags(vectors, given)
        if self.lemmas is None or not self.lemmas.is_ready:
            return Tagged(tags, None)
        return Tagged(tags, self.lemmas.lemmatize(vectors, forms, tags))

    def choose_tags(self, vectors: WordVectors) -> Ints:
        """Return [words, layers]. A block of rows is tagged once, whichever task asks first."""
        memo = vectors.memo if isinstance(vectors, Rows) else {}
        if self not in memo:
            memo[self] = self._choose_tags(vectors, None)
        return memo[self]

    def _choose_tags(self, vectors: WordVectors, given: Ints | None) -> Ints:
        tags = np.full((len(vectors), len(self.layers)), -1)
        for layer, task in enumerate(self.layers):
            if task.is_ready:
                tags[:, layer] = task.scorer.best(vectors)
        if given is not None:
            tags = np.where(given >= 0, given, tags)
        if self.combinations is not None and self.combinations.rows:
            # Where the best labels go together, no other combination has a higher sum.
            words = self.combinations.lacks(tags).nonzero()[0]
            if len(words):
                scores = [
                    task.scorer.scores(vectors, words)
                    if task.is_ready
                    else np.zeros((len(words), 0))
                    for task in self.layers
                ]
                known = np.full_like(tags[words], -1) if given is None else given[words]
                tags[words] = self.combinations.best(scores, known)
        return tags

    def write(self, text: Text, parts: Sequence[Part]) -> None:
        """Stage the predictions for all of the words, in order, where a token has no value yet."""
        tagged = self._join(parts)
        columns = {
            task.attribute: task.labels.hashes(numbers, text.vocabs)
            for task, numbers in zip(self.layers, tagged.tags.T, strict=True)
            if task.is_ready
        }
        if tagged.lemmas is not None:
            for vocab in text.vocabs:
                keys = np.array([*map(vocab.strings.add, tagged.lemmas.types)], dtype=np.uint64)
                columns[LEMMA] = keys[tagged.lemmas.ids]
        fill_in(text, columns)

    def _join(self, parts: Sequence[Part]) -> Tagged:
        if len(parts) == 1:
            return parts[0].tagged
        tags = [np.zeros((0, len(self.layers)), dtype=np.int64)]
        lemmas: list[str] = []
        ids, offsets = [], {}
        for tagged, start, stop in parts:
            tags.append(tagged.tags[start:stop])
            if tagged.lemmas is not None:
                if id(tagged) not in offsets:
                    offsets[id(tagged)] = len(lemmas)
                    lemmas += tagged.lemmas.types
                ids.append(tagged.lemmas.ids[start:stop] + offsets[id(tagged)])
        return Tagged(np.concatenate(tags), Forms(lemmas, np.concatenate(ids)) if ids else None)


def fill_in(text: Text, columns: dict[int, Hashes]) -> None:
    """Stage a value of some attributes for each word that has none, and tag the whitespace."""
    if not columns:
        return
    present = text.read(list(columns))
    is_blank = not len(text.whitespace) and not np.count_nonzero(present)
    for (attribute, values), column in zip(columns.items(), present.T, strict=True):
        if is_blank:
            text.stage(attribute, values)
            continue
        kept = column[text.tokens]
        column[text.tokens] = np.where(kept, kept, values)
        if len(text.whitespace) and attribute in _WHITESPACE_TAGS:
            key = text.intern(_WHITESPACE_TAGS[attribute])
            column[text.whitespace[column[text.whitespace] == 0]] = key
        text.stage(attribute, column)
