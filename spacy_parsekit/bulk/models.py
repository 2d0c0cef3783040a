"""Finding a pipeline by its package's name or its folder, and telling its versions apart."""

from __future__ import annotations

import hashlib
import os
from functools import cache, partial
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

import spacy
from spacy.language import Language
from spacy.util import is_package

from ..components import english
from ..components.schemes import SCHEMES
from ..errors import ParsekitError, setting
from ..treebanks.inputs import choose
from .defaults import DEFAULT_MODEL


@cache
def package_version() -> str:
    return metadata.version("spacy-parsekit")


def load_model(model: str, scheme: str | None = None) -> Language:
    """Return `spacy.load(model)`, with any failure as a `ParsekitError`."""
    if scheme is not None:
        if model != DEFAULT_MODEL:
            raise ParsekitError(
                f"{setting('scheme')} is a setting of the bundled model, and "
                f"{setting('model', model)} has its own labels. Leave out one of the two."
            )
        return english.load(scheme=choose("scheme", scheme, SCHEMES))
    try:
        return spacy.load(model)
    except ParsekitError:
        raise
    except Exception as error:
        cause = "there is no such folder or installed package."
        if is_package(model) or os.path.exists(model):
            cause = " ".join(str(error).split())
        raise ParsekitError(
            f"{setting('model', model)} cannot be loaded: {cause} "
            "Name a pipeline's package, or its folder, such as out/model-best."
        ) from error


def model_digest(model: str) -> str:
    """Return a digest of a pipeline's data, or its name if only the workers have it."""
    spec = find_spec(model) if is_package(model) else None
    folder = Path(spec.origin).parent if spec and spec.origin else Path(model)
    configs = sorted(folder.glob("config.cfg")) or sorted(folder.glob("*/config.cfg"))
    if not configs:
        return model
    digest = hashlib.sha256()
    for path in sorted(configs[0].parent.rglob("*")):
        if path.is_file():
            with path.open("rb") as file:
                for block in iter(partial(file.read, 1 << 20), b""):
                    digest.update(block)
    return digest.hexdigest()
