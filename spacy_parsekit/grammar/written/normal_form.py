"""Chomsky normal form, in three steps: binarize, remove empty rules, and close unary chains."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, cast

from .cfg import Grammar, Rule, Symbol, Terminal, deriving
from .hypergraph import Edge, components, least_costs, log_sum, log_totals
from .notation import unused_symbol


class Step(NamedTuple):
    """A rule with at most two children. Its `rule` is None if it builds a prefix."""

    parent: int
    children: tuple[int, ...]
    rule: Rule | None = None
    log_weight: float = 0.0
    cost: float = 0.0


class NormalForm:
    """A grammar's Chomsky normal form, kept in factors.

    Symbols are numbered: the user's, and a pair of numbers for each prefix of a long rule. The
    normal form has `A -> B C` for each binary step `X -> B C` and each A in `ancestors(X)`, and
    `A -> w` for each A in `ancestors(w)`. Keeping the steps is what lets a parser give trees in
    the user's symbols.
    """

    def __init__(self, grammar: Grammar) -> None:
        self.grammar = grammar
        self.symbols: list[Symbol | tuple[int, int]] = []
        self.numbers: dict[Symbol | tuple[int, int], int] = {}
        self.steps: list[Step] = []
        #: For each rule that can be part of a tree, the numbers of `rhs[:1]`, ..., `rhs[:-1]`.
        self.prefixes: dict[Rule, list[int]] = {}
        self.start = self._number(grammar.start)
        productive = deriving(grammar.rules, words=True)
        for rule in grammar.rules:
            if all(isinstance(symbol, Terminal) or symbol in productive for symbol in rule.rhs):
                self._binarize(rule)
        self.nullable = {self.numbers[name] for name in deriving(grammar.rules, words=False)}
        for step in self.steps:  # shorter prefixes come first
            if step.rule is None and self.nullable.issuperset(step.children):
                self.nullable.add(step.parent)
        self._ancestors: dict[int, list[int]] = {}

    def _number(self, symbol: Symbol | tuple[int, int]) -> int:
        if symbol not in self.numbers:
            self.numbers[symbol] = len(self.symbols)
            self.symbols.append(symbol)
        return self.numbers[symbol]

    def _binarize(self, rule: Rule) -> None:
        rhs = [self._number(symbol) for symbol in rule.rhs]
        prefixes = self.prefixes[rule] = rhs[:-1][:1]
        for number in rhs[1:-1]:
            pair = prefixes[-1], number
            if pair not in self.numbers:
                self.steps.append(Step(self._number(pair), pair))
            prefixes.append(self.numbers[pair])
        children = (*prefixes[-1:], *rhs[-1:])
        weights = rule.log_probability, self.grammar.cost(rule)
        self.steps.append(Step(self._number(rule.lhs), children, rule, *weights))

    @cached_property
    def empty_trees(self) -> dict[int, tuple[float, float]]:
        """For each nullable symbol: the log total of its empty trees, and the cheapest's cost."""
        place = {symbol: index for index, symbol in enumerate(self.nullable)}
        graph: list[list[Edge]] = [[] for _ in place]
        for parent, children, _, log_weight, cost in self.steps:
            if self.nullable.issuperset(children):
                graph[place[parent]].append(
                    Edge(log_weight, cost, tuple(map(place.__getitem__, children)))
                )
        order = components(graph)
        totals = log_totals(graph, order) if self.grammar.probabilistic else [0.0] * len(graph)
        return dict(zip(place, zip(totals, least_costs(graph, order), strict=True), strict=True))

    @cached_property
    def unary_steps(self) -> dict[int, list[Step]]:
        """By child: the unary steps, and what is left of binary ones when a child is empty."""
        found: dict[int, list[Step]] = {}
        for step in self.steps:
            if len(step.children) == 1:
                found.setdefault(step.children[0], []).append(step)
            elif step.children:
                for kept, empty in (step.children, step.children[::-1]):
                    if empty in self.nullable:
                        log_total, cost = self.empty_trees[empty]
                        weights = step.log_weight + log_total, step.cost + cost
                        left = Step(step.parent, (kept,), step.rule, *weights)
                        found.setdefault(kept, []).append(left)
        return found

    def ancestors(self, symbol: int) -> list[int]:
        """Return `symbol`, and then the symbols that reach it by unary steps."""
        if symbol not in self._ancestors:
            found, seen = [symbol], {symbol}
            for child in found:
                for step in self.unary_steps.get(child, ()):
                    if step.parent not in seen:
                        seen.add(step.parent)
                        found.append(step.parent)
            self._ancestors[symbol] = found
        return self._ancestors[symbol]

    def chain_weights(self, symbol: int) -> dict[int, float]:
        """Return each ancestor's log total over all the unary chains down to `symbol`."""
        place = {ancestor: index for index, ancestor in enumerate(self.ancestors(symbol))}
        if not self.grammar.probabilistic:
            return dict.fromkeys(place, 0.0)
        graph: list[list[Edge]] = [[] for _ in place]
        graph[0].append(Edge(0.0, 0.0, ()))
        for child, index in place.items():
            for step in self.unary_steps.get(child, ()):
                graph[place[step.parent]].append(Edge(step.log_weight, 0.0, (index,)))
        return dict(zip(place, log_totals(graph, components(graph)), strict=True))


