"""All the parses of a sentence, packed: they are counted and summed without being listed."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

from .backtracking import unstack
from .cfg import Parse
from .hypergraph import Component, Edge, components, least_costs, log_totals

_NOTHING: frozenset[int] = frozenset()


class Forest:
    """Iterating gives the parses one by one; under a PCFG, the most probable first.

    A cycle, by which a symbol derives itself over the same words, makes infinitely many parses.
    Then `count` is infinite and the total probability sums them all, but only the parses
    without a cycle are listed.
    """

    def __init__(self, graph: list[list[Edge]], words: Sequence[str], *, ranked: bool) -> None:
        """Node 0 is the root. An edge's label is its rule, or None in a rule's prefix."""
        self._graph, self._words, self._ranked = graph, tuple(words), ranked
        self._sorted_edges: dict[int, list[tuple[float, Edge]]] = {}

    def __bool__(self) -> bool:
        return bool(self._graph)

    @cached_property
    def count(self) -> int | float:
        """The number of parses, or `math.inf`."""
        if self._cycles:
            return math.inf
        counts = [0] * len(self._graph)
        for (node,), _ in self._order:
            edges = self._graph[node]
            counts[node] = sum(math.prod(map(counts.__getitem__, e.children)) for e in edges)
        return counts[0] if self else 0

    @cached_property
    def log_probability(self) -> float:
        """The log of the sentence's probability: the sum over all its parses."""
        return log_totals(self._graph, self._order)[0] if self else -math.inf

    @property
    def probability(self) -> float:
        return math.exp(self.log_probability)

    def best(self) -> Parse | None:
        """Return the most probable parse or, without probabilities, the smallest."""
        return next(iter(self), None)

    @cached_property
    def _order(self) -> list[Component]:
        return components(self._graph)

    @cached_property
    def _cycles(self) -> dict[int, list[int]]:
        return {node: nodes for nodes, is_cyclic in self._order if is_cyclic for node in nodes}

    @cached_property
    def _costs(self) -> list[float]:
        return least_costs(self._graph, self._order)

    def __iter__(self) -> Iterator[Parse]:
        # A state is a leftmost derivation in progress, with the rank of the edge to take next. Its
        # gap is how much more it costs than the best parse, if it is finished in the best way.
        # Unranked parses come off a stack, which holds one path however many are listed.
        push: Callable[[list[tuple], tuple], None] = heapq.heappush if self._ranked else list.append
        pop: Callable[[list[tuple]], tuple] = heapq.heappop if self._ranked else list.pop
        ties = itertools.count(0, -1)
        agenda: list[tuple] = [(0.0, 0, 0.0, 0, ((0, _NOTHING), None), None)] if self else []
        while agenda:
            bound, _, gap, rank, pending, rules = pop(agenda)
            while pending:
                (node, above), rest = pending
                if node in self._cycles and self._graph[node][0].label is not None:
                    above |= {node}
                choices = self._choices(node, above)
                extra, edge = choices[rank]
                if gap + extra > bound:
                    push(agenda, (gap + extra, next(ties), gap, rank, pending, rules))
                    break
                if rank + 1 < len(choices):
                    later = gap + choices[rank + 1][0]
                    push(agenda, (later, next(ties), gap, rank + 1, pending, rules))
                for child in reversed(edge.children):
                    same_cycle = self._cycles.get(child) is self._cycles.get(node)
                    rest = (child, above if same_cycle else _NOTHING), rest
                rules = rules if edge.label is None else (edge.label, rules)
                gap, rank, pending = gap + extra, 0, rest
            else:
                yield Parse(tuple(unstack(rules))[::-1], self._words)

    def _choices(self, node: int, above: frozenset[int]) -> list[tuple[float, Edge]]:
        """Return the edges that lead to a tree without the nodes `above`, least gap first."""
        if node not in self._sorted_edges:
            edges = self._graph[node]
            costs = [e.cost + sum(map(self._costs.__getitem__, e.children)) for e in edges]
            least = min(costs)
            choices = [(cost - least, edge) for cost, edge in zip(costs, edges, strict=True)]
            self._sorted_edges[node] = sorted(choices, key=lambda choice: choice[0])
        if not above:
            return self._sorted_edges[node]
        blocked = set(self._cycles[node])
        while True:
            size = len(blocked)
            for member in self._cycles[node]:
                if member in blocked and member not in above:
                    edges = self._graph[member]
                    if any(blocked.isdisjoint(edge.children) for edge in edges):
                        blocked.remove(member)
            if len(blocked) == size:
                return [c for c in self._sorted_edges[node] if blocked.isdisjoint(c[1].children)]
