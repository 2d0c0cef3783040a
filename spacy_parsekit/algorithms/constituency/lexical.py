"""CKY with a beam for a head-driven model, after Model 1 of Collins (1999).

A phrase, given its head word and tag, generates its head child, then its right modifiers outwards
up to a stop, then its left ones. A modifier is a kind and a head tag, and then a head word. A
kind is twice a symbol, plus 1 for a phrase whose head child is a word, such as a base NP.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...array_types import Flags, Floats, Ints
from ...kernels.compiled import kernel
from ..arrays import constants
from .backoff import Feature, Table, estimate, probability

#: Symbols must be fewer, so that a few of them fit in one integer.
MAX_SYMBOLS = 16_000
#: No kind: the stop, the sibling before the first modifier, and the parent of the root.
(NONE,) = constants(2 * MAX_SYMBOLS)
#: An item takes right modifiers, then left ones, and is then closed.
RIGHT, LEFT, CLOSED = constants(0, 1, 2)

_NO_ROW, _ZERO, _HEAD_CHILD, _MODIFIER, _WORD = constants(-1, 0, 1, 2, 3)
_UNSEEN_MODIFIER = 1e-4
# The columns of an item. All before `_FROM` tell it from the others in its cell.
_STATE, _KIND, _HEAD_KIND, _HEAD, _TAG, _PREVIOUS, _FROM, _MODIFIED_BY, _START, _END = range(10)
_CELL_SIZE = 2048

_Context = tuple[Feature, Feature, Feature, Feature]
# An open phrase: its kind, its head child's kind, its head's tag and word, the side that it takes
# modifiers on, the kind of the last one there, and the number of words that those cover.
_Phrase = tuple[Feature, Feature, Feature, Feature, Feature, Feature, Feature]


def _head_context(kind: Feature, tag: Feature, word: Feature) -> _Context[Feature]:
    return kind >> 1, kind & 1, tag, word


def _modifier_context(phrase: _Phrase[Feature]) -> _Context[Feature]:
    kind, head_kind, tag, word, side, previous, gap = phrase
    distance = (gap > 0) * 1 + (gap > 2) * 1 + (gap > 6) * 1
    return kind << 1 | side, head_kind << 15 | previous, tag << 2 | distance, word


def _word_context(phrase: _Phrase[Feature], modifier: Feature) -> _Context[Feature]:
    kind, head_kind, tag, word, side, _, _ = phrase
    return modifier, (kind << 15 | head_kind) << 1 | side, tag, word


_head_features = kernel(_head_context)
_modifier_features = kernel(_modifier_context)
_word_features = kernel(_word_context)


def estimate_model(head_children: Ints, modifiers: Ints) -> Table:
    """Return the entries of the model's table.

    A row of `head_children` is (kind, head child's kind, tag, word). A row of `modifiers` goes on
    with (side, previous modifier's kind, words between the head and the modifier, and the
    modifier's kind, tag and word).
    """
    kind, head_kind, tag, word = head_children.T
    parts = [estimate(_HEAD_CHILD, _head_context(kind, tag, word), head_kind)]
    outcomes = modifiers[:, 7] << 15 | modifiers[:, 8]
    context: _Context[Ints] = _modifier_context(tuple(modifiers.T[:7]))
    parts.append(estimate(_MODIFIER, context, outcomes))
    real = modifiers[:, 7] != NONE
    context = _word_context(tuple(modifiers[real].T[:7]), outcomes[real])
    parts.append(estimate(_WORD, context, modifiers[real, 9]))
    return Table(*map(np.concatenate, zip(*parts, strict=True)))


class Sentence(NamedTuple):
    """What the search knows about the words."""

    words: Ints  # numbers, of which rare spellings have one in common
    lexical_scores: Floats  # [word, tag]: log P(spelling | tag)
    word_probabilities: Floats  # [word, tag]: P(number | tag)
    allowed: Flags  # [start, end, symbol]: the nodes that may be built


class _Items(NamedTuple):
    """The current cell holds the rows from `size[0]` up to `size[1]`, which `slots` hashes."""

    rows: Ints
    scores: Floats
    size: Ints
    slots: Ints


@kernel
def _new_items(capacity: int) -> _Items:
    slots = np.full(4 * _CELL_SIZE, -1)
    return _Items(
        np.empty((capacity, 10), np.int64), np.empty(capacity), np.zeros(2, np.int64), slots
    )


@kernel
def _offer(items: _Items, item: tuple[int, ...], score: float) -> int:
    """Add an item to the current cell, or improve its equal. Return its row, or -1 if neither."""
    rows, scores, size, slots = items
    key = 0
    for column in range(_FROM):
        key = (key + item[column]) * 0x2545F4914F6CDD1D
    place = key >> 40 & (len(slots) - 1)
    # An entry is stale unless it points into the current cell.
    while size[0] <= slots[place] < size[1]:
        same = True
        for column in range(_FROM):
            same &= rows[slots[place], column] == item[column]
        if same:
            break
        place = (place + 1) & (len(slots) - 1)
    row = slots[place]
    if not size[0] <= row < size[1]:
        if size[1] - size[0] == _CELL_SIZE:
            return -1
        row = slots[place] = size[1]
        size[1] += 1
    elif score <= scores[row]:
        return -1
    scores[row] = score
    for column in range(len(item)):
        rows[row, column] = item[column]
    return row


@kernel
def _keep(
    items: _Items, priors: Floats, state: int, width: int, beam: float, kept: Ints, first: int
) -> int:
    """Write the current cell's best rows in one state to `kept[first:]`, and return their end."""
    rows, scores, size, _ = items
    merits = np.empty(width + 1)
    count = 0
    for row in range(size[0], size[1]):
        if rows[row, _STATE] == state:
            merit = scores[row] + priors[rows[row, _KIND] >> 1, rows[row, _TAG]]
            place = count
            while place and merits[place - 1] < merit:
                merits[place], kept[first + place] = merits[place - 1], kept[first + place - 1]
                place -= 1
            merits[place], kept[first + place] = merit, row
            count = min(count + 1, width)
    while count and merits[count - 1] < merits[0] - beam:
        count -= 1
    return first + count


@kernel
def _attach(
    table: Table, sentence: Sentence, phrase: _Phrase[int], modifier: tuple[int, int, int]
) -> float:
    """Return the log weight of a modifier (kind, tag, position) or of the stop."""
    outcome = modifier[0] << 15 | modifier[1]
    weight = probability(table, _MODIFIER, _modifier_features(phrase), outcome, _UNSEEN_MODIFIER)
    if modifier[0] != NONE:
        # The modifier's score has its word given its tag alone, which is now replaced.
        base = sentence.word_probabilities[modifier[2], modifier[1]]
        context = _word_features(phrase, outcome)
        weight *= probability(table, _WORD, context, sentence.words[modifier[2]], base) / base
    return np.log(weight)


@kernel
def _phrase(rows: Ints, row: int, words: Ints) -> _Phrase[int]:
    side, head = rows[row, _STATE], rows[row, _HEAD]
    gap = rows[row, _END] - 1 - head if side == RIGHT else head - rows[row, _START]
    kind, head_kind, tag = rows[row, _KIND], rows[row, _HEAD_KIND], rows[row, _TAG]
    return kind, head_kind, tag, words[head], side, rows[row, _PREVIOUS], gap


@kernel
def _close(table: Table, sentence: Sentence, reach: Ints, items: _Items) -> None:
    """Add to the current cell what needs no more words: stops, and phrases over head children."""
    rows, scores, size, _ = items
    agenda = list(range(size[0], size[1]))
    for row in agenda:
        state, kind = rows[row, _STATE], rows[row, _KIND]
        head, tag = rows[row, _HEAD], rows[row, _TAG]
        start, end = rows[row, _START], rows[row, _END]
        if state == CLOSED:
            for symbol in range(reach.shape[2]):
                if reach[RIGHT, end, symbol] <= start:
                    above = 2 * symbol + (rows[row, _FROM] < 0)
                    context = _head_features(above, tag, sentence.words[head])
                    weight = probability(table, _HEAD_CHILD, context, kind, 0.0)
                    if weight > 0:
                        item = RIGHT, above, kind, head, tag, NONE, row, _NO_ROW, start, end
                        new = _offer(items, item, scores[row] + np.log(weight))
                        if new >= 0:
                            agenda.append(new)
            continue
        if state == RIGHT and reach[LEFT, end, kind >> 1] <= start:
            head_kind = rows[row, _HEAD_KIND]
        elif state == LEFT and sentence.allowed[start, end, kind >> 1]:
            head_kind = NONE
        else:
            continue
        stop = _attach(table, sentence, _phrase(rows, row, sentence.words), (NONE, _ZERO, _ZERO))
        item = state + 1, kind, head_kind, head, tag, NONE, row, _NO_ROW, start, end
        new = _offer(items, item, scores[row] + stop)
        if new >= 0:
            agenda.append(new)


@kernel
def _fill(
    table: Table, priors: Floats, sentence: Sentence, reach: Ints, width: int, beam: float
) -> tuple[Ints, Floats, Ints]:
    """Return all items with their scores, and the rows of those over the whole sentence."""
    words, lexical_scores, _, allowed = sentence
    length = len(words)
    items, joined = _new_items(4 * _CELL_SIZE), _new_items(_CELL_SIZE)
    # A cell's best items in a state are `kept[bounds[start, end, state]:bounds[..., state + 1]]`.
    kept = np.empty(3 * width * length * (length + 1) // 2 + 2 * width + 1, np.int64)
    bounds = np.zeros((length, length + 1, 4), np.int64)
    count = _ZERO
    for start in range(length - 1, -1, -1):
        for end in range(start + 1, length + 1):
            if items.size[1] + _CELL_SIZE > len(items.scores):
                rows, scores = items.rows, items.scores
                items = _Items(
                    np.vstack((rows, rows)), np.hstack((scores, scores)), items.size, items.slots
                )
            rows, scores, size, _ = items
            size[0] = size[1]
            for tag in range(lexical_scores.shape[1] if end == start + 1 else 0):
                if allowed[start, end, tag] and lexical_scores[start, tag] > -np.inf:
                    item = CLOSED, 2 * tag, NONE, start, tag, NONE, _NO_ROW, _NO_ROW, start, end
                    _offer(items, item, lexical_scores[start, tag])
            for side in range(2):
                best = -np.inf
                for split in range(start + 1, end):
                    a, b, c, d = (
                        (start, split, split, end) if side == RIGHT else (split, end, start, split)
                    )
                    for m in range(bounds[c, d, CLOSED], bounds[c, d, CLOSED + 1]):
                        child = kept[m]
                        modifier = rows[child, _KIND], rows[child, _TAG], rows[child, _HEAD]
                        for p in range(bounds[a, b, side], bounds[a, b, side + 1]):
                            row = kept[p]
                            kind, tag = rows[row, _KIND], rows[row, _TAG]
                            if reach[side, end, kind >> 1] > start:
                                continue
                            score, prior = scores[row] + scores[child], priors[kind >> 1, tag]
                            if score + prior < best - beam:
                                break
                            score += _attach(table, sentence, _phrase(rows, row, words), modifier)
                            if score + prior >= best - beam:
                                best = max(best, score + prior)
                                head_kind, head = rows[row, _HEAD_KIND], rows[row, _HEAD]
                                phrase = side, kind, head_kind, head, tag, modifier[0]
                                _offer(joined, (*phrase, row, child, start, end), score)
                if joined.size[1]:
                    stop = _keep(joined, priors, side, width, beam, kept, count)
                    for place in range(count, stop):
                        r = joined.rows[kept[place]]
                        item = r[0], r[1], r[2], r[3], r[4], r[5], r[6], r[7], r[8], r[9]
                        _offer(items, item, joined.scores[kept[place]])
                    joined.size[1] = 0
                    joined.slots.fill(-1)
            if size[0] < size[1]:
                _close(table, sentence, reach, items)
                for state in range(3):
                    bounds[start, end, state] = count
                    count = _keep(items, priors, state, width, beam, kept, count)
                bounds[start, end, 3] = count
    rows, scores, size, _ = items
    root = NONE, NONE, _ZERO, _ZERO, RIGHT, NONE, _ZERO
    for row in range(size[0], size[1]):
        modifier = rows[row, _KIND], rows[row, _TAG], rows[row, _HEAD]
        scores[row] += _attach(table, sentence, root, modifier)
    return rows, scores, np.arange(size[0], size[1])


def best_tree(
    table: Table, priors: Floats, sentence: Sentence, root: int, *, width: int, beam: float
) -> tuple[Ints, Ints, float] | None:
    """Return phrases as (start, end, symbol) in pre-order, tags and log weight, or else None.

    Of each cell's items in one state, `width` are kept if they are within `beam` of the best, by
    their score plus `priors[symbol, head tag]`.
    """
    length = len(sentence.words)
    # The first start of a phrase that ends exactly here (LEFT), or here or later (RIGHT).
    exactly = np.where(sentence.allowed.any(axis=0), sentence.allowed.argmax(axis=0), length)
    reach = np.stack([np.minimum.accumulate(exactly[::-1])[::-1], exactly]).astype(np.int64)
    rows, scores, whole = _fill(table, priors, sentence, reach, width, beam)
    whole = whole[(rows[whole, _STATE] == CLOSED) & (rows[whole, _KIND] >> 1 == root)]
    if not len(whole):
        return None
    top = whole[scores[whole].argmax()]
    phrases, tags, pending = [], np.zeros(length, dtype=np.int64), [top]
    while pending:
        state, kind, _, head, tag, _, source, modifier, start, end = rows[pending.pop()].tolist()
        if source < 0:
            tags[head] = tag
            continue
        if state == CLOSED:
            phrases.append((start, end, kind >> 1))
        below = (modifier, source) if state == RIGHT else (source, modifier)
        pending += [row for row in below if row >= 0]
    return np.array(phrases, dtype=np.int64).reshape(-1, 3), tags, float(scores[top])
