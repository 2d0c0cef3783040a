"""Any pipeline as the teacher of one treebank: its words and sentences, and only its labels."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc

from ...annotations.multiword import copy_words, find_marks
from ...annotations.own_labels import OWN_POS, OWN_ROOT, SHARED, UD_ROOT
from ...compat.sentence_starts import write_sentence_starts
from ...compat.user_data import is_extension_key
from ...errors import ParsekitError
from ...text.labels import CHAIN
from ...trees import ROOT

# By layer. The last is a span group.
_ATTRIBUTES = {"dependencies": "DEP", "pos": "POS", "tag": "TAG", "morph": "MORPH"}
_PHRASES = "constituents"
# A teacher has a scheme of its own if the treebank lacks the labels of more of its arcs or phrases.
_FOREIGN_SHARE = 0.1
_BARRED = -1000.0


class Inventory:
    """The labels that some Docs have, by layer."""

    def __init__(self, docs: Iterable[Doc]) -> None:
        self.counts = {name: Counter[str]() for name in (*_ATTRIBUTES, _PHRASES, "roots")}
        self.counts["roots"][UD_ROOT] = 1
        for doc in docs:
            for name, column in zip(_ATTRIBUTES, _columns(doc), strict=True):
                self.counts[name].update(doc.vocab.strings[key] for key in column.tolist() if key)
            self.counts[_PHRASES].update(span.label_ for span in doc.spans.get(_PHRASES, ()))
            for name, mark in ("pos", OWN_POS), ("roots", OWN_ROOT):
                self.counts[name].update(find_marks(doc.user_data, mark).values())
        self.counts["dependencies"].pop(ROOT, None)
        bundles = [own.split("|") for own in self.counts["morph"] if own != "_"]
        self._features = {feature for own in bundles for feature in own}
        self._kinds = {frozenset(f.partition("=")[0] for f in own) for own in bundles}

    def has(self, layer: str, label: str) -> bool:
        """A small treebank shows few of its combinations of features, so others like them count."""
        if layer == "morph":
            features = label.split("|")
            kind = frozenset(feature.partition("=")[0] for feature in features)
            is_alike = kind in self._kinds and self._features.issuperset(features)
            return is_alike or (label == "_" and bool(self._kinds))
        parts = label.split(CHAIN) if layer == _PHRASES else [label]
        return all(part in self.counts[layer] for part in parts)

    def nearest(self, layer: str, label: str) -> str:
        """Return the label, or a relation without its subtype, or else "", which adds no loss."""
        base = label.partition(":")[0] if layer == "dependencies" else label
        return next((own for own in (label, base) if own == ROOT or self.has(layer, own)), "")


def _columns(doc: Doc) -> np.ndarray:
    return doc.to_array([*_ATTRIBUTES.values()]).reshape(-1, len(_ATTRIBUTES)).T


def words_and_sentences(doc: Doc) -> Doc:
    return write_sentence_starts(copy_words(doc), [bool(token.is_sent_start) for token in doc])


class Teacher:
    """`gold` is the treebank that the student follows. It shares the pipeline's vocabulary."""

    def __init__(self, nlp: Language, gold: list[Doc]) -> None:
        self.nlp, self.labels = nlp, Inventory(gold)
        found = Inventory(nlp.pipe(map(words_and_sentences, gold[:: 1 + len(gold) // 60]))).counts
        trees = [name for name in ("dependencies", _PHRASES) if self.labels.counts[name]]
        if not (given := [name for name in trees if found[name]]):
            raise ParsekitError(f"The teacher gives no {' or '.join(trees)}. Choose another.")
        self.has_own_labels = any(
            sum(n for label, n in found[name].items() if not self.labels.nearest(name, label))
            > _FOREIGN_SHARE * found[name].total()
            for name in given
        )
        for _, component in () if self.has_own_labels else nlp.pipeline:
            if networks := getattr(component, "networks", None):
                self._bar_other_labels(networks)

    def _bar_other_labels(self, networks: Any) -> None:
        """Have one of our parsers give its best label among the treebank's, not a helper's."""
        arrays, changed = networks.weights.arrays(), {}
        for layer in networks.layers:
            names = [f"{layer.name}.{output}.bias" for output in ("labels", "output")]
            name = next((own for own in names if f"scorers.{own}" in arrays), None)
            if (
                name
                and layer.name in self.labels.counts
                and layer.kind in ("arcs", "spans", "tags")
            ):
                barred = np.array([not self.labels.has(layer.name, own) for own in layer.labels])
                changed[name] = arrays[f"scorers.{name}"] + np.float32(_BARRED) * barred
                if barred.all():  # its scores must not sway the choice of the other tags
                    weight = name.replace("bias", "weight")
                    changed[weight] = np.zeros_like(arrays[f"scorers.{weight}"])
        networks.replace_scorers(changed)

    def __call__(self, docs: Iterable[Doc], splitter: Language | None = None) -> Iterator[Doc]:
        """Annotate Docs. Their open sentence boundaries are decided by `splitter`, if given."""
        if splitter:
            docs = map(words_and_sentences, splitter.pipe(docs))
        for doc in self.nlp.pipe(docs):
            yield doc if self.has_own_labels else self._in_the_treebanks_labels(doc)

    def _in_the_treebanks_labels(self, doc: Doc) -> Doc:
        """Lemmas are left out: the student takes those from the treebank and the word lists."""
        columns, strings = _columns(doc), doc.vocab.strings
        for name, column in zip(_ATTRIBUTES, columns, strict=True):
            for key in np.unique(column[column != 0]).tolist():
                label = self.labels.nearest(name, strings[key]) * bool(self.labels.counts[name])
                column[column == key] = strings.add(label)
        starts = doc.to_array("SENT_START")
        table: Any = np.column_stack([*columns, np.zeros_like(starts)])
        write_sentence_starts(doc.from_array([*_ATTRIBUTES.values(), "LEMMA"], table), starts)
        for key, value in list(doc.user_data.items()):
            is_foreign = is_extension_key(key, OWN_POS) and not self.labels.has("pos", value)
            if is_foreign or is_extension_key(key, SHARED):
                del doc.user_data[key]
        spans = doc.spans.pop(_PHRASES, ())
        if kept := [span for span in spans if self.labels.has(_PHRASES, span.label_)]:
            doc.spans[_PHRASES] = kept
        return doc
