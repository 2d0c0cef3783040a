"""Runs `spacy package` on a run of project.yml, and names the package after that run.

python -m spacy_parsekit.training.package RUN_FOLDER OUTPUT_FOLDER [OPTION...]
"""

from __future__ import annotations

import sys
from pathlib import Path

from spacy.util import load_meta

from .launch import launch


def package_run(run: str, *arguments: str) -> None:
    model = Path(run) / "model-best"
    # A UD treebank's name starts with its language. spaCy would then put the language before the
    # name in setup.py but not in the folders, and the package would neither build nor load.
    name = Path(run).name.removeprefix(load_meta(model / "meta.json")["lang"] + "_")
    launch(["spacy", "package", str(model), *arguments, "--name", name])


if __name__ == "__main__":
    package_run(*sys.argv[1:])
