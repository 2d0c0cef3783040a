"""Docs as flat arrays of words, cut into sentences, and arrays written back onto the Docs."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np
from numpy.typing import NDArray
from spacy.attrs import ORTH, SENT_START, SPACY
from spacy.strings import get_string_id
from spacy.tokens import Doc
from spacy.vocab import Vocab

from ..array_types import Flags, Floats, Hashes, Ints
from ..compat.sentence_starts import write_sentence_starts
from ..errors import ParsekitError, setting
from ..kernels.tables import distinct_keys
from ..networks.batch import Forms

_BLANK_LINE = re.compile(r"(?:\r\n|\r(?!\n)|\n)[^\r\n]*[\r\n]|\u2029")


class Text:
    """The tokens of some Docs, end to end. Its words are the tokens that are not whitespace."""

    def __init__(self, docs: Sequence[Doc]) -> None:
        self.docs = docs
        bounds = [*accumulate(map(len, docs), initial=0)]
        self.token_bounds: Ints = np.array(bounds)
        orths, spaces, preset = self.read([ORTH, SPACY, SENT_START]).T
        keys, ids = distinct_keys(orths)
        types = self._spellings(keys.tolist(), ids)
        # For each token, whitespace too, its spelling's place in `forms.types`.
        self.token_ids: Ints = ids
        # For each token, 1 if it is known to start a sentence, -1 if known not to, else 0.
        self.preset: Ints = preset.astype(np.int64)
        self.preset[[start for start, end in pairwise(bounds) if start < end]] = 1
        # For each word, its token; then for each Doc, where its words start.
        self.tokens: Ints = np.arange(len(ids))
        self.word_bounds: Ints = self.token_bounds
        self.forms = Forms(types, ids)
        self.orths: Hashes = orths
        self.spaces: Flags = spaces.astype(bool)
        self.whitespace: Ints = ids[:0]
        self._blank_lines: list[int] = []
        self._columns: dict[int, Hashes] = {}
        if any(map(str.isspace, types)):
            self._hide_whitespace()

    def _spellings(self, keys: list[int], ids: Ints) -> list[str]:
        if len(self.vocabs) == 1:
            return [*map(self.vocabs[0].strings.__getitem__, keys)]
        # Each spelling is looked up in a Doc that holds it.
        holders = np.empty(len(keys), dtype=np.int64)
        holders[ids] = np.arange(len(ids))
        owners = self.token_bounds.searchsorted(holders, side="right") - 1
        pairs = zip(owners.tolist(), keys, strict=True)
        return [self.docs[owner].vocab.strings[key] for owner, key in pairs]

    def _hide_whitespace(self) -> None:
        types, ids = self.forms.types, self.token_ids
        is_space = np.array([*map(str.isspace, types)])[ids]
        self.whitespace, self.tokens = is_space.nonzero()[0], (~is_space).nonzero()[0]
        self.word_bounds = self.tokens.searchsorted(self.token_bounds)
        self.forms, self.orths = Forms(types, ids[self.tokens]), self.orths[self.tokens]
        before_whitespace = np.append(is_space[1:], False)
        before_whitespace[self.token_bounds[self.token_bounds > 0] - 1] = False  # the next Doc's
        self.spaces = (self.spaces | before_whitespace)[self.tokens]
        self._blank_lines = [
            token for token in self.whitespace.tolist() if _BLANK_LINE.search(types[ids[token]])
        ]

    def __len__(self) -> int:
        return len(self.tokens)

    @cached_property
    def vocabs(self) -> list[Vocab]:
        return list({id(doc.vocab): doc.vocab for doc in self.docs}.values())

    def read(self, attributes: list[int | str]) -> Hashes:
        """[tokens, attributes]."""
        width = len(attributes)
        arrays: list[NDArray] = [doc.to_array(attributes).reshape(-1, width) for doc in self.docs]
        if len(arrays) == 1:
            return arrays[0]
        return np.concatenate(arrays or [np.zeros((0, width), dtype=np.uint64)])

    def words_after(self, tokens: Ints | list[int]) -> Ints:
        """Return the first word at or after each token, where there is one."""
        words = self.tokens.searchsorted(tokens)
        return words[words < len(self)]

    def known_starts(self) -> Ints:
        """Like `preset`, but for each word. A blank line closes an open boundary."""
        starts = self.preset[self.tokens]
        if len(self.whitespace):
            after_blank = self.words_after(self._blank_lines)
            starts[after_blank[starts[after_blank] == 0]] = 1
            starts[self.words_after((self.preset == 1).nonzero()[0])] = 1
        return starts

    def intern(self, label: str) -> int:
        """Return spaCy's key for a label, which outlasts any memory zone."""
        for vocab in self.vocabs:
            vocab.strings.add(label, allow_transient=False)  # type: ignore[call-arg]
        return get_string_id(label)

    def stage(self, attribute: int, values: Hashes) -> None:
        """Set an attribute of every token, once `write` is called."""
        self._columns[attribute] = values

    def write(self, token_starts: Flags) -> None:
        """Write the staged attributes and the sentence starts, a whole Doc at a time."""
        attributes: list[int | str] = list(self._columns)
        table = np.array([*self._columns.values()]).T
        for doc, start, end in self.each_doc():
            if start < end:
                if attributes:
                    doc.from_array(attributes, table[start:end])  # type: ignore[arg-type]
                write_sentence_starts(doc, token_starts[start:end])

    def each_doc(self) -> Iterator[tuple[Doc, int, int]]:
        """Yield each Doc with the range of its tokens."""
        bounds = self.token_bounds.tolist()
        return zip(self.docs, bounds, bounds[1:], strict=False)


