"""Dependency and constituency parsers as spaCy components.

spaCy imports this package for every pipeline on the machine, so its names load on first use.
"""

from __future__ import annotations

from importlib import import_module
from typing import Any

_MODULES = {
    "ChartParser": ".grammar.written.chart_parser",
    "InputError": ".errors",
    "NonConstituentException": ".annotations.constituents",
    "ParsekitError": ".errors",
    "constrain": ".parsers.constraints",
    "draw": ".render.pictures",
    "fit_temperatures": ".components.calibration",
    "from_nltk": ".treebanks.nltk",
    "grammar_of": ".components.pipeline",
    "k_best": ".components.k_best",
    "load": ".components.english",
    "parse_corpus": ".bulk.shards",
    "read_auto": ".treebanks.auto",
    "read_conllu": ".treebanks.conllu.docs",
    "read_grammar": ".grammar.written.notation",
    "read_ptb": ".treebanks.ptb",
    "register_getters": ".treebanks.loaded_docs",
    "search": ".treebanks.search",
    "to_nltk": ".treebanks.nltk",
    "use_head_rules": ".annotations.getters",
    "write_auto": ".treebanks.auto",
    "write_conllu": ".treebanks.conllu.docs",
    "write_grammar": ".grammar.written.notation",
    "write_ptb": ".treebanks.ptb",
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES[name], __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_MODULES})
