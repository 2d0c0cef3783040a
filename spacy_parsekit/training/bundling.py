"""Make a trained pipeline small enough to ship inside the package.

python -m spacy_parsekit.training.bundling TRAINED_PIPELINE spacy_parsekit/model
"""

from __future__ import annotations

import shutil
import sys
from pathlib import Path

import numpy as np
import spacy

from ..runtime.saved import SPACY_SCHEME

META = {
    "name": "parsekit",
    "version": "0.2.0",
    "description": "English sentences, tags, lemmas, UD dependencies and constituents.",
    "author": "The spacy-parsekit contributors",
    "spacy_version": ">=3.8.13,<3.9.0",
    "license": "CC BY-SA 4.0",
}


def bundle(source: Path, target: Path) -> None:
    """Keep the weights, in half precision, and leave out the training run's strings and paths."""
    trained = spacy.load(source)
    config = trained.config.copy()
    config["paths"] = dict.fromkeys(config["paths"])
    config["initialize"]["tokenizer"] = {}
    nlp = spacy.util.load_model_from_config(config, meta=dict(META))
    nlp.from_bytes(trained.to_bytes(exclude=["vocab", "meta", "config"]))
    for _, component in nlp.pipeline:
        for model in component.model.walk():  # type: ignore[attr-defined]
            for shim in model.shims:
                shim.storage = np.float16
    nlp.to_disk(target)
    if (source / SPACY_SCHEME).exists():
        shutil.copytree(source / SPACY_SCHEME, target / SPACY_SCHEME, dirs_exist_ok=True)


if __name__ == "__main__":
    bundle(*map(Path, sys.argv[1:3]))
