"""The best tree under a written grammar, by the compiled CKY."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...algorithms.constituency import pcfg
from ...algorithms.constituency.pcfg import Chart
from ...array_types import Floats, Ints
from ...errors import ParsekitError
from ...formats.ptb import unwrap
from ...trees import ConstituencyTree, Constituent
from .cfg import Grammar, Terminal
from .normal_form import NormalForm

# 400 MB of scores: 1,000 words with a hundred symbols over every span.
MAX_CHART_SIZE = 50_000_000


class Result(NamedTuple):
    """A tree with its log weight. If it is not the grammar's own best tree, `fault` says why."""

    tree: ConstituencyTree | None
    log_weight: float = -np.inf
    fault: str | None = None


class CompiledGrammar:
    """Rules and lexicon over numbered symbols. A symbol named "" is in no tree that users see."""

    def __init__(
        self,
        names: Sequence[str],
        rules: Iterable[tuple[int, Sequence[int], float]],
        lexicon: Mapping[str, Mapping[int, float]],
    ) -> None:
        self.names, self.lexicon = names, lexicon
        self.trie = pcfg.build_trie(len(names), rules)

    def fill(self, entries: Sequence[str]) -> tuple[Floats, Chart]:
        lexical_scores = np.full((len(entries), len(self.names)), -np.inf)
        for position, entry in enumerate(entries):
            for symbol, weight in self.lexicon.get(entry, {}).items():
                lexical_scores[position, symbol] = weight
        chart, fits = pcfg.inside(self.trie, lexical_scores, MAX_CHART_SIZE)
        if not fits:
            raise ParsekitError(
                f"A sentence of {len(entries):,} words needs a chart of more than "
                f"{MAX_CHART_SIZE:,} entries with this grammar. Lower max_length and set "
                'on_long = "split".'
            )
        return lexical_scores, chart

    def tree(self, words: Sequence[str], phrases: Ints, tags: Ints) -> ConstituencyTree:
        nodes = [Constituent(start, end, self.names[s]) for start, end, s in phrases.tolist()]
        return ConstituencyTree(words, [self.names[tag] for tag in tags], unwrap(nodes, len(words)))


class ViterbiParser:
    """Gives the most probable tree or, without probabilities, the smallest. Empty nodes go."""

    def __init__(self, grammar: Grammar) -> None:
        self.grammar = grammar
        form = NormalForm(grammar)
        numbers = {form.start: 0}
        lexicon: dict[str, dict[int, float]] = {}
        rules = []

        def add(parent: int, children: Sequence[int], cost: float) -> None:
            parent, *children = (numbers.setdefault(n, len(numbers)) for n in (parent, *children))
            rules.append((parent, children, -cost))

        for parent, children, rule, _, cost in form.steps:
            if rule and len(rule.rhs) == 1 and isinstance(word := rule.rhs[0], Terminal):
                lexicon.setdefault(word.word, {})[numbers.setdefault(parent, len(numbers))] = -cost
            elif form.nullable and len(children) == 2:
                add(parent, children, cost)
            elif not form.nullable and rule:
                # Whole rules are faster, since the kernel does not store their prefixes.
                add(parent, [form.numbers[symbol] for symbol in rule.rhs], cost)
        for child, steps in form.unary_steps.items() if form.nullable else ():
            for parent, _, rule, _, cost in steps:
                is_lexical = rule and len(rule.rhs) == 1 and isinstance(rule.rhs[0], Terminal)
                if not is_lexical:
                    add(parent, [child], cost)
        symbols = [form.symbols[number] for number in numbers]
        for number, symbol in enumerate(symbols):
            if isinstance(symbol, Terminal):
                lexicon.setdefault(symbol.word, {})[number] = 0.0
        names = [symbol if isinstance(symbol, str) else "" for symbol in symbols]
        self._compiled = CompiledGrammar(names, rules, lexicon)
        self.phrase_labels = [name for name in (names[0], *(names[r[0]] for r in rules)) if name]
        self.tags = sorted({names[tag] for tags in lexicon.values() for tag in tags})

    def parse(self, words: Sequence[str]) -> Result:
        try:
            entries = [terminal.word for terminal in self.grammar.terminals(words)]
        except ParsekitError as unknown:
            return Result(None, fault=str(unknown))
        lexical_scores, chart = self._compiled.fill(entries)
        score = pcfg.span_score(chart, 0, len(words), 0)
        if score == -np.inf:
            return Result(None, fault="No parse: `parsekit grammar` shows how far it gets.")
        roots = np.array([[0, len(words), 0]], dtype=np.int64)
        phrases, tags = pcfg.best_trees(self._compiled.trie, lexical_scores, chart, roots)
        if not len(phrases):  # the start symbol is directly over the word, but a tree needs a span
            return Result(
                ConstituencyTree(words, [""], [Constituent(0, 1, self.grammar.start)]), score
            )
        return Result(self._compiled.tree(words, phrases, tags), score)
