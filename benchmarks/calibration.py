"""Measure a pipeline's probabilities: their calibration, and the best of ten trees.

    python benchmarks/calibration.py [MODEL] [--split test]

The parser gets the gold words and sentences. The expected calibration error (ECE) is over 15 bins
of equal width.
"""

from pathlib import Path

import numpy as np
from harness.data import options, treebank
from harness.scoring import as_sentence, parse, read
from harness.systems import System
from harness.tables import percent, print_table
from spacy.language import Language
from spacy.tokens import Doc

from spacy_parsekit import k_best

BINS = 15


def calibration(answers: list[tuple[float, bool]]) -> list[str]:
    """Return the share that is right, the mean probability and the ECE."""
    sure, right = np.array(answers).T
    gaps = np.bincount(np.minimum(sure * BINS, BINS - 1).astype(int), sure - right)
    return [f"{value:.3f}" for value in (right.mean(), sure.mean(), abs(gaps).sum() / len(sure))]


def labelled_matches(doc: Doc, gold: Doc) -> int:
    return sum(
        word.head.i == right.head.i and word.dep_.split(":")[0] == right.dep_.split(":")[0]
        for word, right in zip(doc, gold, strict=True)
    )


def head_row(nlp: Language, path: Path) -> list[str | None]:
    answers = [
        (token._.head_prob, token.head.i == example.reference[token.i].head.i)
        for example in parse(nlp, path)
        for token in example.predicted
        if not token.is_space
    ]
    matches = words = 0
    for example in read(nlp, path):
        (trees,) = k_best(nlp, as_sentence(example.predicted), 10, layer="dependencies")
        matches += max(labelled_matches(tree.doc, example.reference) for tree in trees)
        words += len(example.reference)
    return [*calibration(answers), percent(matches / words)]


def span_row(nlp: Language, path: Path) -> list[str | None]:
    answers = []
    for example in parse(nlp, path):
        gold = {(one.start, one.end, one.label) for one in example.reference.spans["constituents"]}
        for span in example.predicted.spans["constituents"]:
            answers.append((span._.prob, (span.start, span.end, span.label) in gold))
    return [*calibration(answers), None]


if __name__ == "__main__":
    parser = options(__doc__)
    parser.add_argument("model", nargs="?", default="spacy_parsekit")
    parser.add_argument("--split", choices=["dev", "test"], default="test")
    args = parser.parse_args()
    nlp = System(args.model, {"confidence": True}).load()
    sample, sets = nlp("It works."), {}
    if sample[0]._.head_prob is not None:
        sets["heads, EWT"] = head_row, "ud/en_ewt"
        sets["heads, GUM"] = head_row, "ud/en_gum"
    if "constituents" in sample.spans:
        sets["constituents, MASC"] = span_row, "ptb/masc"
        sets["constituents, CRAFT"] = span_row, "ptb/craft"
    print_table(
        ["prediction", "share correct", "mean probability", "ECE", "LAS of the best of ten trees"],
        ([n, *row(nlp, treebank(args.data, name, args.split))] for n, (row, name) in sets.items()),
    )
