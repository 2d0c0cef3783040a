"""The lexical treebank grammar: counting its events, and pruning its search."""

from __future__ import annotations

from array import array
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from ...algorithms.constituency import backoff, lexical, pcfg
from ...algorithms.constituency.lexical import LEFT, MAX_SYMBOLS, NONE, RIGHT
from ...algorithms.constituency.pcfg import Chart, Trie
from ...array_types import Floats, Ints
from ...errors import ParsekitError
from ..heads import Node

# Rarer words are one word as heads. Their spelling still decides their tags.
_MIN_COUNT = 2
# A node is searched if the plain grammar's best tree with it is this close, in nats, to the best.
_PLAIN_BEAM = 7.0
_MAX_NODES_PER_WORD = 20
_BEAM, _WIDTH = 8.0, 16


class LexicalModel:
    """Head-driven rule probabilities, in the manner of Collins (1999)."""

    def __init__(self, symbols: Sequence[str], counts: Mapping[str, Mapping[str, int]]) -> None:
        """`symbols` are the plain grammar's, and `counts[word][tag]` is the treebank's lexicon."""
        if len(symbols) >= MAX_SYMBOLS:
            raise ParsekitError(
                f"The treebank has {len(symbols):,} labels and tags, but a lexical grammar takes "
                f'fewer than {MAX_SYMBOLS:,}. Merge some, or set annotation = "parent".'
            )
        self._symbols = {name: number for number, name in enumerate(symbols)}
        totals: Counter[str] = Counter()
        for word, tags in counts.items():
            totals[word.lower()] += sum(tags.values())
        common = sorted(word for word, total in totals.items() if total >= _MIN_COUNT)
        self._words = {word: number for number, word in enumerate(common, 1)}
        self._tags: list[Counter[int]] = [Counter() for _ in range(len(common) + 1)]
        self._tag_totals = np.ones(len(symbols))
        for word, tags in counts.items():
            for tag, count in tags.items():
                self._tags[self._words.get(word.lower(), 0)][self._symbols[tag]] += count
                self._tag_totals[self._symbols[tag]] += count

    def count(self, trees: Iterable[tuple[Sequence[str], list[Node]]]) -> dict[str, np.ndarray]:
        """Return what `load` takes, from each tree's words and its phrases with their heads."""
        heads, modifiers = array("q"), array("q")
        for words, nodes in trees:
            for event in self._events(self._numbers(words), nodes):
                (heads if len(event) == 4 else modifiers).extend(event)
        head_rows, rows = np.asarray(heads).reshape(-1, 4), np.asarray(modifiers).reshape(-1, 10)
        keys, weights = lexical.estimate_model(head_rows, rows)
        pairs = np.column_stack([head_rows[:, 0] >> 1, head_rows[:, 2]])
        codes, counts = np.unique(pairs @ [len(self._symbols), 1], return_counts=True)
        return {"keys": keys, "shares": weights, "head_tags": np.stack([codes, counts])}

    def load(self, counts: Mapping[str, np.ndarray]) -> None:
        self._table = backoff.hashed(backoff.Table(counts["keys"], counts["shares"]))
        pairs = np.diag(self._tag_totals) + 0.1
        pairs.flat[counts["head_tags"][0]] += counts["head_tags"][1]
        self._priors = np.log(pairs / pairs.sum())

    def _numbers(self, words: Sequence[str]) -> list[int]:
        return [self._words.get(word.lower(), 0) for word in words]

    def _events(self, words: list[int], nodes: list[Node]) -> Iterator[tuple]:
        """Yield the rows that `estimate_model` describes."""
        kinds, tags = {}, [0] * len(words)
        for node in nodes:
            is_base = not node.children[node.head_child].children
            kinds[node] = 2 * self._symbols[node.label] + is_base
            for child in node.children:
                if not child.children:
                    tags[child.head] = self._symbols[child.label]
                    kinds[child] = 2 * tags[child.head]
        root = nodes[0]
        yield NONE, NONE, 0, 0, RIGHT, NONE, 0, kinds[root], tags[root.head], words[root.head]
        for node in nodes:
            at, head = node.head_child, node.head
            phrase = kinds[node], kinds[node.children[at]], tags[head], words[head]
            yield phrase
            for side, children in (RIGHT, node.children[at:]), (LEFT, node.children[at::-1]):
                previous = NONE
                for inner, outer in zip(children, [*children[1:], None], strict=True):
                    gap = inner.end - 1 - head if side == RIGHT else head - inner.start
                    if outer is None:
                        yield *phrase, side, previous, gap, NONE, 0, 0
                    else:
                        modifier = kinds[outer], tags[outer.head], words[outer.head]
                        yield *phrase, side, previous, gap, *modifier
                        previous = kinds[outer]

    def parse(
        self, words: Sequence[str], trie: Trie, lexical_scores: Floats, chart: Chart
    ) -> tuple[Ints, Ints, float] | None:
        """Return the best tree among the nodes that do well in the plain grammar's chart."""
        gaps = pcfg.max_marginal_gaps(trie, lexical_scores, chart, 0, _PLAIN_BEAM)
        close, most = gaps[gaps < np.inf], _MAX_NODES_PER_WORD * len(words)
        # The margin keeps the whole of the best tree, whose max-marginal gaps differ by rounding.
        limit = 1e-3 + (np.partition(close, most)[most] if len(close) > most else _PLAIN_BEAM)
        numbers = self._numbers(words)
        counts = np.full(lexical_scores.shape, 0.1)
        for position, number in enumerate(numbers):
            for tag, count in self._tags[number].items():
                counts[position, tag] = count
        sentence = lexical.Sentence(
            np.array(numbers, dtype=np.int64),
            lexical_scores,
            counts / self._tag_totals,
            gaps <= limit,
        )
        for scale in (1, 3):
            found = lexical.best_tree(
                self._table, self._priors, sentence, 0, width=_WIDTH * scale, beam=_BEAM * scale
            )
            if found:
                break
        return found
