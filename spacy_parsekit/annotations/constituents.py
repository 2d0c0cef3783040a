"""Constituency trees on a Doc: a span group in pre-order, read whole or a node at a time.

A Doc that was retokenized without us has stale token indices in its groups but true character
offsets, so the offsets are what is read here. Nodes are found in the group by binary search.
"""

from __future__ import annotations

import sys
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from itertools import accumulate, pairwise
from typing import TypeVar
from weakref import WeakKeyDictionary

from spacy.tokens import Doc, Span, SpanGroup, Token

from ..compat.retokenized import (
    Offsets,
    current_tokens,
    cut_spans,
    follow_retokenizing,
    group_spans,
    inside_one_token,
    realign,
)
from ..errors import ParsekitError
from ..formats.ptb import format_tree
from ..trees import ConstituencyTree, Constituent

SPANS_KEY = "constituents"
# A parent is looked for among this many preceding spans, and past them in a `_Parents` index.
_NEARBY = 64

#: A tree, and the group's span for each of its constituents.
Nodes = tuple[ConstituencyTree, list[Span]]
Answer = TypeVar("Answer")

# The groups that hold trees, in the order in which they are tried on a Doc.
_tree_keys = [SPANS_KEY]


class NonConstituentException(ParsekitError):
    """The span is not a node of a constituency tree."""


def add_tree_key(spans_key: str) -> None:
    """Take note that `doc.spans[spans_key]` holds trees."""
    if spans_key not in _tree_keys:
        _tree_keys.append(spans_key)
    for key in _tree_keys:
        follow_retokenizing(key)


def tree_key_of(doc: Doc) -> str | None:
    """Return the key of the group that the getters read on this Doc, if it has one."""
    return next((key for key in _tree_keys if key in doc.spans), None)


def sentence_trees(
    doc: Doc, spans_key: str = SPANS_KEY, *, allow_cut: bool = False
) -> list[ConstituencyTree]:
    """Return a tree for each sentence that has a word; whitespace tokens are left out.

    A sentence without a tree has no constituents. A constituent that a merged token has cut is an
    error; with `allow_cut` it is left out.
    """
    return [tree for tree, _ in sentence_nodes(doc, spans_key, allow_cut=allow_cut)]


def sentence_nodes(doc: Doc, spans_key: str, *, allow_cut: bool = False) -> list[Nodes]:
    """Return `sentence_trees`, each with the group's span for each of its constituents."""
    if spans_key not in doc.spans and any(not token.is_space for token in doc):
        raise no_trees(spans_key)
    strings = doc.vocab.strings
    words: list[str] = []
    tags, starts, ends, fences = [], [], [], {0}
    columns: list = ["ORTH", "TAG", "IDX", "SENT_START"]
    for orth, tag, offset, starts_sentence in doc.to_array(columns).tolist():
        if starts_sentence == 1:
            fences.add(len(words))
        word = strings[orth]
        if not word.isspace():
            words.append(word)
            tags.append(strings[tag])
            starts.append(offset)
            ends.append(offset + len(word))
    nodes = _over_words(doc, group_spans(doc, spans_key), starts, ends)
    if not allow_cut and spans_key in doc.spans and (cut := cut_spans(doc.spans[spans_key])):
        raise _retokenized(doc, cut[0])
    has_sentences, covered = doc.has_annotation("SENT_START"), 0
    for start, end, _ in nodes:
        if start >= covered:
            fences.difference_update(range(start + 1, end))
            fences.update(() if has_sentences else (start, end))
            covered = end
    sentences = []
    node_starts = [start for start, _, _ in nodes]
    for first, last in pairwise(sorted({*fences, len(words)})):
        inside = nodes[bisect_left(node_starts, first) : bisect_left(node_starts, last)]
        phrases = [Constituent(a - first, b - first, span.label_) for a, b, span in inside]
        tree = ConstituencyTree(words[first:last], tags[first:last], phrases)
        sentences.append((tree, [span for _, _, span in inside]))
    return sentences


def span_tree(span: Span, spans_key: str | None = None) -> ConstituencyTree:
    """Return the tree of a sentence or constituent, from the getters' group by default."""
    key = spans_key or tree_key_of(span.doc) or SPANS_KEY
    if key not in span.doc.spans:
        raise no_trees(key)
    return ask_node(span, key, Node.nodes)[0]


def span_nodes(span: Span, spans_key: str) -> list[Nodes]:
    """Return the tree of a constituent, or else those of the whole sentences that make `span`.

    Such sentences lack the constituents that merged tokens have cut.
    """
    try:
        return [ask_node(span, spans_key, Node.nodes)]
    except NonConstituentException:
        before = sum(not token.is_space for token in span.doc[: span.start])
        after = before + sum(not token.is_space for token in span)
        sentences = sentence_nodes(span.doc, spans_key, allow_cut=True)
        fences = list(accumulate((len(tree.words) for tree, _ in sentences), initial=0))
        if before not in fences or after not in fences:
            raise
        return sentences[fences.index(before) : fences.index(after)]


