"""The task for single words: UPOS, XPOS, features and lemmas."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from spacy.attrs import LEMMA, MORPH, POS, TAG
from spacy.parts_of_speech import IDS as POS_IDS
from spacy.scorer import Scorer
from spacy.training import Example

from ...algorithms.labelling import code_tags
from ...annotations.own_labels import IN_TAG, OWN_POS
from ...array_types import Floats, Hashes, Ints
from ...errors import check_choice
from ...runtime.model import Layer
from ...runtime.scorers.tags import TagScorer, tag_scorer
from ...runtime.weights import Architecture, PerLabel
from ...text.doc_batch import DocBatch
from ...text.sentences import PackedSentences, Sentences
from ..base import PredictedTags, Scores, State, Task
from .combinations import Combinations, tags_of_code
from .lemmas.lemmatizer import Lemmatizer, apply_rules
from .lemmas.table import Tag
from .lemmas.word_lists import WordLists

ATTRIBUTES = {"pos": POS, "tag": TAG, "morph": MORPH, "lemma": LEMMA}
TAG_LAYERS = tuple(ATTRIBUTES)
NO_FEATURES = "_"
_HIDDEN_WIDTHS = {"morph": 64, "lemma": 64}
_ANY = Combinations().build_index()


class TagSlice(NamedTuple):
    """Some words' labels, as [words, layers] with -1 for an untrained layer, and their lemmas."""

    tags: Ints
    lemmas: Hashes | None = None


