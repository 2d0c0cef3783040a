"""The character CRF, which segments words by tagging each unit of text (Peng et al., 2004).

A unit is a character, or a run of letters or digits. Its tag says whether it is the beginning,
middle or end of a token, or a single one. Features are hashed into the rows of one table.

`cuts[i]` concerns the place before unit `i`, so `n` units have `n + 1` of them.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..array_types import Flags, Floats, Int32s, Ints
from ..kernels.compiled import kernel
from ..kernels.tables import place_among

# A tag's high bit says that a token starts at the unit, and its low bit that one ends there.
TAGS = 4
# What a caller can demand of a place.
JOINED, PARTED, FREE = 0, 1, 2
# The first rows of the table score the transitions from each tag. Features have the others.
ROWS = 1 << 20
FEATURES = 28
MAX_WORD_UNITS = 12
# In the word list, a word that several folds hold, and a mere beginning of words.
EVERY_FOLD, PREFIX = -1, -2

_PRIME = (1 << 31) - 1
_IMPOSSIBLE = -(1 << 60)


@kernel
def _mix(seed: int, value: int) -> int:
    return (seed * 1_000_003 + value) % _PRIME


@kernel
def prefix_hashes(keys: Ints, cuts: Flags) -> Ints:
    """Return for each unit the hash of its token up to there."""
    hashes = np.empty(len(keys), np.int64)
    for i in range(len(keys)):
        hashes[i] = _mix(1 if cuts[i] else hashes[i - 1], keys[i])
    return hashes


@kernel
def match_words(keys: Ints, folds: Ints, words: Ints, word_folds: Ints) -> Ints:
    """Return `[n, 4]`: the longest listed word that starts at, ends at and surrounds each unit,
    and whether the unit is a word by itself.

    `words` holds sorted hashes. A word that only the unit's own fold holds is not matched: in
    training the list must have gaps, as it will on new text.
    """
    lengths = np.zeros((len(keys), 4), np.int64)
    for start in range(len(keys)):
        state = 1
        for end in range(start, min(start + MAX_WORD_UNITS, len(keys))):
            state = _mix(state, keys[end])
            place = place_among(words, state)
            if not place:
                break
            if word_folds[place - 1] == PREFIX or word_folds[place - 1] == folds[start]:
                continue
            if end == start:
                lengths[start, 3] = 1
                continue
            size = min(end - start + 1, 7)
            lengths[start, 0] = size
            lengths[end, 1] = max(lengths[end, 1], size)
            for inner in range(start + 1, end):
                lengths[inner, 2] = max(lengths[inner, 2], size)
    return lengths


@kernel
def _at(values: Ints, i: int) -> int:
    return values[i] if 0 <= i < len(values) else 0


@kernel
def feature_rows(keys: Ints, kinds: Ints, spaces: Ints, matches: Ints) -> Int32s:
    """Return `[n, FEATURES]`: each unit's rows of the table.

    `keys` hash the units' texts, `kinds` their scripts and cases, and `spaces` is 1 before a space.
    """
    rows = np.empty((len(keys), FEATURES), np.int32)
    listed = np.empty(len(keys), np.int64)
    for i in range(len(keys)):
        listed[i] = 1 + matches[i, 0] + 8 * matches[i, 1] + 64 * matches[i, 2] + 512 * matches[i, 3]
    for i in range(len(keys)):
        a, b, c = _at(keys, i - 2), _at(keys, i - 1), keys[i]
        d, e = _at(keys, i + 1), _at(keys, i + 2)
        before, kind, after = _at(kinds, i - 1), kinds[i], _at(kinds, i + 1)
        gaps = 2 * _at(spaces, i - 1) + spaces[i]
        near = _mix(_mix(before, kind), after)
        values = (
            a,
            b,
            c,
            d,
            e,
            _mix(a, b),
            _mix(b, c),
            _mix(c, d),
            _mix(d, e),
            _mix(b, d),
            _mix(_mix(b, c), d),
            _mix(kind, gaps),
            _mix(near, gaps),
            _mix(_mix(near, _at(kinds, i - 2)), _at(kinds, i + 2)),
            _mix(_mix(before, c), gaps),
            _mix(_mix(c, after), gaps),
            _mix(b, kind),
            _mix(kind, d),
            (b == c) + 2 * (c == d) + 4 * (a == c) + 8 * (c == e) + 16 * (b == d),
            _mix(listed[i], kind),
            _mix(_at(listed, i - 1), listed[i]),
            _mix(listed[i], _at(listed, i + 1)),
            _mix(matches[i, 0], c),
            _mix(matches[i, 1], c),
            _mix((_at(listed, i - 1) - 1) >> 3 & 7, c),
            _mix((_at(listed, i + 1) - 1) & 7, c),
            _at(listed, i - 1),
            _at(listed, i + 1),
        )
        for j in range(FEATURES):
            rows[i, j] = TAGS + _mix(_mix(j + 1, values[j]), 0) % (ROWS - TAGS)
    return rows


@kernel
def _allows(demands: Ints, i: int, tag: int) -> bool:
    return demands[i] != 1 - (tag >> 1) and demands[i + 1] != 1 - (tag & 1)


@kernel
def best_cuts(table: NDArray[np.int8], rows: Int32s, demands: Ints) -> Flags:
    """Return the best cuts that meet `demands`, whose first and last are PARTED (Viterbi)."""
    n = len(rows)
    best = np.zeros((n + 1, TAGS), np.int64)
    back = np.zeros((n, TAGS), np.int8)
    for i in range(n):
        for tag in range(TAGS):
            score = _IMPOSSIBLE
            if _allows(demands, i, tag):
                # A token starts here exactly if one ended at the unit before.
                for last in range(tag >> 1, TAGS, 2):
                    path = best[i, last] + (np.int64(table[last, tag]) if i else 0)
                    if path > score:
                        score, back[i, tag] = path, last
                for j in range(rows.shape[1]):
                    score += np.int64(table[rows[i, j], tag])  # type: ignore[assignment]
            best[i + 1, tag] = score
    cuts = np.ones(n + 1, np.bool_)
    tag = 1 if best[n, 1] > best[n, 3] else 3
    for i in range(n - 1, -1, -1):
        cuts[i] = tag >= 2
        tag = int(back[i, tag])
    return cuts


@kernel
def tag_marginals(table: Floats, rows: Int32s, demands: Ints) -> Floats:
    """Return `[n, TAGS, TAGS]`: the probability of each unit's tag (last axis) with the one before.

    This is forward-backward, scaled at each unit. The first unit follows tag 3 at no cost.
    """
    n = len(rows)
    steps = np.zeros((n, TAGS, TAGS))
    forward, backward = np.zeros((n + 1, TAGS)), np.zeros((n + 1, TAGS))
    forward[0, 3] = 1.0
    for i in range(n):
        total = 0.0
        for tag in range(TAGS):
            if _allows(demands, i, tag):
                score = 0.0
                for j in range(rows.shape[1]):
                    score += table[rows[i, j], tag]
                for last in range(tag >> 1, TAGS, 2):
                    steps[i, last, tag] = np.exp(score + (table[last, tag] if i else 0.0))
                    forward[i + 1, tag] += forward[i, last] * steps[i, last, tag]
                total += forward[i + 1, tag]
        for tag in range(TAGS):
            forward[i + 1, tag] /= total
            backward[n, tag] = 1.0
            for last in range(TAGS):
                steps[i, last, tag] /= total
    for i in range(n - 1, -1, -1):
        for last in range(TAGS):
            for tag in range(TAGS):
                onward = steps[i, last, tag] * backward[i + 1, tag]
                backward[i, last] += onward
                steps[i, last, tag] = forward[i, last] * onward
    return steps


@kernel
def train_epoch(
    table: Floats,
    squares: Floats,
    rows: Int32s,
    demands: Ints,
    cuts: Flags,
    spans: Ints,
    rate: float,
) -> None:
    """Take an AdaGrad step on the likelihood of the gold `cuts` of each span of units.

    `squares` sums each row's squared gradients. Row `ROWS` stands for a dropped feature.
    """
    gradient = np.zeros(TAGS)
    for span in range(len(spans)):
        start, end = spans[span, 0], spans[span, 1]
        pairs = tag_marginals(table, rows[start:end], demands[start : end + 1])
        gold_before = 3
        for i in range(start, end):
            gold = 2 * int(cuts[i]) + int(cuts[i + 1])
            pairs[i - start, gold_before, gold] -= 1.0
            gold_before, square = gold, 0.0
            for tag in range(TAGS):
                gradient[tag] = 0.0
                for last in range(TAGS):
                    gradient[tag] += pairs[i - start, last, tag]
                    if i > start:
                        table[last, tag] -= 0.02 * rate * pairs[i - start, last, tag]
                square += gradient[tag] ** 2
            if square < 1e-5:
                continue
            for j in range(rows.shape[1]):
                row = rows[i, j]
                if row < ROWS:
                    squares[row] += square
                    step = rate / np.sqrt(squares[row])
                    for tag in range(TAGS):
                        table[row, tag] -= step * gradient[tag]
