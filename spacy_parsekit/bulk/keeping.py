"""Parsing that keeps what a CoNLL-U sentence has already, and fills in the rest."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc

from ..annotations.confidence import HEAD_PROB
from ..annotations.multiword import find_marks
from ..annotations.own_labels import IN_TAG, OWN_POS, OWN_ROOT, SHARED, UD_ROOT
from ..compat.user_data import extension_key, user_data
from ..components.pipeline import parsers_of
from ..errors import ParsekitError, setting
from ..formats.conllu import DEPREL, Sentence
from ..parsers.constraints import constrain
from ..treebanks.conllu.reading import make_doc, tokens_of

_TAGS: list[int | str] = ["LEMMA", "POS", "TAG", "MORPH"]


class Given:
    """A sentence's annotation, and a `doc` to parse that has it as tags and constraints."""

    def __init__(self, sentence: Sentence, nlp: Language, known_labels: set[str]) -> None:
        self.doc = doc = make_doc([sentence], nlp.vocab)
        tokens, words = tokens_of(sentence), [token for token in doc if not token.is_space]
        self._heads, self._labels = {}, {}
        for token, word, head, tag in zip(
            words, tokens.first_words(), tokens.heads, tokens.pos, strict=False
        ):
            if head >= 0:
                self._heads[token.i] = words[head - 1].i if head else token.i
            if (label := sentence.words[word][DEPREL]) != "_":
                self._labels[token.i] = token.dep_ or label
            if not token.morph:
                token.set_morph(None)  # type: ignore[attr-defined]
            if tag.endswith(IN_TAG):
                token.tag = 0
        self._tags = doc.to_array(_TAGS)
        # The parser's mark for a shared token may have tags that the sentence lacks.
        self._marks = {key: mark for key, mark in doc.user_data.items() if key[1] != SHARED}
        self._is_whole = len(self._heads) == len(self._labels) == len(words)
        if not self._is_whole:  # a whole tree is put back, so any parser will do
            labels = {i: label for i, label in self._labels.items() if label in known_labels}
            constrain(doc, heads=self._heads, labels=labels)

    def restore(self, doc: Doc) -> Doc:
        """Put back whatever the pipeline has replaced."""
        if not self._is_whole and any(doc[i].head.i != head for i, head in self._heads.items()):
            raise ParsekitError(
                f"some heads or labels are _, and this parser cannot keep the given heads. With "
                f"{setting('keep')}, use a pipeline that has parsekit_biaffine or parsekit_joint."
            )
        starts: Any = doc.to_array("SENT_START")
        tags = np.where(self._tags, self._tags, doc.to_array(_TAGS))
        own_pos = find_marks(self._marks, OWN_POS)
        tags[[token.idx in own_pos for token in doc], _TAGS.index("POS")] = 0
        arcs = doc.to_array(["HEAD", "DEP"])
        for i, head in self._heads.items():
            arcs[i, 0] = (head - i) % 2**64
        for i, label in self._labels.items():
            if arcs[i, 0] or i in self._heads:
                arcs[i, 1] = doc.vocab.strings.add(label)
        doc.from_array([*_TAGS, "HEAD", "DEP"], np.hstack([tags, arcs]))  # type: ignore[arg-type]
        doc.from_array(["SENT_START"], starts)
        # These were of the parser's tree.
        for name in (HEAD_PROB, OWN_ROOT) if self._is_whole else ():
            for token in doc:
                user_data(doc).pop(extension_key(name, token.idx), None)
        doc.user_data.update(self._marks)
        return doc


def parse_keeping(sentences: Sequence[Sentence], nlp: Language) -> list[Doc]:
    known = {UD_ROOT}.union(*(parser.labels for parser in parsers_of(nlp)))
    givens = [Given(sentence, nlp, known) for sentence in sentences]
    docs = nlp.pipe((given.doc for given in givens), batch_size=len(givens))
    return [given.restore(doc) for given, doc in zip(givens, docs, strict=True)]
