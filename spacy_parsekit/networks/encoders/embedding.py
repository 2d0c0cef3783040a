"""Word vectors summed from the word itself, its affixes and its shape."""

from __future__ import annotations

import re
import struct
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import lru_cache
from string import ascii_letters, digits
from typing import NamedTuple
from zlib import crc32

import numpy as np
import torch
from torch import Tensor, nn

from ...array_types import Floats, Ints
from ...errors import ParsekitError
from ...kernels.tables import find_first_column, normalised_sums
from ..batch import Batch, to_numpy
from ..layers import Packable
from .spelling import may_be_disguised, plain_punctuation, plain_spelling
from .vectors import StaticVectors, WordVectors

FEATURES = 8
UNKNOWN = 0
# What an embedding that merges emoji reads each one as.
EMOJI = "🙂"
_EMOJI = re.compile("[\u2600-\u27bf\u2b50\U0001f000-\U0001faff]")
_NORM_EPSILON = 1e-5

_RUNS = re.compile(r"(.)\1{2,}")
_ASCII_SHAPES = bytes.maketrans(
    (ascii_letters + digits).encode(), b"x" * 26 + b"X" * 26 + b"d" * 10
)
_HASHES = struct.Struct(f"={FEATURES}I")


def _letter_kinds(form: str) -> bytes:
    if form.isascii():
        return form.encode().translate(_ASCII_SHAPES)
    kinds = (
        "X" if c.isupper() else "x" if c.isalpha() else "d" if c.isdigit() else c for c in form
    )
    return "".join(kinds).encode()


@lru_cache(maxsize=1 << 12)
def _shape_hash(kinds: bytes) -> int:
    return crc32(_RUNS.sub(r"\1\1", kinds.decode())[:8].encode(), 7)


@lru_cache(maxsize=1 << 13)
def _plain_hashes(form: str) -> bytes:
    return _hashes(plain_spelling(form))


def _hashes(form: str) -> bytes:
    # Saved weights depend on these features, their order and their seeds.
    word = form.lower()
    return _HASHES.pack(
        crc32(word.encode()),
        crc32(word[:3].encode(), 1),
        crc32(word[:5].encode(), 2),
        crc32(word[-1:].encode(), 3),
        crc32(word[-2:].encode(), 4),
        crc32(word[-3:].encode(), 5),
        crc32(word[-4:].encode(), 6),
        _shape_hash(_letter_kinds(form)),
    )


def spelling_hashes(forms: Sequence[str]) -> Ints:
    """[forms, FEATURES]: hashes of the lower-cased word, two prefixes, four suffixes, the shape."""
    packed = np.frombuffer(b"".join(map(_plain_hashes, forms)), dtype=np.uint32)
    return packed.reshape(-1, FEATURES).astype(np.int64)


class _Arrays(NamedTuple):
    """The weights of a `WordEmbedding`, as NumPy reads them."""

    known: Ints
    table: Floats
    gain: Floats
    bias: Floats


