"""The two plain searches: top-down (recursive descent) and bottom-up (shift and reduce).

Both go depth first, try rules in the order written, and remember nothing. So top-down never
finishes on left recursion, nor bottom-up on empty rules or cycles: the caller limits the steps.
Stacks are linked pairs, top first, so that a step costs the same at any depth.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

from .cfg import Grammar, Parse, Rule, Symbol, Terminal, deriving
from .hypergraph import Edge, components

Stack = tuple[Any, "Stack"] | None


class Move(NamedTuple):
    """What the search did, and then its symbols and the number of words that it has read."""

    action: str
    stack: Stack
    position: int
    parse: Parse | None = None


def unstack(stack: Stack) -> Iterator[Any]:
    while stack:
        top, stack = stack
        yield top


def top_down(grammar: Grammar, words: Sequence[str]) -> Iterator[Move]:
    """Yield every move of the search. The stack holds the symbols still to be found."""
    terminals = grammar.terminals(words)
    first = Move("start", (grammar.start, None), 0)

    def successors(move: Move, rules: Stack) -> Iterator[tuple[Move, Stack]]:
        if move.stack is None:
            return
        goal, rest = move.stack
        if isinstance(goal, str):
            for rule in grammar.rules_of.get(goal, ()):
                goals = rest
                for symbol in reversed(rule.rhs):
                    goals = symbol, goals
                yield Move(f"expand {rule}", goals, move.position), (rule, rules)
        elif move.position < len(words) and goal == terminals[move.position]:
            yield Move(f"match {goal}", rest, move.position + 1), rules

    for move, rules, is_leaf in _depth_first(first, successors):
        yield move
        if move.stack is None and move.position == len(words):
            parse = Parse(tuple(unstack(rules))[::-1], tuple(words))
            yield move._replace(action="accept", parse=parse)
        elif is_leaf:
            yield move._replace(action="backtrack")


def bottom_up(grammar: Grammar, words: Sequence[str]) -> Iterator[Move]:
    """Yield every move of the search. The stack holds the symbols found so far."""
    terminals = grammar.terminals(words)
    by_last: dict[tuple[Symbol, ...], list[Rule]] = {}
    for rule in grammar.rules:
        by_last.setdefault(rule.rhs[-1:], []).append(rule)

    def reductions(move: Move, trees: Stack, rules: list[Rule]) -> Iterator[tuple[Move, Stack]]:
        for rule in rules:
            if tuple(islice(unstack(move.stack), len(rule.rhs))) == rule.rhs[::-1]:
                symbols: Any = move.stack
                rest: Any = trees
                children = []
                for _ in rule.rhs:
                    symbols, (child, rest) = symbols[1], rest
                    children.append(child)
                after = Move(f"reduce {rule}", (rule.lhs, symbols), move.position)
                yield after, ((rule, children), rest)

    def successors(move: Move, trees: Stack) -> Iterator[tuple[Move, Stack]]:
        if move.stack:
            yield from reductions(move, trees, by_last.get((move.stack[0],), []))
        if move.position < len(words):
            word = terminals[move.position]
            yield Move(f"shift {word}", (word, move.stack), move.position + 1), (None, trees)
        yield from reductions(move, trees, by_last.get((), []))

    for move, trees, is_leaf in _depth_first(Move("start", None, 0), successors):
        yield move
        if trees and move.stack == (grammar.start, None) and move.position == len(words):
            rules, pending = [], [trees[0]]
            while pending:
                if (tree := pending.pop()) is not None:
                    rules.append(tree[0])
                    pending += tree[1]
            yield move._replace(action="accept", parse=Parse(tuple(rules), tuple(words)))
        elif is_leaf:
            yield move._replace(action="backtrack")


def _depth_first(
    first: Move, successors: Callable[[Move, Stack], Iterator[tuple[Move, Stack]]]
) -> Iterator[tuple[Move, Stack, bool]]:
    """Yield each state with whether it is a dead end."""
    path: list[Iterator[tuple[Move, Stack]]] = []
    state: tuple[Move, Stack] | None = first, None
    while state:
        path.append(successors(*state))
        following = next(path[-1], None)
        yield *state, following is None
        while following is None and path:
            if (following := next(path[-1], None)) is None:
                path.pop()
        state = following


def endless_rule(grammar: Grammar, *, is_top_down: bool) -> tuple[Rule, str] | None:
    """Return a rule that can keep a search from ending, and what kind of rule it is."""
    if not is_top_down and (empty := next((r for r in grammar.rules if not r.rhs), None)):
        return empty, "empty"
    nullable = deriving(grammar.rules, words=False)
    place = {symbol: index for index, symbol in enumerate(grammar.rules_of)}
    graph: list[list[Edge]] = [[] for _ in place]
    for rule in grammar.rules:
        for symbol in rule.rhs if is_top_down or len(rule.rhs) == 1 else ():
            if not isinstance(symbol, Terminal) and symbol in place:
                graph[place[rule.lhs]].append(Edge(0.0, 0.0, (place[symbol],), rule))
            if symbol not in nullable:
                break
    for nodes, is_cyclic in components(graph):
        if is_cyclic:
            edge = next(edge for edge in graph[nodes[0]] if edge.children[0] in nodes)
            assert edge.label is not None
            return edge.label, "left-recursive" if is_top_down else "on a cycle"
    return None