@dataclass
class Sentences:
    """What the tasks parse: sentence `s` is the words from `bounds[s]` up to `bounds[s + 1]`.

    Under `on_long = "split"`, a sentence that `continues` is a later part of the one before it.
    """

    text: Text
    bounds: Ints
    continues: Flags

    def __len__(self) -> int:
        return len(self.continues)

    @cached_property
    def lengths(self) -> Ints:
        return self.bounds[1:] - self.bounds[:-1]

    @cached_property
    def first_words(self) -> Ints:
        """For each word, the first word of its sentence."""
        return self.bounds[:-1].repeat(self.lengths)

    @cached_property
    def token_starts(self) -> Flags:
        """For each token, whether it starts a sentence of the Doc. A preset start never moves."""
        text = self.text
        starts = text.preset == 1
        found = np.zeros(len(text), dtype=bool)
        found[self.bounds[:-1][~self.continues]] = True
        if len(text.whitespace):
            found[text.words_after(starts.nonzero()[0])] = False
        starts[text.tokens[found]] = True
        return starts

    def split(self, values: NDArray) -> list[NDArray]:
        """Cut one value a word into sentences."""
        bounds = self.bounds.tolist()
        return [values[start:end] for start, end in pairwise(bounds)]

    def describe(self, index: int) -> str:
        """Name a sentence in a message."""
        forms, start, end = self.text.forms, self.bounds[index], self.bounds[index + 1]
        opening = " ".join(forms.types[i][:30] for i in forms.ids[start : min(start + 8, end)])
        return f'"{opening}{" ..." if end > start + 8 else ""}"'


def segment(
    text: Text,
    known: Ints,
    score_starts: Callable[[], Floats],
    *,
    max_length: int,
    split_long: bool,
) -> Sentences:
    """Keep the `known` boundaries, decide the open ones, and hold sentences to `max_length`."""
    is_open = known == 0
    scores = score_starts() if is_open.any() else np.zeros(len(text), dtype=np.float32)
    is_bound = np.ones(len(text) + 1, dtype=bool)
    is_bound[:-1] = np.where(is_open, scores, known) > 0
    bounds = is_bound.nonzero()[0]
    sentences = Sentences(text, bounds, np.zeros(len(bounds) - 1, dtype=bool))
    cuts = []
    for index in (sentences.lengths > max_length).nonzero()[0].tolist():
        start, end = bounds[index : index + 2]
        while end - start > max_length:
            choices = start + 1 + np.flatnonzero(is_open[start + 1 : start + max_length + 1])
            if len(choices):
                # From the far half if possible, so that no part is very short.
                choices = choices[choices >= min(start + max_length // 2, choices[-1])]
                start = choices[scores[choices].argmax()]
            elif split_long:
                parts = -(-(end - start) // max_length)
                start += -(-(end - start) // parts)
            else:
                raise ParsekitError(
                    f"The sentence {sentences.describe(index)} has {sentences.lengths[index]} "
                    f"words, but max_length is {max_length}. Raise {setting('max_length')}, or set "
                    f"{setting('on_long', 'split')} to parse it in parts."
                )
            cuts.append(start)
    if not cuts:
        return sentences
    bounds = np.union1d(bounds, cuts)
    return Sentences(text, bounds, known[bounds[:-1]] == -1)
