"""Telling a component that a config builds from one that `nlp.add_pipe` adds."""

from __future__ import annotations

from spacy.language import Language


def is_built_from_config(nlp: Language, name: str) -> bool:
    """Say whether the pipeline's config lists a component that is only now being made."""
    # The public `nlp.config` would first cut the list down to the components made so far.
    return name in nlp._config["nlp"]["pipeline"] and name not in nlp.component_names
