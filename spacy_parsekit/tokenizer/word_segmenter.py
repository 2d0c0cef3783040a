"""Finding tokens where spaces do not show them: in Chinese or Thai, or in Vietnamese."""

from __future__ import annotations

import unicodedata
import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import accumulate, chain, pairwise, repeat
from typing import Any

import numpy as np
import regex
from numpy.typing import NDArray

from ..algorithms import character_crf as crf
from ..array_types import Flags, Int32s, Ints
from .patterns import TERMINALS
from .rules import CHUNK, CUT

_CASED, _CASELESS = r"\p{Lu}\p{Ll}\p{Lt}", r"\p{Lo}\p{Lm}"
_ADDRESS = (
    r"(?:https?://|www\.)(?:[!#-'*-;=?-Z_a-z~]|\([!-'*-~]*\))+(?<![.,;:!?'])"
    r"|[A-Za-z0-9][A-Za-z0-9._+-]{0,63}@[A-Za-z0-9-]+(?:\.[A-Za-z0-9-]+)+"
)
# Treebanks have too few of these to learn from.
_STANDS_ALONE = regex.compile(rf"\s|[\x1c-\x1f]|{_ADDRESS}|\p{{ExtPict}}|\p{{RI}}").match

_EPOCHS = 12
_RATE = 0.15
_DROPOUT = 0.3
_FOLDS = 10
_SPAN_UNITS = 30
_MAX_TRAINING_UNITS = 1_000_000
_STEPS_PER_NAT = 32  # of the int8 weights
# Letters are units of their own if a token ends between this share of neighbouring ones.
_MIN_CUT_RATE = 0.005
_MIN_SPACED_RATE = 0.002


@dataclass
class WordSegmenter:
    """A CRF over the units of a text, with the treebank's words as features."""

    run_letters: str  # the classes of letter whose runs are single units, as in a pattern
    joins_spaces: bool  # whether a token may hold a space
    words: Ints
    word_folds: Ints
    table: NDArray[np.int8]

    def cuts(self, text: str, forced: Mapping[int, str], table: Mapping[Any, Any]) -> list[int]:
        """Return where each token starts, and where the last ends.

        `forced` has actions by offset, and `table` keeps what is known of each unit.
        """
        units = _units(text, self.run_letters)
        described = map(table.__getitem__, zip(repeat(_describe), units))
        keys, kinds, spaces, alone, is_terminal = _columns(described)
        matches = crf.match_words(keys, np.full(len(units), _FOLDS), self.words, self.word_folds)
        offsets = np.fromiter(accumulate(map(len, units), initial=0), np.int64, len(units) + 1)
        # Of a terminal that was never a token, the model knows nothing.
        demands = self._demands(spaces, alone | (is_terminal > matches[:, 3]))
        for offset, action in forced.items():
            if offsets[place := np.searchsorted(offsets, offset)] == offset:
                demands[place] = crf.PARTED if action == CUT else crf.JOINED
        rows = crf.feature_rows(keys, kinds, spaces, matches)
        cuts = offsets[crf.best_cuts(self.table, rows, demands)].tolist()
        return sorted({*cuts, *(offset for offset in forced if forced[offset] == CUT)})

    def _demands(self, spaces: Ints, alone: Ints) -> Ints:
        demands = np.full(len(spaces) + 1, crf.FREE)
        demands[1:][(alone if self.joins_spaces else alone | spaces) > 0] = crf.PARTED
        demands[:-1][alone > 0] = crf.PARTED
        demands[0] = demands[-1] = crf.PARTED
        return demands

    def save(self) -> dict[str, Any]:
        """Return what msgpack can hold. Arrays are little-endian."""
        return {
            "run_letters": self.run_letters,
            "joins_spaces": self.joins_spaces,
            "words": self.words.astype("<i4").tobytes(),
            "word_folds": self.word_folds.astype("i1").tobytes(),
            "table": zlib.compress(self.table.tobytes()),
        }

    @classmethod
    def load(cls, saved: Mapping[str, Any]) -> WordSegmenter:
        """Raise ValueError for damaged arrays, which the kernels would read unchecked."""
        try:
            table = np.frombuffer(zlib.decompress(saved["table"]), np.int8)
        except zlib.error as error:
            raise ValueError(error) from error
        words = np.frombuffer(saved["words"], "<i4").astype(np.int64)
        folds = np.frombuffer(saved["word_folds"], "i1").astype(np.int64).reshape(words.shape)
        table = table.reshape(crf.ROWS, crf.TAGS).copy()
        return cls(saved["run_letters"], saved["joins_spaces"], words, folds, table)