class TagTask(Task[TagSlice]):
    """Chooses each word's tags as a combination that the training data shows, then its lemma.

    The lemmas' labels are edit rules, whose scores settle what a table of lemmas leaves open.
    """

    name = "tags"
    empty = TagSlice(np.zeros((0, 3), dtype=np.int64))

    def __init__(self, names: Sequence[str]) -> None:
        for name in names:
            check_choice("An item of tags", name, TAG_LAYERS)
        self.layers = [
            Layer(name, "tags", tag_architecture(name)) for name in TAG_LAYERS if name in names
        ]
        self.tag_layers = [layer for layer in self.layers if layer.name != "lemma"]
        self.lemma_layer = self.layers[-1] if "lemma" in names else None
        # Without these each layer is decided alone, and each word takes its best rule.
        self.combinations: Combinations | None = None
        self.lemmatizer: Lemmatizer | None = None

    @property
    def is_ready(self) -> bool:
        return any(layer.size for layer in self.layers)

    def predict(  # type: ignore[override]
        self, scorers: Mapping[str, TagScorer], block: PackedSentences
    ) -> tuple[TagSlice, PredictedTags]:
        """It runs before the other tasks, which get its `PredictedTags`."""
        text, vectors, coarse = block.sentences.text, block.vectors, None
        tags, scores = np.empty((len(self.tag_layers), len(vectors)), dtype=np.int64), []
        for row, layer in zip(tags, self.tag_layers, strict=True):
            scores.append(scorers[layer.name](vectors) if layer.size else vectors[:, :0])
            row[:] = scores[-1].argmax(1) if layer.size else -1
            if coarse is None and layer.size and layer.name != "morph":
                coarse = row
        given = self._read_given(text, block.words) if text.given else None
        own, codes = self._agreeing(tags, scores, None)
        xpos: tuple = ()
        for row, layer in zip(own, self.tag_layers, strict=True):
            if layer.name == "tag" and layer.size:
                xpos = row, layer.labels.names
        predicted = PredictedTags(coarse, *xpos)
        if given is not None:
            own, codes = self._agreeing(np.where(given >= 0, given, tags), scores, given)
        if self.lemma_layer is None or not self.lemma_layer.size:
            return TagSlice(own.T), predicted
        scorer, rules = scorers["lemma"], self.lemma_layer.labels.names
        if self.lemmatizer is None:
            lemmas, ids = apply_rules(block.forms, rules, scorer(vectors).argmax(1))
        else:
            lemmas, ids = self.lemmatizer(text.page, block.ids, codes, self.tag_of, scorer, vectors)
        for strings in text.strings:
            keys = np.fromiter(map(strings.add, lemmas), np.uint64, len(lemmas))
        return TagSlice(own.T, keys[ids]), predicted

    def _agreeing(self, tags: Ints, scores: list[Floats], given: Ints | None) -> tuple[Ints, Ints]:
        """Return [layers, words] and their codes. Best labels that go together cannot be beaten."""
        combinations, found = self.combinations, np.empty((2, tags.shape[1]), dtype=np.int64)
        _, known = (combinations.index or combinations.build_index()) if combinations else _ANY
        if (count := code_tags(tags, known, found)) and combinations:
            tags, words = tags.copy(), found[1, :count]
            own = [*map(itemgetter(words), scores)]
            tags[:, words] = combinations.best(own, None if given is None else given[:, words])
            code_tags(tags, known, found)
        return tags, found[0]

    def _read_given(self, text: DocBatch, words: slice | Ints) -> Ints:
        """[layers, words]. A label that the model does not know is -1, like none."""
        given = np.empty((len(self.tag_layers), len(text.tokens[words])), dtype=np.int64)
        for row, layer in zip(given, self.tag_layers, strict=True):
            numbers = {key: n for n, key in enumerate(layer.labels.keys(text.vocabs).tolist())}
            keys = text.given[ATTRIBUTES[layer.name]][text.tokens[words]].tolist()
            row[:] = [numbers.get(key, -1) for key in keys]
        return given

    def tag_of(self, code: int) -> Tag:
        """Return the UPOS, XPOS and features that a code of `code_tags` stands for."""
        pairs = zip(self.tag_layers, tags_of_code(code, len(self.tag_layers)), strict=True)
        names = {layer.name: layer.labels.names[number] for layer, number in pairs if number >= 0}
        features = names.get("morph", "")
        return names.get("pos", ""), names.get("tag", ""), features * (features != NO_FEATURES)

    def annotate(self, sentences: Sentences, parse: TagSlice) -> None:
        text, columns = sentences.text, {}
        for layer, numbers in zip(self.tag_layers, parse.tags.T, strict=False):
            if layer.size:
                columns[ATTRIBUTES[layer.name]] = layer.labels.keys(text.vocabs)[numbers]
        if POS in columns and not self.tag_layers[0].labels.numbers.keys() <= POS_IDS.keys():
            self._mark_own_tags(text, parse.tags[:, 0], columns)
        text.fill_in(columns if parse.lemmas is None else {**columns, LEMMA: parse.lemmas})

    def _mark_own_tags(self, text: DocBatch, numbers: Ints, columns: dict[int, Hashes]) -> None:
        """Move the tags that `token.pos` cannot hold to where reading a treebank puts them."""
        names = self.tag_layers[0].labels.names
        is_own = np.array([name not in POS_IDS for name in names])[numbers]
        columns[POS][is_own] = 0
        if text.given:
            is_own &= text.given[POS][text.tokens] == 0
        own = {word: names[numbers[word]] for word in np.flatnonzero(is_own).tolist()}
        words = text.mark(OWN_POS, own)
        if TAG not in columns:
            keys = [text.intern(name[:-1]) if name.endswith(IN_TAG) else 0 for name in names]
            columns[TAG] = np.zeros_like(columns[POS])
            columns[TAG][words] = np.array(keys, dtype=np.uint64)[numbers[words]]

    def score(self, examples: Sequence[Example]) -> Scores:
        scores: dict[str, object] = {}
        for layer in self.layers:
            if layer.name in ("pos", "tag") or (layer.name == "lemma" and layer.size):
                scores.update(Scorer.score_token_attr(examples, layer.name))
        return scores

    def state(self, layer: str) -> State:
        if layer == "lemma":
            return {} if self.lemmatizer is None else self.lemmatizer.state()
        if layer != self.layers[0].name or self.combinations is None:
            return {}
        names = [own.name for own in self.tag_layers]
        return {"layers": names, "combinations": sorted(self.combinations.rows)}

    def restore(self, layer: str, state: State) -> None:
        if layer == "lemma":
            rules = self.layers[-1].labels
            self.lemmatizer = Lemmatizer.from_state(state, rules) if state else None
            if not state and not rules:
                self.lemmatizer = Lemmatizer.learn({}, WordLists(), rules)
        elif layer == self.layers[0].name:
            self.combinations = None
            if "combinations" in state:
                rows = (dict(zip(state["layers"], r, strict=True)) for r in state["combinations"])
                self.combinations = Combinations(
                    [row.get(own.name, -1) for own in self.tag_layers] for row in rows
                )


def tag_architecture(name: str) -> Architecture:
    settings = {"hidden_width": _HIDDEN_WIDTHS.get(name, 0)}
    return Architecture("scorers.tags:TagScorer", settings, tag_scorer, {"output.bias": PerLabel()})
