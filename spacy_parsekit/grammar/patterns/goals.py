"""A pattern as goals, which are tried on a node by backtracking.

A goal yields each way in which it holds, as the named nodes so far. Nodes are numbers in a tree.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TypeVar

Tree = TypeVar("Tree")
Named = Mapping[str, int]
Goal = Callable[[Tree, int, Named], Iterable[Named]]
#: Whether a node fits a description.
Test = Callable[[Tree, int], object]
#: The nodes that stand in a relation to a node.
Step = Callable[[Tree, int], Iterable[int]]


def described(test: Test[Tree]) -> Goal[Tree]:
    return lambda tree, node, named: (named,) if test(tree, node) else ()


def called(name: str) -> Goal[Tree]:
    """A name that is used twice stands for one node."""
    return lambda tree, node, named: ({**named, name: node},) * (named.get(name, node) == node)


def both(first: Goal[Tree], second: Goal[Tree]) -> Goal[Tree]:
    def goal(tree: Tree, node: int, named: Named) -> Iterable[Named]:
        ways = first(tree, node, named)
        # Most nodes fail their description, and so need no generator.
        return ways and (last for way in ways for last in second(tree, node, way))

    return goal


def either(goals: Sequence[Goal[Tree]]) -> Goal[Tree]:
    return lambda tree, node, named: _distinct(
        way for goal in goals for way in goal(tree, node, named)
    )


def negated(goal: Goal[Tree]) -> Goal[Tree]:
    return lambda tree, node, named: () if holds(goal, tree, node, named) else (named,)


def optional(goal: Goal[Tree]) -> Goal[Tree]:
    return lambda tree, node, named: list(goal(tree, node, named)) or (named,)


def related(step: Step[Tree], target: Goal[Tree], *, has_names: bool) -> Goal[Tree]:
    """Without names in the target one way is enough, so that their number cannot multiply."""

    def every_way(tree: Tree, node: int, named: Named) -> Iterable[Named]:
        return _distinct(way for other in step(tree, node) for way in target(tree, other, named))

    def one_way(tree: Tree, node: int, named: Named) -> Iterable[Named]:
        for other in step(tree, node):
            for way in target(tree, other, named):
                return (way,)
        return ()

    return every_way if has_names else one_way


def holds(goal: Goal[Tree], tree: Tree, node: int, named: Named) -> bool:
    return any(True for _ in goal(tree, node, named))


def chained(step: Step[Tree], through: Test[Tree] = lambda tree, node: True) -> Step[Tree]:
    """Return the relation of one or more steps, past nodes that are `through`."""

    def steps(tree: Tree, node: int) -> Iterator[int]:
        seen, waiting = set(), [node]
        for current in waiting:
            for other in step(tree, current):
                if other not in seen:
                    seen.add(other)
                    yield other
                    if through(tree, other):
                        waiting.append(other)

    return steps


def _distinct(ways: Iterable[Named]) -> Iterator[Named]:
    seen = set()
    for way in ways:
        if (key := frozenset(way.items())) not in seen:
            seen.add(key)
            yield way
