"""The steps of project.yml's distillation workflows.

    python -m spacy_parsekit.training.distill STEP... --NAME VALUE...

Each NAME is a field of `Run`. The steps `ud` and `ptb` fetch a treebank and then take all the
others, in a folder named after it.
"""

from __future__ import annotations

import argparse
import re
import sys
from dataclasses import fields
from pathlib import Path
from typing import Any

from ..assets import fetch_ptb, fetch_ud
from ..launch import check_language
from .steps import STEPS, Run

# For each kind of treebank: the name that project.yml has by default, its files and its parser.
_KINDS = {
    "ud": ("en_ewt", "conllu", "parsekit_biaffine"),
    "ptb": ("craft", "ptb", "parsekit_constituency"),
}


def _fetch(kind: str, lang: str, source: str, treebank: str, checksums: str) -> dict[str, Any]:
    """Return the settings of a run on this treebank. A local one may go by its folder's name."""
    default, extension, factory = _KINDS[kind]
    if treebank == default and "://" not in source:
        treebank = Path(source).resolve().name
    name = re.sub(r"[^a-z0-9]+", "_", treebank.lower()).strip("_")
    assets = f"assets/{name}"
    fetch_ud(source, treebank, assets, checksums) if kind == "ud" else fetch_ptb(source, assets)
    return {
        "folder": Path("runs", f"{name}_distill"),
        "gold": f"{assets}/train.{extension}",
        "dev": f"{assets}/dev.{extension}",
        "test": f"{assets}/test.{extension}",
        "factory": factory,
        "name": name.removeprefix(f"{lang}_") or "distilled",
    }


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__, argument_default=argparse.SUPPRESS)
    parser.add_argument("steps", nargs="+", choices=[*_KINDS, *STEPS])
    for name in ("source", "treebank", "checksums"):
        parser.add_argument(f"--{name}", default="")
    for field in fields(Run):
        parser.add_argument(
            f"--{field.name}", type={"int": int, "Path": Path}.get(str(field.type), str)
        )
    settings = vars(parser.parse_args(arguments))
    steps, *treebank = map(settings.pop, ("steps", "source", "treebank", "checksums"))
    check_language(settings["lang"])
    if steps[0] in _KINDS:
        settings = _fetch(steps[0], settings["lang"], *treebank) | settings
        steps = steps[1:] or list(STEPS)
    run = Run(**settings)
    for step in steps:
        STEPS[step](run)


if __name__ == "__main__":
    main(sys.argv[1:])
