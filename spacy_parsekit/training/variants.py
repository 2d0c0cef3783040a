"""Sentences as people also type them, which treebanks lack.

They are in lower or upper case, lack their final stop, or have a list's marker or an emoji. A new
word gets labels of the treebank's own or none, so this serves any language and scheme.
"""

from __future__ import annotations

from collections.abc import Callable, Container
from random import Random
from typing import Any

import numpy as np
from spacy.tokens import Doc, Span

from ..annotations.multiword import MULTIWORD
from ..compat.sentence_starts import write_sentence_starts
from ..compat.user_data import extension_key, is_extension_key, user_data

_ATTRIBUTES: list[int | str] = ["HEAD", "DEP", "POS", "TAG", "MORPH"]
_HEAD, _DEP, _POS = range(3)
_MARKERS = ("-", "-", "*", "•", "–", "{}.", "{}.", "{})")
_EMOJI = (0x1F300, 0x1F650)
_SYM, _NUM = "SYM", "NUM"


class Variants:
    """`labels` are the treebank's relations and tags. `tokenize` cuts a list's marker."""

    def __init__(self, labels: Container[str], tokenize: Callable[[str], Doc]) -> None:
        self.labels, self.tokenize, self.random = labels, tokenize, Random(0)

    def __call__(self, doc: Doc) -> Doc:
        """Return a variant of one sentence, without lemmas."""
        random, words = self.random, _Words(doc)
        kind = random.choices(("lower", "upper", "stop", "marker", "emoji"), (4, 1.5, 4, 2, 1.5))[0]
        stop = words.rows[-1].copy() if doc[-1].is_punct and len(doc) > 1 else None
        if kind in ("lower", "upper"):
            words.respell(getattr(str, kind))
        if kind == "marker" and stop is not None and not doc[0].is_punct:
            marker = self.tokenize(random.choice(_MARKERS).format(random.randint(1, 12)))
            for place, token in enumerate(marker):
                row = stop if token.is_punct else self._row(doc, _NUM, "discourse", "nummod")
                words.insert(place, token.text, row, head=0 if place else None)
                words.spaces[place] = place == len(marker) - 1
        if stop is not None and (kind == "stop" or random.random() < 0.35):
            words.drop_last()
        for _ in range(random.choice((1, 1, 2)) if kind == "emoji" else 0):
            words.spaces[-1], row = True, self._row(doc, _SYM, "discourse", "dep")
            words.insert(len(words.forms), chr(random.randrange(*_EMOJI)), row, head=None)
        return words.to_doc()

    def _row(self, doc: Doc, pos: str, *relations: str) -> np.ndarray:
        row, strings = np.zeros(len(_ATTRIBUTES), dtype=np.uint64), doc.vocab.strings
        row[_DEP] = strings.add(next((name for name in relations if name in self.labels), ""))
        row[_POS] = strings.add(pos * (pos in self.labels))
        return row


class _Words:
    """A sentence that can be edited, and keeps its tree, its phrases and its tokens' marks."""

    def __init__(self, doc: Doc) -> None:
        self.vocab, table = doc.vocab, doc.to_array(_ATTRIBUTES)
        self.rows = list(table)
        self.heads = (np.arange(len(doc)) + table[:, _HEAD].astype(np.int64)).tolist()
        self.forms = [token.text for token in doc]
        self.spaces = [bool(token.whitespace_) for token in doc]
        self.spans = {
            key: [(s.start, s.end, s.label) for s in own] for key, own in doc.spans.items()
        }
        self.marks: list[dict[str, Any]] = [{} for _ in doc]
        places = {token.idx: token.i for token in doc}
        for key, value in doc.user_data.items():
            if is_extension_key(key) and key[3] is None and key[2] in places:
                self.marks[places[key[2]]][key[1]] = value

    def respell(self, spell: Callable[[str], str]) -> None:
        self.forms = [*map(spell, self.forms)]
        for marks in self.marks:
            if MULTIWORD in marks:
                marks[MULTIWORD] = spell(marks[MULTIWORD])

    def insert(self, place: int, form: str, row: np.ndarray, head: int | None) -> None:
        """Add a word at either end, under `head` or else the root, and inside the top phrase."""
        size = len(self.forms)
        root = next((i for i, own in enumerate(self.heads) if own == i), 0)
        self.heads.insert(place, root if head is None else head)
        self.heads = [own + (own >= place) for own in self.heads]
        self.rows.insert(place, row)
        self.forms.insert(place, form)
        self.spaces.insert(place, False)
        self.marks.insert(place, {})
        for key, spans in self.spans.items():
            self.spans[key] = [
                (0, size + 1, label)
                if number == 0 and (a, b) == (0, size)
                else (a + (a >= place), b + (b > place), label)
                for number, (a, b, label) in enumerate(spans)
            ]

    def drop_last(self) -> None:
        """Take off the last word, unless it heads another."""
        size = len(self.forms) - 1
        if size not in self.heads[:-1]:
            for column in self.rows, self.heads, self.forms, self.spaces, self.marks:
                del column[-1]
            for key, spans in self.spans.items():
                self.spans[key] = [(a, min(b, size), label) for a, b, label in spans if a < size]

    def to_doc(self) -> Doc:
        doc = Doc(self.vocab, self.forms, self.spaces)
        table: Any = np.array(self.rows)
        table[:, _HEAD] = np.subtract(self.heads, range(len(doc))).astype(np.uint64)
        if not table[:, _DEP].any():
            table[:, _HEAD] = 0
        write_sentence_starts(doc.from_array(_ATTRIBUTES, table), np.arange(len(doc)) == 0)
        for key, spans in self.spans.items():
            doc.spans[key] = [Span(doc, *span) for span in spans]
        for token, marks in zip(doc, self.marks, strict=True):
            for name, value in marks.items():
                user_data(doc)[extension_key(name, token.idx)] = value
        return doc