class WordEmbedding(Packable):
    """One table: a row for unknown words, a row for each known word, then hashed rows.

    Without a vocabulary, as under spaCy's `tok2vec` component, which shows its model only ten
    Docs, whole words are hashed like their affixes.
    """

    known: Tensor
    merges_emoji: Tensor | None

    def __init__(
        self,
        width: int,
        *,
        max_words: int,
        hashed_rows: int,
        dropout: float,
        affix_dropout: float = 0.0,
    ) -> None:
        super().__init__()
        self.width = width
        self.max_words = max_words
        self.hashed_rows = hashed_rows
        self.dropout = dropout
        self.affix_dropout = affix_dropout
        self.norm = nn.LayerNorm(width, eps=_NORM_EPSILON)
        self.register_buffer("known", torch.zeros(0, dtype=torch.int64))
        self.table = nn.Parameter(torch.zeros(0, width))
        self.vectors: WordVectors | None = None
        self.register_buffer("merges_emoji", None)

    def learn_words(self, counts: Mapping[str, int]) -> None:
        """Start afresh, with a row for each of the commonest words seen twice or more."""
        totals: Counter[int] = Counter()
        for key, count in zip(spelling_hashes(list(counts))[:, 0], counts.values(), strict=True):
            totals[int(key)] += count
        known = sorted(key for key, count in totals.most_common(self.max_words) if count > 1)
        self.known = torch.tensor(known, dtype=torch.int64, device=self.known.device)
        self.table = nn.Parameter(self.table.new_empty(self._rows(), self.width).normal_(std=0.05))
        self.norm.reset_parameters()
        self.vectors = self.merges_emoji = self._packed = None

    def merge_emoji(self) -> None:
        """Read all emoji as one word from now on, so that a few examples teach every one."""
        self.merges_emoji = self.known.new_ones(())

    def take_vectors(self, vectors: StaticVectors) -> None:
        """Add a learned map of these pretrained vectors to the embedding."""
        self.vectors = WordVectors(self.width, dropout=self.dropout)
        self.vectors.take(vectors)

    def _rows(self) -> int:
        return 1 + len(self.known) + self.hashed_rows

    def _load_from_state_dict(self, state: dict[str, Tensor], prefix: str, *args: object) -> None:
        self._packed = None
        self.known = self.known.new_empty(len(state[prefix + "known"]))
        # A table that never learned words, as beside a written grammar, is saved empty.
        rows = self._rows() if len(state[prefix + "table"]) else 0
        self.table.data = self.table.new_empty(rows, self.width)
        self.merges_emoji = self.known.new_ones(()) if prefix + "merges_emoji" in state else None
        has_vectors = prefix + "vectors.table" in state
        self.vectors = WordVectors(self.width, dropout=self.dropout) if has_vectors else None
        super()._load_from_state_dict(state, prefix, *args)

    def pack(self) -> _Arrays:
        weights = (self.table, self.norm.weight, self.norm.bias)
        return _Arrays(self.known.cpu().numpy().copy(), *map(to_numpy, weights))

    def embed_types(self, forms: Sequence[str]) -> Floats:
        """[forms, width]: what `forward` gives each spelling at parse time, computed in NumPy."""
        _, table, gain, bias = self.packed()
        if not len(table):
            raise ParsekitError("The encoder has no weights yet. Call nlp.initialize first.")
        vectors = normalised_sums(table, self.rows_of(forms), gain, bias, _NORM_EPSILON)
        if self.vectors is not None:
            vectors += self.vectors.embed_types(forms)
        return vectors

    def rows_of(self, forms: Sequence[str]) -> Ints:
        """[forms, FEATURES]: the rows of the table that are summed for each spelling."""
        letters = "".join(forms)
        if self.merges_emoji is not None and _EMOJI.search(letters):
            forms = [EMOJI if _EMOJI.match(form) else form for form in forms]
        hashes = spelling_hashes(forms)
        known = self.packed().known
        if may_be_disguised(letters):
            _restore_known_spellings(forms, hashes, known)
        rows = 1 + len(known) + hashes % self.hashed_rows
        if len(known):
            rows[:, 0] = hashes[:, 0]
            find_first_column(rows, known)  # a word that is not found gets 0, which is UNKNOWN
        return rows

    def _embed(self, rows: Tensor) -> Tensor:
        return self.norm(nn.functional.embedding_bag(rows, self.table, mode="sum"))

    def forward(self, batch: Batch) -> Tensor:
        """[sentences, words, width]."""
        ids, memo = batch.forms.ids[batch.positions], batch.forms.memo
        if self.training:
            rows = self.rows_of(batch.forms.types)[ids.ravel()]
            rows[np.random.random(len(rows)) < self.dropout, 0] = UNKNOWN
            if self.affix_dropout:
                # An affix that training never saw falls on some other affix's row.
                affixes = rows[:, 1:-1]
                unseen = np.random.random(affixes.shape) < self.affix_dropout
                affixes[unseen] = np.random.randint(1 + len(self.known), self._rows(), unseen.sum())
            vectors = self._embed(batch.tensor(rows))
        else:
            if self not in memo:
                memo[self] = self._embed(batch.tensor(self.rows_of(batch.forms.types)))
            vectors = memo[self].index_select(0, batch.tensor(ids.ravel()))
        vectors = vectors.view(*ids.shape, self.width)
        return vectors if self.vectors is None else vectors + self.vectors(batch)


def _restore_known_spellings(forms: Sequence[str], hashes: Ints, known: Ints) -> None:
    """A model of format 1 may have learned `-LRB-` or a ligature as it is written: read it so."""
    for number, form in enumerate(forms):
        if may_be_disguised(form):
            written = _HASHES.unpack(_hashes(plain_punctuation(form)))
            if written[0] in known:
                hashes[number] = written
