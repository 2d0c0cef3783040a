"""The one table in which the tokenizer keeps what it has worked out, and Docs made from its rows.

spaCy's own cache is small, and stops filling for the rest of a text at its first special case.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import compress, count
from typing import Any

from spacy.tokens import Doc
from spacy.vocab import Vocab

from ..annotations.multiword import MULTIWORD, MultiwordToken
from ..compat.lexemes import speed_up_lexemes
from ..compat.user_data import extension_key
from .splitter import Note, Words
from .templates import MAX_LENGTH, Templates, stand_in

_MAX_ROWS = 60_000


class ChunkTable(dict[Any, Any]):
    """Fills a row when it is first looked up. When full, it keeps only its oldest quarter.

    What a text shows first is what is commonest, so those rows are the best to keep.

    A chunk's row has three cells for each token: its word, whether a space follows, and its norm
    and multiword mark if it has either. The row of `(function, text)` is `function(text)`.
    Rows never change, so threads can share them, and the garbage collector stops visiting them.
    """

    def __init__(
        self,
        vocab: Vocab,
        split: Callable[[str], Words],
        templates: Templates | None,
        split_multiwords: bool = True,
    ) -> None:
        self.vocab: Any = vocab
        self.split, self.templates, self.split_multiwords = split, templates, split_multiwords
        speed_up_lexemes(vocab)

    def __missing__(self, key: Any) -> Any:
        if type(key) is tuple:
            function, text = key
            row = function(text)
        else:
            # Ids are faster than strings, but one from a memory zone names nothing after it.
            text, in_zone = key, self.vocab.in_memory_zone
            row = self._row(key, str if in_zone else self.vocab.strings.add)
            if self.vocab.in_memory_zone and not in_zone:  # another thread has opened one
                row = self._row(key, str)
        if len(text) <= MAX_LENGTH:
            if len(self) >= _MAX_ROWS:
                while len(self) > _MAX_ROWS // 4 + 1:
                    self.popitem()
            self[key] = row
        return row

    def _row(self, chunk: str, store: Callable[[str], int | str]) -> tuple:
        templates, word = self.templates, chunk.rstrip(" .,;:!?)")
        if templates and templates.is_plain(word):
            if (rest := chunk[len(word) :]) in ("", " "):
                return store(word), rest == " ", False
            if (model := stand_in(word)) != word:
                row = self[model + rest]
                if row[0] in (store(model), model):
                    return store(word), *row[1:]
        if chunk.isspace():
            return store(chunk), False, False
        text = chunk.removesuffix(" ")
        words, notes = templates.split(text, self) if templates else self.split(text)
        if notes and not self.split_multiwords:
            words, notes = _whole_tokens(words, notes)
        cells: list = [False] * (3 * len(words))
        cells[::3], cells[-2] = map(store, words), text != chunk
        for place, norm, mark in notes:
            cells[3 * place + 2] = norm, mark
        return tuple(cells)

    def make_doc(self, chunks: list[str]) -> Doc:
        cells: list = []
        for chunk in chunks:
            cells += self[chunk]
        doc: Any = Doc(self.vocab, cells[::3], cells[1::3])
        notes = cells[2::3]
        for i in compress(count(), notes) if any(notes) else ():
            token, (norm, mark) = doc[i], notes[i]
            if norm:
                token.norm_ = norm
            if mark:
                doc.user_data[extension_key(MULTIWORD, token.idx)] = mark
        return doc


def _whole_tokens(words: Sequence[str], notes: Sequence[Note]) -> Words:
    """Put the words of each multiword token together again."""
    tokens, kept, end = list(words), [], 0
    for place, norm, mark in notes:
        start = place - (len(words) - len(tokens))
        if mark:
            token = MultiwordToken.from_mark(mark)
            end = place + len(token.pieces)
            tokens[start : start + len(token.pieces)] = [token.surface]
        elif place >= end:
            kept.append((start, norm, mark))
    return tokens, kept
