"""Telling a component that a config builds from one that `nlp.add_pipe` adds."""

from __future__ import annotations

from spacy.language import Language


def is_built_from_config(nlp: Language) -> bool:
    """Say whether the pipeline is still being built, as by `spacy.load`.

    spaCy gives a pipeline its filled config only after the components are made; until then it has
    the default one, which lacks `[pretraining]`. So does a bare `English()`, which counts as being
    built.
    """
    return "pretraining" not in nlp._config
