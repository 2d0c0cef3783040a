"""Decoders on plain NumPy arrays.

`mst(scores)` and `eisner(scores)` take `scores[dependent, head]`, with the root at index 0, and
return the heads of words 1..n. They load on first use, because importing Numba is slow.
"""

from __future__ import annotations

from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from ..array_types import Ints
    from .dependency.eisner import eisner
    from .dependency.mst import mst

__all__ = ["eisner", "mst"]


def __getattr__(name: str) -> Callable[[ArrayLike], Ints]:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.dependency.{name}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