def chomsky_normal_form(grammar: Grammar) -> Grammar:
    """Return a grammar of `A -> B C` and `A -> 'word'` with the same sentence probabilities.

    If the empty sentence is in the language, a new start symbol has the only empty rule.
    """
    form = NormalForm(grammar)
    bodies = _multiply_out(form)
    taken = {*grammar.rules_of, *grammar.first_uses}
    names = {n: symbol for n, symbol in enumerate(form.symbols) if isinstance(symbol, str)}

    def new_name(stem: str) -> str:
        taken.add(name := unused_symbol(stem, str, taken.__contains__))
        return cast(str, name)

    def log_nonempty(symbol: int) -> float:
        """A symbol now stands for its non-empty strings only, so its weights are rescaled."""
        empty = math.exp(form.empty_trees[symbol][0]) if symbol in form.nullable else 0.0
        return math.log1p(-empty) if empty < 1 else 0.0

    def rules_of(symbol: int, name: str, log_scale: float) -> list[Rule]:
        rules = []
        for body, log_weights in bodies.get(symbol, {}).items():
            rhs: Sequence[Symbol] = [cast(Terminal, form.symbols[body[0]])]
            if len(body) == 2:
                for child in body:
                    if child not in names:
                        names[child] = new_name(f"X{len(names) - users_symbols + 1}")
                    if child not in reached:
                        reached.add(child)
                        agenda.append(child)
                rhs = [names[child] for child in body]
            weight = math.exp(log_sum(log_weights) + sum(map(log_nonempty, body)) - log_scale)
            rules.append(Rule(name, tuple(rhs), min(weight, 1.0) if grammar.probabilistic else 1.0))
        return rules

    users_symbols, start, rules = len(names), grammar.start, []
    agenda = [] if form.start in form.nullable else [form.start]
    reached = set(agenda)
    if form.start in form.nullable:
        start = new_name(f"{start}0")
        rules = [Rule(start, (), math.exp(form.empty_trees[form.start][0]))]
        rules += rules_of(form.start, start, 0.0)
    for symbol in agenda:
        rules += rules_of(symbol, names[symbol], log_nonempty(symbol))
    return Grammar(start, tuple(rules), grammar.probabilistic)


def _multiply_out(form: NormalForm) -> dict[int, dict[tuple[int, ...], list[float]]]:
    """Return the log weights of each symbol's right-hand sides: a terminal, or two symbols."""
    words = [n for n, symbol in enumerate(form.symbols) if isinstance(symbol, Terminal)]
    # What derives nothing but the empty string has no place in the normal form.
    binary = [step for step in form.steps if len(step.children) == 2]
    edges = [
        Rule(str(step.parent), (str(child),)) for step in form.steps for child in step.children
    ]
    wordy = deriving([*edges, *(Rule(str(word), ()) for word in words)], words=False)
    own: dict[int, list[Step]] = {word: [Step(word, (word,))] for word in words}
    for step in binary:
        if all(str(child) in wordy for child in step.children):
            own.setdefault(step.parent, []).append(step)
    bodies: dict[int, dict[tuple[int, ...], list[float]]] = {}
    for symbol, steps in own.items():
        for ancestor, chain in form.chain_weights(symbol).items():
            for step in steps:
                weights = bodies.setdefault(ancestor, {}).setdefault(step.children, [])
                weights.append(chain + step.log_weight)
    return bodies
