"""Make the bundled English model by the distillation workflow. Run it from the checkout's root:

    python -m recipes.english DATA_FOLDER STEP...

The steps are the workflow's, with `augment` before the student, and `bundle` at the end.
"""

from __future__ import annotations

import argparse
from pathlib import Path

from spacy_parsekit.components.english import MODEL
from spacy_parsekit.training.bundling import bundle
from spacy_parsekit.training.distill.labelling import write_docs
from spacy_parsekit.training.distill.steps import STEPS, Run

from . import masc
from .augmenting import augment

ORDER = ("teacher", "label", "augment", "student", "report", "bundle")


def treebanks(data: Path, folder: Path, split: str) -> str:
    brackets = folder / f"masc-{split}.spacy"
    if not brackets.exists():
        folder.mkdir(parents=True, exist_ok=True)
        write_docs(masc.read(data / "ptb" / "masc" / split), brackets)
    names = f"en_ewt/en_ewt-ud-{split}.conllu", f"en_gum/en_gum-{split}.conllu"
    return ",".join(map(str, [*(data / "ud" / name for name in names), brackets]))


def main() -> None:
    parser = argparse.ArgumentParser("python -m recipes.english", description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("steps", nargs="+", choices=ORDER)
    parser.add_argument("--folder", type=Path, default=Path("runs/english"), help="for the results")
    parser.add_argument("--target", type=Path, default=MODEL, help="for the bundled model")
    parser.add_argument("--words", type=int, default=5_000_000, help="of plain text to label")
    parser.add_argument("--encoder", default="auto")
    parser.add_argument("--second-teacher", default="recipes.english.roberta:load")
    parser.add_argument("--overrides", default="", help="for the student's `spacy train`")
    parser.add_argument("--teacher-overrides", default="")
    settings = vars(parser.parse_args())
    data, steps, target, folder = map(settings.pop, ("data", "steps", "target", "folder"))
    splits = (treebanks(data, folder, split) for split in ("train", "dev", "test"))
    run = Run(folder, "en", *splits, str(data / "text" / "en"), "parsekit_joint", **settings)
    own = {
        "augment": lambda run: augment(run.silver_folder, folder / "second"),
        "bundle": lambda run: bundle(folder / "student" / "model-best", target),
    }
    for step in steps:
        (STEPS | own)[step](run)


if __name__ == "__main__":
    main()
