"""Make a trained pipeline small enough to ship, by itself or inside this package.

python -m spacy_parsekit.training.bundling TRAINED_PIPELINE spacy_parsekit/model
"""

from __future__ import annotations

import shutil
import sys
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import spacy
from spacy.util import dict_to_dot, set_dot_to_object

from ..errors import InputError, ParsekitError
from ..runtime.saved import SPACY_SCHEME
from ..runtime.weights import Weights, twin_of

META = {
    "name": "parsekit",
    "version": "0.2.0",
    "description": "English sentences, tags, lemmas, UD dependencies and constituents.",
    "author": "The spacy-parsekit contributors",
    "spacy_version": ">=3.8.13,<3.9.0",
    "license": "CC BY-SA 4.0",
}
_FACTORIES = ("parsekit_joint", "parsekit_biaffine", "parsekit_constituency")


def compact(source: Path, target: Path, meta: Mapping[str, str]) -> None:
    """Save the weights in a byte each, and leave out the training run's strings and paths.

    What `target` held goes, but for its licences, once the new pipeline has parsed a text.
    """
    trained = spacy.load(source)
    config = trained.config.copy()
    config["paths"] = dict.fromkeys(config["paths"])
    for key in dict_to_dot(config):
        if key.endswith(".plain_text"):
            set_dot_to_object(config, key, None)
    nlp = spacy.util.load_model_from_config(config, meta=dict(meta))
    nlp.from_bytes(trained.to_bytes(exclude=["vocab", "meta", "config"]))
    for _, component in nlp.pipeline:
        for model in component.model.walk():  # type: ignore[attr-defined]
            for shim in model.shims:
                if isinstance(shim, Weights):
                    shim.storage = np.int8 if twin_of(shim.architecture) else np.float16
    draft = target.with_name(f"{target.name}.unfinished")
    shutil.rmtree(draft, ignore_errors=True)
    nlp.to_disk(draft)
    for scheme in [*source.glob(SPACY_SCHEME), *source.glob(f"*/{SPACY_SCHEME}")][:1]:
        shutil.copytree(scheme, draft / SPACY_SCHEME)
    spacy.load(draft)("It works.")
    for licence in target.glob("*LICENSE*"):
        shutil.copy(licence, draft)
    shutil.rmtree(target, ignore_errors=True)
    draft.rename(target)


def bundle(source: Path, target: Path) -> None:
    """Make a student the package's English model, which `parsekit_english` reads too."""
    config = spacy.util.load_config(source / "config.cfg")
    factory = config["components"].get("parser", {}).get("factory")
    if config["nlp"]["lang"] != "en" or factory not in _FACTORIES:
        raise InputError(
            source,
            None,
            f"the bundled model is English, and one of {', '.join(_FACTORIES)}. Make a package of "
            "this one with `spacy package`.",
        )
    compact(source, target, META)


if __name__ == "__main__":
    try:
        bundle(*map(Path, sys.argv[1:3]))
    except ParsekitError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