def train_word_segmenter(chunks: Sequence[Sequence[str]]) -> WordSegmenter:
    """Learn from running text: the tokens between each space that parts tokens and the next."""
    run_letters = "".join(c for c in (_CASED, _CASELESS) if not _is_cut_within(c, chunks))
    tokens = [token for chunk in chunks for token in chunk]
    joins_spaces = sum(" " in token for token in tokens) >= _MIN_SPACED_RATE * len(tokens)
    units: list[str] = []
    gold: list[bool] = []
    edges = [0]
    for chunk in chunks:
        own = _units("".join(chunk) + " ", run_letters)
        starts = set(accumulate(map(len, chunk[:-1]), initial=0))
        gold += map(starts.__contains__, accumulate(map(len, own[:-1]), initial=0))
        units += own
        if len(units) - edges[-1] >= _SPAN_UNITS:
            edges.append(len(units))
        if len(units) >= _MAX_TRAINING_UNITS:
            break
    keys, kinds, spaces, alone, _ = _columns(map(cache(_describe), units))
    cuts = np.array([*gold, True])
    folds = np.arange(len(units)) * _FOLDS // len(units)
    words, word_folds = _list_words(keys, cuts, folds)
    segmenter = WordSegmenter(run_letters, joins_spaces, words, word_folds, np.empty(0, np.int8))
    demands = segmenter._demands(spaces, alone)
    demands[~cuts] = crf.FREE
    spans = np.array([*pairwise(sorted({*edges, len(units)}))])
    demands[spans] = crf.PARTED
    rows = crf.feature_rows(keys, kinds, spaces, crf.match_words(keys, folds, words, word_folds))
    segmenter.table = _fit(rows, demands, cuts, spans)
    return segmenter


def _fit(rows: Int32s, demands: Ints, cuts: Flags, spans: Ints) -> NDArray[np.int8]:
    random = np.random.default_rng(0)
    table = np.zeros((crf.ROWS + 1, crf.TAGS), np.float32)
    squares = np.ones(crf.ROWS, np.float32)
    for _ in range(_EPOCHS):
        dropped = random.integers(0, 256, rows.shape, np.uint8) < 256 * _DROPOUT
        kept = np.where(dropped, np.int32(crf.ROWS), rows)
        crf.train_epoch(table, squares, kept, demands, cuts, random.permutation(spans), _RATE)
    table[crf.TAGS :] *= 1 - _DROPOUT
    return np.clip(np.rint(table[:-1] * _STEPS_PER_NAT), -127, 127).astype(np.int8)


def _list_words(keys: Ints, cuts: Flags, folds: Ints) -> tuple[Ints, Ints]:
    """Return the sorted hashes of the tokens and their beginnings, and the fold that holds each."""
    hashes, is_last = crf.prefix_hashes(keys, cuts), cuts[1:]
    found = dict.fromkeys(hashes.tolist(), crf.PREFIX)
    for word, fold in zip(hashes[is_last].tolist(), folds[is_last].tolist(), strict=True):
        found[word] = fold if found[word] in (crf.PREFIX, fold) else crf.EVERY_FOLD
    words, word_folds = np.array(sorted(found.items()), np.int64).T.copy()
    return words, word_folds


def _is_cut_within(letters: str, chunks: Sequence[Sequence[str]]) -> bool:
    pair = regex.compile(rf"[{letters}]\p{{M}}*(?=[{letters}])")
    places = len(pair.findall(" ".join(map("".join, chunks))))
    uncut = len(pair.findall(" ".join(chain.from_iterable(chunks))))
    # A few foreign names in the other class of letters prove nothing.
    return places - uncut > max(_MIN_CUT_RATE * places, 0.002 * sum(map(len, chunks)))


@cache
def _unit_pattern(run_letters: str) -> regex.Pattern[str]:
    runs = rf"(?:(?=[{run_letters}])\X)+|" if run_letters else ""
    return regex.compile(rf"(?:{_ADDRESS})(?![\p{{M}}\u200d])|{runs}(?:(?=\d)\X)+|\X")


def _units(text: str, run_letters: str) -> list[str]:
    """Cut a text into units, none of which parts a grapheme cluster. Each keeps its space."""
    find = _unit_pattern(run_letters).findall
    units = []
    for chunk in CHUNK.findall(text):
        if chunk[0].isspace():
            units.append(chunk)
        else:
            units += find(chunk.removesuffix(" "))
            units[-1] += " " * (chunk[-1] == " ")
    return units


def _columns(descriptions: Iterable[tuple[int, ...]]) -> Ints:
    values = np.fromiter(chain.from_iterable(descriptions), np.int64)
    return values.reshape(-1, 5).T.copy()


def _describe(unit: str) -> tuple[int, ...]:
    """Return hashes of a unit's text and kind, and flags: spaced, stands alone, is a terminal."""
    # Full-width signs and digits count as their plain forms.
    text = unicodedata.normalize("NFKC", unit).strip() or " "
    first = text[0]
    if first.isdecimal():
        text, kind = "9" * min(len(text), 5), "digits"
    elif first.isalpha():
        script = unicodedata.name(first, "?").split()[0]
        kind = f"{script} {first.isupper()} {first.isnumeric()}"
    else:
        kind = unicodedata.category(first)[0]
    key = zlib.crc32(text.lower().encode("utf-8", "surrogatepass"))
    flags = unit[-1] == " ", bool(_STANDS_ALONE(unit)), bool(TERMINALS.match(unit))
    return key, zlib.crc32(kind.encode()), *flags
