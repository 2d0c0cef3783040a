"""Decoders on plain NumPy arrays.

`mst(scores)` and `eisner(scores)` take `scores[dependent, head]`, with the root at index 0, and
return the heads of words 1..n. They load on first use, because importing Numba is slow.
"""

from __future__ import annotations

import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .eisner import eisner
    from .mst import mst

__all__ = ["eisner", "mst"]


class _Package(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        import_module(f"{__name__}.{name}")
        return vars(self)[name]

    def __setattr__(self, name: str, value: Any) -> None:
        # Importing a submodule binds it here, where it would hide the function of the same name.
        if name in __all__ and isinstance(value, ModuleType):
            value = getattr(value, name)
        super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *__all__})


sys.modules[__name__].__class__ = _Package
