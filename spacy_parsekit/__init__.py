"""Dependency and constituency parsers as spaCy components.

spaCy imports this package for every pipeline on the machine, so its names load on first use.
"""

from __future__ import annotations

from importlib import import_module
from typing import Any

_MODULES = {
    "InputError": ".errors",
    "ParsekitError": ".errors",
    "load": ".components.english",
    "read_conllu": ".components.conllu",
    "read_ptb": ".components.ptb",
    "write_conllu": ".components.conllu",
    "write_ptb": ".components.ptb",
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES[name], __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_MODULES})