def ask_node(span: Span, spans_key: str, read: Callable[[Node], Answer]) -> Answer:
    """Find a span in the trees of `doc.spans[spans_key]`, and return what `read` makes of it."""
    group = span.doc.spans[spans_key]
    try:
        return read(Node(span, group))
    except IndexError:
        realign(group)
        return read(Node(span, group))


def places_over(group: SpanGroup, offsets: Offsets) -> range:
    """Return where a group in pre-order has, or would have, the spans with these offsets."""
    order = offsets[0], -offsets[1]
    first = last = bisect_left(group, order, key=_order)  # type: ignore[call-overload]
    while last < len(group) and _order(group[last]) == order:
        last += 1
    return range(first, last)


def _over_words(
    doc: Doc, spans: list[Span], starts: list[int], ends: list[int]
) -> list[tuple[int, int, Span]]:
    """Return the spans' ranges of words, given the words' offsets. Check that they nest."""
    first_word = {offset: word for word, offset in enumerate(starts)}
    last_word = {offset: word for word, offset in enumerate(ends, 1)}
    nodes = []
    for span in spans:
        start, end = first_word.get(span.start_char), last_word.get(span.end_char)
        if start is None or end is None:
            start, end = bisect_right(ends, span.start_char), bisect_left(starts, span.end_char)
            if start >= end:
                continue
            if starts[start] < span.start_char or ends[end - 1] > span.end_char:
                if inside_one_token(doc, span):
                    continue
                raise _retokenized(span.doc, _offsets(span))
        if start < end:
            nodes.append((start, end, span))
    nodes.sort(key=lambda node: (node[0], -node[1]))
    open_ends: list[int] = []
    for start, end, span in nodes:
        while open_ends and open_ends[-1] <= start:
            open_ends.pop()
        if open_ends and end > open_ends[-1]:
            text = _quote(doc, _offsets(span))
            raise ParsekitError(f"The spans are not a tree: {text} crosses another one.")
        open_ends.append(end)
    return nodes


class Node:
    """A span's place in a tree: the group's spans `first` to `below - 1` are its unary chain."""

    def __init__(self, span: Span, group: SpanGroup) -> None:
        self.span, self.group, self.doc = span, group, span.doc
        tokens = current_tokens(span)
        if tokens is None:
            raise _retokenized(span.doc, _offsets(span))
        start, end = tokens.start, tokens.end
        while start < end and self.doc[start].is_space:
            start += 1
        while start < end and self.doc[end - 1].is_space:
            end -= 1
        self.words = self.doc[start:end]
        self.first = self.below = 0
        if start == end:
            return
        low, high = _offsets(self.words)
        chain = places_over(group, (low, high))
        self.first, self.below = chain.start, chain.stop
        if not chain and (end - start > 1 or self._above() is None):
            self._refuse_cut(lambda first, last: first < high and low < last)
            raise NonConstituentException(
                f"{_quote(self.doc, _offsets(span))} is not a constituent of a tree in "
                f"doc.spans[{group.name!r}]."
            )

    def labels(self) -> tuple[str, ...]:
        return tuple(self.group[place].label_ for place in range(self.first, self.below))

    def parse_string(self) -> str:
        return format_tree(self.nodes()[0])

    def parent(self) -> Span | None:
        above = self._above() if len(self.words) else None
        start, end = _offsets(self.words)
        low, high = (0, sys.maxsize) if above is None else _offsets(above)
        self._refuse_cut(
            lambda first, last: (
                low <= first < end and start < last <= high and (first < start or end < last)
            )
        )
        if above is None:
            return None
        tokens = current_tokens(above)
        if tokens is None:
            raise _retokenized(above.doc, _offsets(above))
        return tokens

    def children(self) -> Iterator[Span]:
        children = []
        start, place = self.words.start, self.below
        while len(self.words) > 1 and start < self.words.end:
            child = self.doc[start : start + 1]
            while place < len(self.group) and self.group[place].start_char < child.end_char:
                phrase = self.group[place]
                if (tokens := current_tokens(phrase)) is not None:
                    child = tokens
                elif not inside_one_token(self.doc, phrase):
                    raise _retokenized(phrase.doc, _offsets(phrase))
                place = self._past(phrase.end_char, place)
            if len(child) > 1 or not child[0].is_space:
                children.append(child)
            start = child.end
        low, high = _offsets(self.words)
        self._refuse_cut(
            lambda first, last: (
                low <= first < last <= high
                and not any(c.start_char <= first and last <= c.end_char for c in children)
            )
        )
        return iter(children)

    def constituents(self) -> Iterator[Span]:
        words, nodes = self._subtree()
        ranges = {(start, end) for start, end, _ in nodes}
        ranges.update((word, word + 1) for word in range(len(words)))
        below = sorted(ranges, key=lambda node: (node[0], -node[1]))[1:]
        return iter([self.span, *(self.doc[words[a].i : words[b - 1].i + 1] for a, b in below)])

    def nodes(self) -> Nodes:
        words, nodes = self._subtree()
        phrases = [Constituent(start, end, span.label_) for start, end, span in nodes]
        tree = ConstituencyTree([w.text for w in words], [w.tag_ for w in words], phrases)
        return tree, [span for _, _, span in nodes]

    def _subtree(self) -> tuple[list[Token], list[tuple[int, int, Span]]]:
        low, high = _offsets(self.words)
        self._refuse_cut(lambda first, last: low <= first < last <= high)
        words = [token for token in self.words if not token.is_space]
        last = self._past(self.words.end_char, self.first) if words else self.first
        spans = [self.group[place] for place in range(self.first, last)]
        starts, ends = [w.idx for w in words], [w.idx + len(w) for w in words]
        return words, _over_words(self.doc, spans, starts, ends)

    def _refuse_cut(self, matters: Callable[[int, int], bool]) -> None:
        """Raise if the answer would rest on a constituent that a merged token has cut."""
        for offsets in cut_spans(self.group):
            if matters(*offsets):
                raise _retokenized(self.doc, offsets)

    def _past(self, offset: int, place: int) -> int:
        """Return the first place from `place` on whose span starts at or after a character."""
        step, size = 1, len(self.group)
        while place + step < size and self.group[place + step].start_char < offset:
            step *= 2
        limit = min(place + step, size)
        return bisect_left(self.group, offset, place, limit, key=lambda span: span.start_char)  # type: ignore[call-overload]

    def _above(self) -> Span | None:
        """Return the nearest span before this node that reaches to its end."""
        end = self.words.end_char
        for place in range(self.first - 1, max(self.first - _NEARBY, 0) - 1, -1):
            if self.group[place].end_char >= end:
                return self.group[place]
        if self.first <= _NEARBY:
            return None
        parents = _parents.get(self.doc)
        if parents is None or not parents.describes(self.group, self.words):
            parents = _parents[self.doc] = _Parents(self.group)
        place = parents.above(self.words)
        return self.group[place] if place >= 0 else None


