"""Completing what a pipeline says of itself and of its components.

spaCy knows only a component's factory, and calls none of our code for one that is sourced from
another pipeline. So its answers are completed when they are read.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cache, wraps
from typing import Any

from spacy.language import FactoryMeta, Language

#: The contents of a pipeline's meta.json.
Meta = dict[str, Any]


@cache
def complete_pipe_meta(complete: Callable[[object, FactoryMeta], FactoryMeta]) -> None:
    """Pass each answer of `nlp.get_pipe_meta`, which `analyze_pipes` reads, through `complete`."""
    get_pipe_meta = Language.get_pipe_meta

    @wraps(get_pipe_meta)
    def get_completed(self: Language, name: str) -> FactoryMeta:
        return complete(dict(self.components).get(name), get_pipe_meta(self, name))

    Language.get_pipe_meta = get_completed  # type: ignore[method-assign]


@cache
def complete_meta(complete: Callable[[Language, Meta], None]) -> None:
    """Let `complete` add to `nlp.meta`, which `to_disk` saves and `spacy package` reads."""
    own: property = vars(Language)["meta"]

    def get_completed(self: Language) -> Meta:
        meta = own.__get__(self)
        complete(self, meta)
        return meta

    Language.meta = property(get_completed, own.fset, doc=own.__doc__)  # type: ignore[assignment, method-assign]


def uses_architecture(nlp: Language, name: str) -> bool:
    """Say whether any component's config names it. `nlp.config` would read `nlp.meta` again."""

    def is_in(config: object) -> bool:
        return isinstance(config, Mapping) and (
            config.get("@architectures") == name or any(map(is_in, config.values()))
        )

    return is_in(nlp._pipe_configs)
