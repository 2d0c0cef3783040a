"""Make the bundled English model. Run it from the checkout's root:

    python -m recipes.english DATA_FOLDER STEP...

Each step saves its result, skips what is finished, and goes on where it was stopped.

  features   en_core_web_trf's vectors for the treebanks' words
  teacher    train a joint parser over them, and print its dev scores class by class
  label      label the treebanks' missing layers, and the plain text
  student    train the fast model, and print its dev scores class by class
  splitter   train the tokenizer and the sentence finder
  bundle     join and calibrate those two, and write spacy_parsekit/model
  test       print the teacher's and the student's test scores class by class
"""

from __future__ import annotations

import argparse
import gc
import os
from dataclasses import replace
from itertools import product
from pathlib import Path

import torch

from spacy_parsekit.components.english import MODEL
from spacy_parsekit.training.bundling import bundle

from . import gold, labelling, splitting, student, teacher, variants
from .run import Run

STEPS = ("features", "teacher", "label", "student", "splitter", "bundle", "test")


def take_step(step: str, run: Run, args: argparse.Namespace) -> None:
    def lacks(name: str) -> bool:
        return not (run.folder / name).exists()

    def treebanks(*names: str) -> list:
        return [sentence for name in names for sentence in run.gold(name, "train")]

    if step == "features":
        for corpus, split in product(args.corpora, ("dev", "train")):
            run.features(corpus, split)
    elif step == "teacher":
        if lacks("teacher"):
            teacher.train(run, args.cores, replace(teacher.SCHEDULE, steps=args.teacher_steps))
        print(teacher.check(run, "dev"))
    elif step == "label":
        if lacks(labelling.FIRST_SPLITTER):
            steps = args.splitter_steps // 12
            splitting.train(run, labelling.FIRST_SPLITTER, treebanks("ewt", "gum"), steps)
        labelling.label_text(run, args.words, args.cores)
    elif step == "student":
        if lacks("student"):
            schedule = replace(student.SCHEDULE, steps=args.student_steps)
            student.train(run, args.words, args.cores, schedule)
        print(student.check(run, "dev"))
    elif step == "splitter" and lacks(student.SPLITTER):
        sentences = [
            *treebanks("ewt", "gum"),
            *variants.running_text(labelling.silver(run, args.words)),
        ]
        splitting.train(run, student.SPLITTER, sentences, args.splitter_steps)
    elif step == "bundle":
        if lacks("pipeline"):
            student.assemble(run)
        bundle(run.folder / "pipeline", args.target)
    elif step == "test":
        print(teacher.check(run, "test"), student.check(run, "test"), sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser(
        "python -m recipes.english", None, __doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("steps", nargs="+", choices=STEPS, metavar="STEP")
    parser.add_argument("--folder", type=Path, default=Path("runs/english"), help="for the results")
    parser.add_argument("--target", type=Path, default=MODEL, help="for the bundled model")
    parser.add_argument("--cores", type=int, default=2, help="threads that train, or processes")
    parser.add_argument("--words", type=int, default=5_000_000, help="of plain text to label")
    parser.add_argument("--teacher-steps", type=int, default=teacher.SCHEDULE.steps)
    parser.add_argument("--student-steps", type=int, default=student.SCHEDULE.steps)
    parser.add_argument("--splitter-steps", type=int, default=24_000)
    parser.add_argument("--corpora", nargs="+", default=list(gold.CORPORA), help="for `features`")
    args = parser.parse_args()
    os.environ["OMP_NUM_THREADS"] = "1"  # for the processes that label
    torch.set_num_threads(1)
    # Millions of small objects live to the end, and the collector would walk them again and again.
    gc.set_threshold(100_000, 50, 1000)
    for step in args.steps:
        take_step(step, Run(args.data, args.folder), args)


if __name__ == "__main__":
    main()