class _Parents:
    """The places of distant parents, without which a wide or deep tree takes quadratic time.

    It holds no annotation. It is built anew for another group, another number of spans, or other
    offsets at the places that an answer rests on.
    """

    def __init__(self, group: SpanGroup) -> None:
        self.group = group
        self.orders = [_order(span) for span in group]
        self.places: dict[tuple[int, int], int] = {}
        # From `offsets[i]` on, the innermost open span is the one at `innermost[i]`.
        self.offsets, self.innermost = [0], [-1]
        stack = [-1]
        for place, (start, _) in enumerate([*self.orders, (sys.maxsize, 0)]):
            while len(stack) > 1 and -self.orders[stack[-1]][1] <= start:
                self.offsets.append(-self.orders[stack.pop()][1])
                self.innermost.append(stack[-1])
            if place < len(self.orders):
                self.places.setdefault(self.orders[place], stack[-1])
                self.offsets.append(start)
                self.innermost.append(place)
                stack.append(place)

    def describes(self, group: SpanGroup, words: Span) -> bool:
        if group is not self.group or len(group) != len(self.orders):
            return False
        own = bisect_left(self.orders, _order(words))
        places = [place for place in (self.above(words), own - 1, own) if 0 <= place < len(group)]
        return all(_order(group[place]) == self.orders[place] for place in places)

    def above(self, words: Span) -> int:
        place = self.places.get(_order(words))
        if place is None:
            place = self.innermost[bisect_right(self.offsets, words.start_char) - 1]
            while place >= 0 and -self.orders[place][1] < words.end_char:  # within a merged token
                place = self.places[self.orders[place]]
        return place


_parents: WeakKeyDictionary[Doc, _Parents] = WeakKeyDictionary()


def _order(span: Span) -> tuple[int, int]:
    return span.start_char, -span.end_char


def _offsets(span: Span) -> Offsets:
    return span.start_char, span.end_char


def _quote(doc: Doc, offsets: Offsets) -> str:
    text = doc.text[slice(*offsets)]
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def _retokenized(doc: Doc, offsets: Offsets) -> ParsekitError:
    return NonConstituentException(
        f"The constituent {_quote(doc, offsets)} starts or ends inside a token that was merged "
        "after parsing. Read the tree before you merge, or merge only whole constituents."
    )


def no_trees(spans_key: str | None = None) -> ParsekitError:
    spans_key = spans_key or _tree_keys[-1]
    return ParsekitError(
        f"The Doc has no constituency trees: doc.spans[{spans_key!r}] is missing. "
        "Run a constituency parser on it, such as parsekit_english."
    )
