"""A Doc's words and sentences as CoNLL-U counts them: whitespace is no word."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from spacy.tokens import Doc

from ...annotations.multiword import MULTIWORD, MultiwordToken, find_marks
from ...annotations.own_labels import OWN_POS, OWN_ROOT, SHARED, UD_ROOT
from ...formats.conllu import Sentence, parse_sentence
from ...trees import NO_HEAD
from .reading import SOURCE, Tokens, tokens_of

#: Marks the first word of a sentence whose enhanced graph is to be derived from its tree.
ENHANCED = "parsekit_enhanced"


def sentence_starts(doc: Doc) -> list[int]:
    """Return the first token of each sentence. Unlike `doc.sents`, these never cut a tree."""
    words = DocWords(doc)
    return [0, *(words.indices[start] for start in words.boundaries()[1:-1])]


class Source(NamedTuple):
    """A sentence as it was read from a file, and what its Doc held of it then."""

    sentence: Sentence
    tokens: Tokens


class DocWords:
    """The columns of a Doc's tokens that are not whitespace."""

    def __init__(self, doc: Doc) -> None:
        names = ["ORTH", "NORM", "LEMMA", "POS", "TAG", "MORPH", "DEP", "IDX", "HEAD", "SENT_START"]
        table = doc.to_array([*names, "SPACY"]).reshape(len(doc), len(names) + 1)
        lookup: Callable[[int], str] = doc.vocab.strings.__getitem__
        self.lookup = lookup
        all_texts = list(map(lookup, table[:, 0].tolist()))
        self.indices = [i for i, text in enumerate(all_texts) if not text.isspace()]
        kept = table[self.indices]
        self.texts = [all_texts[i] for i in self.indices]
        self.norms = kept[:, 1].tolist()
        self.lemmas, self.pos, self.tags, features, self.labels = (
            list(map(lookup, column)) for column in kept[:, 2:7].T.tolist()
        )
        self.features = ["" if value == "_" else value for value in features]
        self.offsets: list[int] = kept[:, 7].tolist()
        ends = [offset + len(text) for offset, text in zip(self.offsets, self.texts, strict=True)]
        # The end of a Doc counts as a space: the next one does not continue its last word.
        following = [*self.offsets[1:], -1]
        self.gaps = ["" if a == b else " " for a, b in zip(ends, following, strict=False)]
        self.indent = ""  # the whitespace before the first word
        if self.indices and len(self.indices) < len(doc):
            text = doc.text
            self.indent = text[: self.offsets[0]]
            self.gaps = [text[a:b] for a, b in zip(ends, self.offsets[1:], strict=False)]
            self.gaps.append(text[ends[-1] :] or " ")
        numbers = table.view(np.int64)
        self.heads = self._word_heads(numbers[:, 8].tolist(), numbers[:, 6].tolist())
        opened = np.cumsum(numbers[:, 9] == 1)[self.indices]
        self.starts = np.diff(opened, prepend=-1) > 0
        self.multiwords = {
            start: MultiwordToken.from_mark(mark)
            for offset, mark in find_marks(doc.user_data, MULTIWORD).items()
            if (start := self.at(offset)) is not None
        }
        if own_pos := find_marks(doc.user_data, OWN_POS):
            pairs = zip(self.pos, self.offsets, strict=True)
            self.pos = [tag or own_pos.get(offset, "") for tag, offset in pairs]
        own_roots = find_marks(doc.user_data, OWN_ROOT)
        for word in [word for word, head in enumerate(self.heads) if head == word]:
            self.labels[word] = own_roots.get(self.offsets[word], UD_ROOT)
        self.shared = find_marks(doc.user_data, SHARED)
        self.enhanced = find_marks(doc.user_data, ENHANCED)
        self.sources = {}
        for offset, text in find_marks(doc.user_data, SOURCE).items():
            if (start := self.at(offset)) is not None:
                sentence = parse_sentence(text)
                self.sources[start] = Source(sentence, tokens_of(sentence))

    def at(self, offset: int) -> int | None:
        position = bisect_left(self.offsets, offset)
        return position if self.offsets[position : position + 1] == [offset] else None

    def _word_heads(self, distances: list[int], labels: list[int]) -> list[int]:
        """Return each word's head among the words: itself for a root, `NO_HEAD` for none."""
        position = {index: word for word, index in enumerate(self.indices)}
        heads = []
        for word, index in enumerate(self.indices):
            if not labels[index] and not distances[index]:
                heads.append(NO_HEAD)
                continue
            head, steps = index + distances[index], 0
            # Other parsers let whitespace head words.
            while head not in position and distances[head] and steps < len(distances):
                head, steps = head + distances[head], steps + 1
            heads.append(position.get(head, word))
        return heads

    def boundaries(self) -> list[int]:
        """Return where each sentence starts, and where the last ends. No arc crosses these."""
        count = len(self.texts)
        starts = np.append(self.starts, True)
        if any(self.labels):
            # Loading a Doc guesses its sentence starts anew, wrongly where heads are missing.
            for start, (_, read) in self.sources.items():
                end = start + len(read.texts)
                heads = [h if h < 0 else (h or i) + start - 1 for i, h in enumerate(read.heads, 1)]
                if self.texts[start:end] == read.texts and self.heads[start:end] == heads:
                    starts[start:end] = False
                    starts[[start, end]] = True
        own, heads_of = np.arange(count), np.array(self.heads, np.int64)
        heads_of = np.where(heads_of < 0, own, heads_of)
        opening = np.bincount(np.minimum(own, heads_of) + 1, minlength=count + 1)
        closing = np.bincount(np.maximum(own, heads_of) + 1, minlength=count + 1)
        return np.flatnonzero(starts & (np.cumsum(opening - closing) == 0)).tolist()

    def tokens(self, start: int, end: int) -> Tokens:
        heads = [
            NO_HEAD if head < 0 else 0 if head == word else head - start + 1
            for word, head in enumerate(self.heads[start:end], start)
        ]
        multiwords, shared = {}, {}
        for word in range(start, end) if self.multiwords else ():
            if word in self.multiwords and (multiword := self._multiword(word, end)):
                multiwords[word - start] = multiword
            if mark := self.shared.get(self.offsets[word]):
                shared[word - start] = mark
        return Tokens(
            self.texts[start:end],
            self.gaps[start:end],
            multiwords,
            self.lemmas[start:end],
            self.pos[start:end],
            self.tags[start:end],
            self.features[start:end],
            heads,
            self.labels[start:end],
            shared,
        )

    def _multiword(self, start: int, limit: int) -> MultiwordToken | None:
        """Return the multiword token marked at `start`, unless it was retokenized."""
        marked = self.multiwords[start]
        end = start + len(marked.pieces)
        if end > limit or tuple(self.texts[start:end]) != marked.pieces:
            return None
        forms = list(marked.forms)
        for i, text in enumerate(marked.pieces):
            norm = self.lookup(self.norms[start + i])
            if forms[i] != text and norm != text.lower():
                forms[i] = norm
        edited = MultiwordToken(marked.surface, tuple(forms))
        return edited if len(edited.pieces) == len(marked.pieces) else marked
