"""Conditional probabilities with Witten-Bell back-off, in a hash table that kernels can read.

A context is four features, the most general first. The table holds 64-bit
hashes in place of contexts and events, so a few million of them collide with odds near 1e-6.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from ...array_types import Floats, Ints
from ...kernels.compiled import kernel

# Counting hashes whole columns with NumPy; a kernel hashes one event with the same function.
Feature = TypeVar("Feature", int, Ints)

# How much a context's variety of outcomes counts against its own estimate (Collins, 1999).
_DIVERSITY = 5.0


class Table(NamedTuple):
    """For an event, its weighted frequency; for a context, the weight left for backing off."""

    keys: Ints
    weights: Floats


def _mix(key: Feature, feature: Feature | int) -> Feature:
    key = (key ^ feature) * 0x2545F4914F6CDD1D
    return key ^ (key >> 29 & 0x7FFFFFFFF)


_mix_one = kernel(_mix)


def estimate(model: int, context: Sequence[Ints], outcomes: Ints) -> Table:
    """Count events, given as columns. Each `model` in one table needs its own number from 1."""
    keys, weights = [], []
    key = _mix(np.zeros(len(outcomes), dtype=np.int64), model)
    for feature in context:
        key = _mix(key, feature)
        events, first, counts = np.unique(
            _mix(key, ~outcomes), return_index=True, return_counts=True
        )
        contexts, owners, variety = np.unique(key[first], return_inverse=True, return_counts=True)
        normaliser = np.bincount(owners, counts) + _DIVERSITY * variety
        keys += [contexts, events]
        weights += [_DIVERSITY * variety / normaliser, counts / normaliser[owners]]
    return Table(np.concatenate(keys), np.concatenate(weights).astype(np.float32))


def hashed(entries: Table) -> Table:
    """Return the table that `probability` reads. It is at most half full."""
    size = 4 << max(len(entries.keys) - 1, 1).bit_length() - 1
    table = Table(np.zeros(size, dtype=np.int64), np.zeros(size, dtype=np.float32))
    _insert(table, np.array(entries.keys, np.int64), np.array(entries.weights, np.float32))
    return table


@kernel
def _find(keys: Ints, key: int) -> int:
    place = key & (len(keys) - 1)
    while keys[place] != key and keys[place] != 0:
        place = (place + 1) & (len(keys) - 1)
    return place


@kernel
def _insert(table: Table, keys: Ints, weights: Floats) -> None:
    for index in range(len(keys)):
        place = _find(table.keys, keys[index])
        table.keys[place], table.weights[place] = keys[index], weights[index]


@kernel
def probability(
    table: Table, model: int, context: tuple[int, int, int, int], outcome: int, base: float
) -> float:
    """Return P(outcome | context). `base` is its estimate without any context."""
    keys, weights = table
    key, seen = _mix_one(0, model), True
    for feature in context:
        key = _mix_one(key, feature)
        place = _find(keys, key)
        if keys[place] == 0:
            break
        base *= weights[place]
        if seen:  # what a wide context never had, a narrower one never had either
            frequency = weights[_find(keys, _mix_one(key, ~outcome))]
            base, seen = base + frequency, frequency > 0
    return base
