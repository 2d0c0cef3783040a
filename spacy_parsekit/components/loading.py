"""Loading the pipeline that a user names. Importing this is quick, for the sake of `--help`."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from ..errors import ParsekitError, setting

if TYPE_CHECKING:
    from spacy.language import Language

DEFAULT_MODEL = "spacy_parsekit"


def load_model(model: str, scheme: str | None = None) -> Language:
    """Return `spacy.load(model)`, with any failure as a `ParsekitError`."""
    import spacy

    if scheme is not None:
        from ..treebanks.inputs import choose
        from .english import load
        from .schemes import SCHEMES

        if model != DEFAULT_MODEL:
            raise ParsekitError(
                f"{setting('scheme')} is a setting of the bundled model, and "
                f"{setting('model', model)} has its own labels. Leave out one of the two."
            )
        return load(scheme=choose("scheme", scheme, SCHEMES))
    try:
        return spacy.load(model)
    except ParsekitError:
        raise
    except Exception as error:
        cause = "there is no such folder or installed package."
        if spacy.util.is_package(model) or os.path.exists(model):
            cause = " ".join(str(error).split())
        raise ParsekitError(
            f"{setting('model', model)} cannot be loaded: {cause} "
            "Name a pipeline's package, or its folder, such as out/model-best."
        ) from error
