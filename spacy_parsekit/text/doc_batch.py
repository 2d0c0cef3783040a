"""Docs as flat arrays of words, and arrays written back onto the Docs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import accumulate
from operator import attrgetter, methodcaller
from typing import Any

import numpy as np
from spacy.attrs import IDX, LEMMA, MORPH, ORTH, POS, SENT_START, SPACY, TAG
from spacy.strings import get_string_id
from spacy.tokens import Doc
from spacy.vocab import Vocab

from ..array_types import Flags, Hashes, Ints
from ..compat.user_data import extension_key
from .table import BLANK_LINE, PARAGRAPH, SpellingTable
from .word_types import WordTypes

_TAGS = (POS, TAG, MORPH, LEMMA)
_WHITESPACE_TAGS = {POS: "SPACE", TAG: "_SP"}
_STARTS = np.array([-1, 1]).view(np.uint64)


class DocBatch:
    """The tokens of some Docs, end to end. Its words are the tokens that are not whitespace."""

    def __init__(self, docs: Sequence[Doc], table: SpellingTable | None = None) -> None:
        self.docs = docs
        self.vocabs: list[Vocab] = [*dict.fromkeys(map(attrgetter("vocab"), docs))]
        self.strings: list[Any] = [*map(attrgetter("strings"), self.vocabs)]
        self.user_data: list[dict] = [*map(attrgetter("user_data"), docs)]
        bounds = [*accumulate(map(len, docs), initial=0)]
        self.token_bounds: Ints = np.array(bounds)
        columns = self.read([ORTH, SPACY, SENT_START, *_TAGS]).T.copy()
        orths, spaces, self.preset = columns[:3].view(np.int64)
        # For each token, 1 if it is known to start a sentence, -1 if known not to, else 0.
        for start in bounds:
            if start < bounds[-1]:
                self.preset[start] = 1
        # The tags and lemmas that the tokens have already, by attribute; empty if none has any.
        self.given: dict[int, Hashes] = {}
        if columns[3:].nonzero()[0].size:
            self.given.update(zip(_TAGS, columns[3:], strict=True))
        self.page, rows = (table or SpellingTable()).look_up(orths, self._spell)
        self.token_rows: Ints = rows
        # For each word, its token; then for each Doc, where its words start.
        self.tokens: Ints = np.arange(len(rows))
        self.word_bounds: Ints = self.token_bounds
        self.forms = WordTypes(self.page.texts, rows)
        self.orths: Hashes = columns[0]
        # For each word, 1 if whitespace follows it.
        self.spaces: Ints = spaces
        self._gaps = self.page.gaps[rows]
        self.whitespace: Ints = self._gaps.nonzero()[0]
        # What `write` will set, for every token.
        self.columns: dict[int, Hashes] = {}
        if len(self.whitespace):
            self._hide_whitespace()

    def _spell(self, keys: list[int]) -> list[str]:
        if len(self.vocabs) == 1:
            return [*map(self.strings[0].__getitem__, keys)]
        return [next(store[key] for store in self.strings if key in store) for key in keys]

    def _hide_whitespace(self) -> None:
        self.tokens = (self._gaps == 0).nonzero()[0]
        self.word_bounds = self.tokens.searchsorted(self.token_bounds)
        self.forms = WordTypes(self.forms.types, self.forms.ids[self.tokens])
        self.orths = self.orths[self.tokens]
        before_whitespace = np.append(self._gaps[1:] > 0, False)
        before_whitespace[self.token_bounds[self.token_bounds > 0] - 1] = False  # the next Doc's
        self.spaces = (self.spaces | before_whitespace)[self.tokens]

    def __len__(self) -> int:
        return len(self.tokens)

    def read(self, attributes: list[int | str]) -> Hashes:
        """[tokens, attributes]."""
        arrays = [*map(methodcaller("to_array", attributes), self.docs)] or [np.zeros(0, np.uint64)]
        return (arrays[0] if len(arrays) == 1 else np.concatenate(arrays)).reshape(
            -1, len(attributes)
        )

    def words_after(self, tokens: Ints) -> Ints:
        """Return the first word at or after each token, where there is one."""
        words = self.tokens.searchsorted(tokens)
        return words[words < len(self)]

    def known_starts(self) -> Ints:
        """Like `preset`, but for each word. A blank line closes an open boundary."""
        starts = self.preset[self.tokens]
        if len(self.whitespace):
            after_blank = self.words_after((self._gaps > BLANK_LINE).nonzero()[0])
            starts[after_blank[starts[after_blank] == 0]] = 1
            starts[self.words_after((self.preset == 1).nonzero()[0])] = 1
        return starts

    def gaps(self) -> Ints:
        """For each word, what follows it: one of the gaps of `text.table`."""
        gaps = self.spaces.copy()
        if len(self.whitespace):
            words, kinds = (
                self.tokens.searchsorted(self.whitespace) - 1,
                self._gaps[self.whitespace],
            )
            np.maximum.at(gaps, words[words >= 0], kinds[words >= 0] % BLANK_LINE)
        if len(gaps):
            gaps[self.word_bounds - 1] = PARAGRAPH
        return gaps

    def intern(self, label: str) -> int:
        """Return spaCy's key for a label, which outlasts any memory zone."""
        for strings in self.strings:
            strings.add(label, allow_transient=False)
        return get_string_id(label)

    def mark(self, name: str, values: Mapping[int, str]) -> list[int]:
        """Give words a mark in `user_data`, unless they have one. Return those that get it."""
        offsets, marked = self.read([IDX])[self.tokens, 0].tolist(), []
        owners = self.word_bounds.searchsorted([*values], side="right") - 1
        for (word, value), owner in zip(values.items(), owners.tolist(), strict=True):
            if (key := extension_key(name, offsets[word])) not in (marks := self.user_data[owner]):
                marks[key] = value
                marked.append(word)
        return marked

    def fill_in(self, columns: dict[int, Hashes]) -> None:
        """Add columns of tags or lemmas for the words that have none, and tag the whitespace."""
        if not self.given and not len(self.whitespace):
            self.columns.update(columns)
            return
        for attribute, values in columns.items():
            column = self.given.get(attribute, np.zeros(len(self.preset), dtype=np.uint64)).copy()
            kept = column[self.tokens]
            column[self.tokens] = np.where(kept, kept, values)
            if len(self.whitespace) and attribute in _WHITESPACE_TAGS:
                key = self.intern(_WHITESPACE_TAGS[attribute])
                column[self.whitespace[column[self.whitespace] == 0]] = key
            self.columns[attribute] = column

    def write(self, token_starts: Flags) -> None:
        """Write the `columns`, a whole Doc at a time.

        Sentence starts go last, since spaCy derives others from heads, wrongly where arcs cross.
        """
        attributes: list[int | str] = list(self.columns)
        table, starts = np.array([*self.columns.values()]).T, _STARTS.take(token_starts)
        bounds = self.token_bounds.tolist()
        for doc, start, end in zip(self.docs, bounds, bounds[1:], strict=False):
            if start < end:
                if attributes:
                    doc.from_array(attributes, table[start:end])  # type: ignore[arg-type]
                doc.from_array([SENT_START], starts[start:end])  # type: ignore[arg-type]
