"""Letting a component describe itself to the pipeline that it is added to.

spaCy describes a component by its factory alone, and calls no factory for one that is sourced from
another pipeline. But a pipeline tells every component its name once it holds it.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Mapping
from typing import Any

from spacy.language import FactoryMeta, Language
from spacy.pipeline import TrainablePipe

#: The contents of a pipeline's meta.json.
Meta = dict[str, Any]

_NAME: Any = TrainablePipe.name
_LINKING = Language._link_components.__code__


class DeclaredPipe(TrainablePipe):
    """Calls `on_added(nlp, name)` when it is added to a pipeline, and when that one changes."""

    on_added: Callable[[Language, str], None] | None = None

    @property
    def name(self) -> str:
        return _NAME.__get__(self)

    @name.setter
    def name(self, name: str) -> None:
        _NAME.__set__(self, name)
        # spaCy does not pass the pipeline, so it is read from the caller.
        caller = sys._getframe(1)
        if caller.f_code is _LINKING and self.on_added is not None:
            self.on_added(caller.f_locals["self"], name)


def set_pipe_meta(nlp: Language, name: str, meta: FactoryMeta) -> None:
    """Set what `nlp.get_pipe_meta(name)` gives, and `analyze_pipes` reads."""
    nlp._pipe_meta[name] = meta


def is_built_from_config(nlp: Language) -> bool:
    """Say whether the pipeline is still being built, as by `spacy.load`.

    spaCy gives a pipeline its filled config only after the components are made; until then it has
    the default one, which lacks `[pretraining]`. So does a bare `English()`, which counts as being
    built.
    """
    return "pretraining" not in nlp._config


def uses_architecture(nlp: Language, name: str) -> bool:
    """Say whether any component's config names it. Reading `nlp.config` would rewrite that."""

    def is_in(config: object) -> bool:
        return isinstance(config, Mapping) and (
            config.get("@architectures") == name or any(map(is_in, config.values()))
        )

    return is_in(nlp._pipe_configs)
