"""Measure a pipeline's probabilities: calibration, the best of ten trees, and their cost in time.

    python benchmarks/calibration.py [MODEL] [--split test] [--steps calibration time]

Calibration is measured with gold words and sentences. The expected calibration error (ECE) is over
15 bins of equal width. The time is for raw text, each run in a fresh process.
"""

import argparse
from pathlib import Path
from statistics import median
from time import process_time

import numpy as np
import spacy
import torch
from accuracy import parse, unannotated
from budget import DATA, markdown
from compare import in_fresh_process, paragraphs, treebank
from spacy.tokens import Doc

from spacy_parsekit import k_best, read_conllu, read_ptb
from spacy_parsekit.components.pipeline import enable_confidence

BINS = 15


def calibration(answers: list[tuple[float, bool]]) -> list[str]:
    """Return the share that is right, the mean probability and the ECE."""
    sure, right = np.array(answers).T
    gaps = np.bincount(np.minimum(sure * BINS, BINS - 1).astype(int), sure - right)
    return [f"{value:.3f}" for value in (right.mean(), sure.mean(), abs(gaps).sum() / len(sure))]


def labelled_matches(doc: Doc, gold: Doc) -> int:
    return sum(
        mine.head.i == its.head.i and mine.dep_.split(":")[0] == its.dep_.split(":")[0]
        for mine, its in zip(doc, gold, strict=True)
    )


def head_row(nlp: spacy.Language, path: Path) -> list[str]:
    golds = list(read_conllu(path, nlp.vocab))
    answers = [
        (token._.head_prob, token.head.i == gold[token.i].head.i)
        for doc, gold in zip(parse(nlp, golds, raw=False), golds, strict=True)
        for token in doc
        if not token.is_space
    ]
    first = best = 0
    for gold in golds:
        (trees,) = k_best(nlp, unannotated(gold), 10, layer="dependencies")
        matches = [labelled_matches(tree.doc, gold) for tree in trees]
        first, best = first + matches[0], best + max(matches)
    words = sum(map(len, golds))
    return [*calibration(answers), *(f"{100 * n / words:.1f}" for n in (first, best))]


def span_row(nlp: spacy.Language, path: Path) -> list[str]:
    golds = list(read_ptb(path, nlp.vocab))
    answers = []
    for doc, gold in zip(parse(nlp, golds, raw=False), golds, strict=True):
        wanted = {(span.start, span.end, span.label) for span in gold.spans["constituents"]}
        for span in doc.spans["constituents"]:
            answers.append((span._.prob, (span.start, span.end, span.label) in wanted))
    return [*calibration(answers), "", ""]


def calibration_table(model: str, data: Path, split: str) -> str:
    nlp = spacy.load(model)
    enable_confidence(nlp)
    sample, rows = nlp("It works."), []
    if sample[0]._.head_prob is not None:
        for title, name in (("EWT", "en_ewt"), ("GUM", "en_gum")):
            rows.append([f"heads, {title} {split}", *head_row(nlp, treebank(data, name, split))])
    if "constituents" in sample.spans:
        for title, path in (("MASC", f"ptb/masc/{split}"), ("CRAFT", f"ptb/craft/{split}")):
            rows.append([f"constituents, {title} {split}", *span_row(nlp, data / path)])
    return markdown(["", "right", "mean probability", "ECE", "LAS", "best LAS of ten"], rows)


def microseconds_a_word(model: str, data: Path, confidence: bool) -> float:
    torch.set_num_threads(1)
    nlp = spacy.load(model)
    if confidence:
        enable_confidence(nlp)
    list(nlp.pipe(paragraphs(treebank(data, "en_ewt", "dev"))[:40]))
    texts = [p for name in ("en_ewt", "en_gum") for p in paragraphs(treebank(data, name, "test"))]
    start = process_time()
    words = sum(map(len, nlp.pipe(texts)))
    return 1e6 * (process_time() - start) / words


def time_table(model: str, data: Path, runs: int) -> str:
    times: dict[bool, list[float]] = {False: [], True: []}
    for confidence in [False, True] * runs:
        times[confidence].append(in_fresh_process(microseconds_a_word, model, data, confidence))
    off, on = map(median, times.values())
    row = ["µs a word", f"{off:.1f}", f"{on:.1f}", f"{on / off:.2f}"]
    return markdown(["", "confidence off", "on", "ratio"], [row])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", nargs="?", default="spacy_parsekit")
    parser.add_argument("--split", choices=["dev", "test"], default="test")
    steps = ["calibration", "time"]
    parser.add_argument("--steps", nargs="+", choices=steps, default=steps)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--data", type=Path, default=DATA)
    args = parser.parse_args()
    if "calibration" in args.steps:
        print(calibration_table(args.model, args.data, args.split), end="\n\n", flush=True)
    if "time" in args.steps:
        print(time_table(args.model, args.data, args.runs))
