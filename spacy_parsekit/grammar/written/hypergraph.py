"""Sums and minima over all the trees of a hypergraph that may have cycles.

A graph is a list with each node's edges, and an edge is a log weight and the nodes below it.
Every node must have at least one finite tree.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .cfg import Rule


class Edge(NamedTuple):
    """One way to make a node from `children`. `label` is the rule that it completes, if any."""

    log_weight: float
    cost: float
    children: tuple[int, ...]
    label: Rule | None = None


Graph = Sequence[Sequence[Edge]]


class Component(NamedTuple):
    """Nodes that are all below one another, or one node on no cycle."""

    nodes: list[int]
    is_cyclic: bool


def components(graph: Graph) -> list[Component]:
    """Return the strongly connected components, lowest first, by Tarjan's algorithm."""
    found = []
    done = len(graph) + 1
    low = [0] * len(graph)
    stack: list[int] = []
    path: list[tuple[int, int, Iterator[int]]] = []

    def enter(node: int) -> None:
        stack.append(node)
        low[node] = len(stack)
        path.append((node, len(stack), (child for edge in graph[node] for child in edge.children)))

    for root in range(len(graph)):
        if not low[root]:
            enter(root)
        while path:
            node, depth, children = path[-1]
            for child in children:
                if not low[child]:
                    enter(child)
                    break
                if low[child] < low[node]:
                    low[node] = low[child]
            else:
                path.pop()
                if low[node] < depth:
                    low[path[-1][0]] = min(low[path[-1][0]], low[node])
                    continue
                nodes = stack[depth - 1 :][::-1]
                del stack[depth - 1 :]
                for member in nodes:
                    low[member] = done
                loops = len(nodes) > 1 or any(node in edge.children for edge in graph[node])
                found.append(Component(nodes, loops))
    return found


def least_costs(graph: Graph, order: Sequence[Component]) -> list[float]:
    """Return the cost of each node's cheapest tree. No edge may cost less than 0."""
    costs = [math.inf] * len(graph)
    cost_of = costs.__getitem__
    for nodes, is_cyclic in order:
        changed = True
        while changed:
            changed = False
            for node in nodes:
                least = min(edge.cost + sum(map(cost_of, edge.children)) for edge in graph[node])
                if least < costs[node]:
                    costs[node], changed = least, is_cyclic
    return costs


def log_totals(graph: Graph, order: Sequence[Component]) -> list[float]:
    """Return the log of the summed weight of each node's trees, infinitely many or not."""
    totals = [0.0] * len(graph)
    total_of = totals.__getitem__
    for nodes, is_cyclic in order:
        if is_cyclic:
            for node, total in zip(nodes, _solve(graph, nodes, totals), strict=True):
                totals[node] = total
        else:
            totals[nodes[0]] = log_sum(
                [edge.log_weight + sum(map(total_of, edge.children)) for edge in graph[nodes[0]]]
            )
    return totals


def log_sum(terms: Sequence[float]) -> float:
    """Return log Σ exp. A NaN, which comes of zero times infinity, counts as zero."""
    top = max((term for term in terms if term > -math.inf), default=-math.inf)
    if math.isinf(top):
        return top
    return top + math.log(sum(math.exp(term - top) for term in terms if term > -math.inf))


def _solve(graph: Graph, nodes: list[int], totals: list[float]) -> list[float]:
    """Return the least solution of a component's equations, by Newton's method from zero.

    Unary cycles give linear equations, which take one step. Empty rules can give quadratic ones.
    """
    place = {node: index for index, node in enumerate(nodes)}
    terms = []
    for node in nodes:
        for edge in graph[node]:
            known = edge.log_weight + sum(totals[c] for c in edge.children if c not in place)
            if known > -math.inf:
                terms.append((place[node], known, [place[c] for c in edge.children if c in place]))
    # The unknowns are in units of the largest constant, since a long sentence's would underflow.
    unit = max((known for _, known, unknowns in terms if not unknowns), default=-math.inf)
    if math.isinf(unit):
        return [unit] * len(nodes)
    terms = [(row, math.exp(known + unit * (len(xs) - 1)), xs) for row, known, xs in terms]
    values = np.zeros(len(nodes))
    for _ in range(200):
        residual, slopes = -values, np.eye(len(nodes))
        for row, factor, unknowns in terms:
            residual[row] += factor * math.prod(values[x] for x in unknowns)
            for at, unknown in enumerate(unknowns):
                others = unknowns[:at] + unknowns[at + 1 :]
                slopes[row, unknown] -= factor * math.prod(values[x] for x in others)
        if (residual <= 1e-14 * values).all():
            break
        try:
            step = np.linalg.solve(slopes, residual)
        except np.linalg.LinAlgError:
            return [math.inf] * len(nodes)
        if step.min() < -1e-6 * values.max(initial=1.0):  # the sum diverges
            return [math.inf] * len(nodes)
        values = values + step
    return [unit + math.log(value) if value > 0 else -math.inf for value in values]
