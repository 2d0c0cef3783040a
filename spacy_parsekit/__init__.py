"""Dependency and constituency parsers as spaCy components.

spaCy imports this package for every pipeline on the machine, so its names load on first use.
"""

from __future__ import annotations

from importlib import import_module
from typing import Any

_MODULES = {
    "ChartParser": ".grammar.chart_parser",
    "InputError": ".errors",
    "NonConstituentException": ".components.constituents",
    "ParsekitError": ".errors",
    "constrain": ".components.constraints",
    "draw": ".render.pictures",
    "fit_temperatures": ".training.calibration",
    "from_nltk": ".components.ptb",
    "grammar_of": ".components.pcfg",
    "k_best": ".components.k_best",
    "load": ".components.english",
    "parse_corpus": ".cli.shards",
    "read_auto": ".components.auto",
    "read_conllu": ".components.conllu",
    "read_grammar": ".grammar.notation",
    "read_ptb": ".components.ptb",
    "register_getters": ".components.constituents",
    "to_nltk": ".components.ptb",
    "use_head_rules": ".components.heads",
    "write_auto": ".components.auto",
    "write_conllu": ".components.conllu",
    "write_grammar": ".grammar.notation",
    "write_ptb": ".components.ptb",
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES[name], __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_MODULES})
