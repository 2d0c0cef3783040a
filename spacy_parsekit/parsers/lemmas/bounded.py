"""A cache for results that depend on one model."""

from __future__ import annotations

from typing import TypeVar

Key = TypeVar("Key")
Value = TypeVar("Value")


class Bounded(dict[Key, Value]):
    """A dictionary that empties itself when it is full.

    Threads may share it, provided that they read with `get`. Unlike `lru_cache` on a method, it
    can be pickled, and it goes away with its owner.
    """

    def __init__(self, limit: int) -> None:
        super().__init__()
        self.limit = limit

    def put(self, key: Key, value: Value) -> Value:
        if len(self) >= self.limit:
            self.clear()
        self[key] = value
        return value
