"""Grammars counted from a treebank, and parsing with them."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import TypedDict

import numpy as np

from ...algorithms.constituency import pcfg
from ...formats.ptb import TOP
from ...trees import ConstituencyTree, Constituent
from ..heads import HeadRules, Node, phrases
from ..lexicon import entry_for, estimate_lexicon
from ..written.cfg import Grammar, Rule, Terminal
from ..written.viterbi import CompiledGrammar, Result
from .lexical import LexicalModel

ANNOTATIONS = ("none", "parent", "lexical")

# What one more fragment costs when no tree covers a sentence, so that few and large ones win.
_FRAGMENT_COST = 10.0
_BREAKS = {**dict.fromkeys(".!?;。；", 2), **dict.fromkeys(",:，、", 1)}


class TreebankCounts(TypedDict, total=False):
    """A learned grammar as plain data. Saved pipelines hold these keys."""

    symbols: list[list[str]]  # a label, and its parent's or ""
    rules: list[list[int]]  # a count, the parent and the children
    words: dict[str, dict[str, int]]  # by word and tag
    lexical: dict[str, np.ndarray]  # only in a lexical grammar


def _nodes(tree: ConstituencyTree, rules: HeadRules | None) -> list[Node]:
    """Return the phrases in pre-order, under exactly one TOP."""
    nodes = phrases(tree, rules)
    only, *others = nodes[0].children
    return nodes[1:] if only.label == TOP and only.children and not others else nodes


def count_trees(
    trees: Sequence[ConstituencyTree], *, annotation: str, head_rules: HeadRules | None = None
) -> TreebankCounts:
    """Return all that a `TreebankParser` needs, as plain data. Symbol 0 is TOP."""
    symbols: dict[tuple[str, str], int] = {(TOP, ""): 0}
    rules: Counter[tuple[int, ...]] = Counter()
    words: dict[str, Counter[str]] = defaultdict(Counter)

    def number(node: Node, parent: Node) -> int:
        split = parent.label if annotation == "parent" and node.children else ""
        return symbols.setdefault((node.label, split), len(symbols))

    for tree in trees:
        nodes = _nodes(tree, None)
        numbers = {nodes[0]: 0}
        for node in nodes:
            numbers.update((child, number(child, node)) for child in node.children)
            rules[tuple(numbers[member] for member in (node, *node.children))] += 1
        for word, tag in zip(tree.words, tree.tags, strict=True):
            words[word][tag] += 1
    counts: TreebankCounts = {
        "symbols": [list(symbol) for symbol in symbols],
        "rules": [[count, *rule] for rule, count in rules.items()],
        "words": {word: dict(tags) for word, tags in words.items()},
    }
    if annotation == "lexical":
        model = LexicalModel([label for label, _ in symbols], words)
        counts["lexical"] = model.count((tree.words, _nodes(tree, head_rules)) for tree in trees)
    return counts


class TreebankParser:
    """Always gives a tree. Rules have their relative frequencies."""

    def __init__(self, counts: TreebankCounts, *, piece_length: int) -> None:
        self.piece_length = piece_length
        self._symbols = [(label, parent) for label, parent in counts["symbols"]]
        numbers = {label: n for n, (label, parent) in enumerate(self._symbols) if not parent}
        as_phrase, as_tag = np.zeros((2, len(self._symbols)))
        for count, parent, *_ in counts["rules"]:
            as_phrase[parent] += count
        for tags in counts["words"].values():
            for tag, count in tags.items():
                as_tag[numbers[tag]] += count
        totals = (as_phrase + as_tag).tolist()
        self._rules = [(lhs, rhs, count / totals[lhs]) for count, lhs, *rhs in counts["rules"]]
        # Below 1 for a label that is both tag and phrase.
        tag_rates = (as_tag / totals).tolist()
        self._lexicon = {
            entry: {numbers[tag]: p * tag_rates[numbers[tag]] for tag, p in tags.items()}
            for entry, tags in estimate_lexicon(counts["words"]).items()
        }
        names = [label for label, _ in self._symbols]
        self._compiled = CompiledGrammar(
            names,
            ((lhs, rhs, math.log(p)) for lhs, rhs, p in self._rules),
            {e: {tag: math.log(p) for tag, p in tags.items()} for e, tags in self._lexicon.items()},
        )
        self._fragment_weights = np.log(np.array(totals) / sum(totals)) - _FRAGMENT_COST
        self._fragment_weights[0] = -np.inf
        tops = [(p, rhs[0]) for lhs, rhs, p in self._rules if lhs == 0 and len(rhs) == 1]
        self._usual_root = names[max((t for t in tops if as_phrase[t[1]]), default=(0, 0))[1]]
        self.phrase_labels = [name for name, count in zip(names, as_phrase, strict=True) if count]
        self.tags = [name for name, count in zip(names, as_tag, strict=True) if count]
        self._lexical = None
        if "lexical" in counts:
            self._lexical = LexicalModel(names, counts["words"])
            self._lexical.load(counts["lexical"])

    @property
    def grammar(self) -> Grammar:
        """The rules without head words. NP^S is an NP whose parent is S."""
        names = [f"{label}^{parent}" if parent else label for label, parent in self._symbols]
        rules = [(lhs, tuple(names[child] for child in rhs), p) for lhs, rhs, p in self._rules]
        words = [
            (t, (Terminal(e),), p) for e, tags in self._lexicon.items() for t, p in tags.items()
        ]
        ordered = [
            Rule(names[lhs], rhs, p)  # type: ignore[arg-type]
            for part in (rules, words)
            for lhs, rhs, p in sorted(part, key=lambda rule: (rule[0], -rule[2]))  # type: ignore[call-overload]
        ]
        return Grammar(TOP, tuple(ordered), probabilistic=True)

    def parse(self, words: Sequence[str]) -> Result:
        if len(words) <= self.piece_length:
            return self._parse_whole(words)
        tags: list[str] = []
        nodes = [Constituent(0, len(words), self._usual_root)]
        for first, last in pairwise(_cuts(words, self.piece_length)):
            tree = self._parse_whole(words[first:last]).tree
            assert tree is not None
            tags += tree.tags
            below_top = (node for node in tree.constituents if node.label != TOP)
            nodes += (Constituent(a + first, b + first, label) for a, b, label in below_top)
        fault = f"It is longer than piece_length ({self.piece_length}), so it was parsed in pieces."
        return Result(ConstituencyTree(words, tags, nodes), fault=fault)

    def _parse_whole(self, words: Sequence[str]) -> Result:
        grammar = self._compiled
        lexical_scores, chart = grammar.fill([entry_for(word, self._lexicon) for word in words])
        score, fault = pcfg.span_score(chart, 0, len(words), 0), None
        if score == -np.inf:
            roots = pcfg.best_cover(chart, self._fragment_weights)
            rows, tags = pcfg.best_trees(grammar.trie, lexical_scores, chart, roots)
            tree = grammar.tree(words, rows, tags)
            if tree.constituents[0].label == TOP:
                nodes = [Constituent(0, len(words), self._usual_root), *tree.constituents[1:]]
                tree = ConstituencyTree(words, tree.tags, nodes)
            return Result(tree, fault="No tree covers it, so its best fragments were joined.")
        if self._lexical is not None:
            if found := self._lexical.parse(words, grammar.trie, lexical_scores, chart):
                return Result(grammar.tree(words, found[0], found[1]), found[2])
            fault = "The lexical search found no tree, so it has the plain grammar's."
        roots = np.array([[0, len(words), 0]], dtype=np.int64)
        rows, tags = pcfg.best_trees(grammar.trie, lexical_scores, chart, roots)
        return Result(grammar.tree(words, rows, tags), score, fault)


def _cuts(words: Sequence[str], limit: int) -> list[int]:
    """Return the bounds of parts that end, if they can, at strong punctuation outside brackets."""
    depth, strengths = 0, [(True, 0)]
    for word in words:
        depth = max(depth + (word in ("(", "[")) - (word in (")", "]")), 0)
        strengths.append((depth == 0, _BREAKS.get(word, 0)))
    cuts = [0]
    while len(words) - cuts[-1] > limit:
        choices = range(cuts[-1] + limit, cuts[-1] + limit // 2, -1)
        cuts.append(max(choices, key=strengths.__getitem__))
    return [*cuts, len(words)]
