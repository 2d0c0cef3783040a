"""Building Docs from chunks, each distinct one of which is split once.

spaCy's own cache is small, and stops filling for the rest of a text at its first special case.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from spacy.tokens import Doc
from spacy.vocab import Vocab

from ..annotations.multiword import MULTIWORD
from ..compat.lexemes import speed_up_lexemes
from ..compat.user_data import extension_key, user_data
from .templates import MAX_CACHED_LENGTH, Note, Split

_MAX_CHUNKS = 30_000

# A `Split` whose words are the vocabulary's ids, where those will last.
_Entry = tuple[tuple[int | str, ...], tuple[bool, ...], tuple[Note, ...]]


class ChunkCache(dict[str, _Entry]):
    """Splits a chunk when it is first looked up, and is emptied when full.

    Entries never change, so threads can share it.
    """

    def __init__(self, vocab: Vocab, split: Callable[[str], Split]) -> None:
        self.vocab, self.split = vocab, split
        speed_up_lexemes(vocab)

    def __missing__(self, chunk: str) -> _Entry:
        entry: _Entry
        entry = words, spaces, notes = self.split(chunk)
        if len(chunk) > MAX_CACHED_LENGTH:
            return entry
        # An id from inside a memory zone names nothing after it.
        vocab: Any = self.vocab
        if not vocab.in_memory_zone:
            add = vocab.strings.add
            ids = (add(words[0]),) if len(words) == 1 else tuple(map(add, words))
            if not vocab.in_memory_zone:  # another thread may have opened one
                entry = ids, spaces, notes
        if len(self) >= _MAX_CHUNKS:
            self.clear()
        self[chunk] = entry
        return entry

    def make_doc(self, chunks: list[str]) -> Doc:
        words: list = []  # spaCy declares a list of strings, and takes ids too
        spaces: list[bool] = []
        noted = []
        for chunk in chunks:
            own_words, own_spaces, notes = self[chunk]
            if notes:
                noted.append((len(words), notes))
            words += own_words
            spaces += own_spaces
        doc = Doc(self.vocab, words, spaces)
        for first, notes in noted:
            for place, _, norm, mark in notes:
                token = doc[first + place]
                if norm:
                    token.norm_ = norm
                if mark:
                    user_data(doc)[extension_key(MULTIWORD, token.idx)] = mark
        return doc
