"""Telling versions of the package and of a pipeline apart."""

from __future__ import annotations

import hashlib
from functools import cache, partial
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

from spacy.util import is_package


@cache
def package_version() -> str:
    return metadata.version("spacy-parsekit")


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
