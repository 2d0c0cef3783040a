"""The unit that `parsekit parse` works on, and the unparsed Doc that each kind of input gives."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc

from ..compat.sentence_starts import write_sentence_starts
from ..formats.spelling import natural_spaces, unescape_words
from ..formats.text import Passage

Columns = list[tuple[str, bool, bool | None]]


class Document(NamedTuple):
    """A paragraph, a line, a JSONL record, or a treebank's sentence without its annotation."""

    number: int  # among all the input's documents, from 1
    source: str
    line: int | None
    source_format: str
    content: Any
    #: CoNLL-U's marks for the document and the paragraph that start here.
    marks: Sequence[str] = ()
    is_sentence: bool = False

    @property
    def fields(self) -> Mapping[str, str]:
        """A JSONL record's other fields, which each of its sentences carries to the output."""
        return (self.content.fields if isinstance(self.content, Passage) else None) or {}

    def sentence_id(self, sentence: int, total: int) -> str:
        """Name one of the `total` sentences found here, however other documents were parsed."""
        return str(self.number) if self.is_sentence and total == 1 else f"{self.number}-{sentence}"


def from_text(passage: Passage, nlp: Language) -> Doc:
    return nlp.make_doc(passage.text)


def from_line(line: Passage, nlp: Language) -> Doc:
    return _one_sentence(nlp.make_doc(line.text))


def from_tokens(line: Passage, nlp: Language) -> Doc:
    words = [word for word in line.text.replace("\t", " ").split(" ") if word]
    return _one_sentence(Doc(nlp.vocab, words, [True] * (len(words) - 1) + [False]))


def from_words(words: list[str], nlp: Language) -> Doc:
    return _one_sentence(Doc(nlp.vocab, words, natural_spaces(words)))


def from_leaves(leaves: list[str], nlp: Language) -> Doc:
    return _one_sentence(Doc(nlp.vocab, unescape_words(leaves), natural_spaces(leaves)))


def to_columns(doc: Doc) -> Columns:
    return [(token.text, bool(token.whitespace_), token.is_sent_start) for token in doc]


def from_columns(columns: Columns, nlp: Language) -> Doc:
    words, spaces, starts = map(list, zip(*columns, strict=True)) if columns else ([], [], [])
    return Doc(nlp.vocab, words, spaces, sent_starts=starts)


def _one_sentence(doc: Doc) -> Doc:
    return write_sentence_starts(doc, np.arange(len(doc)) == 0)
