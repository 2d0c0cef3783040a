"""Compare the span parser's three losses on CRAFT dev, each trained for the same CPU time.

python benchmarks/span_losses.py [--seconds 45]
"""

import argparse
from pathlib import Path

from accuracy import parse
from budget import DATA, Run, examples, markdown, train
from spacy.training import Example

from spacy_parsekit.treebanks.ptb import score_constituents

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=45.0)
    parser.add_argument("--treebank", type=Path, default=DATA / "ptb" / "craft")
    args = parser.parse_args()
    golds = [example.reference for example in examples(args.treebank / "dev")]
    runs = {
        loss: Run("constituency.cfg", {"loss": loss}, args.treebank / "train")
        for loss in ("local", "margin", "crf")
    }
    train(runs.values(), args.seconds)
    rows = []
    for loss, run in runs.items():
        docs = parse(run.nlp, golds, raw=False)
        scores = score_constituents([*map(Example, docs, golds)], "constituents")
        figures = [f"{100 * scores[f'parsekit_bracket_{name}']:.1f}" for name in "prf"]
        rows.append([loss, f"{round(run.words, -3):,}", *figures])
    print(markdown(["loss", "words seen", "precision", "recall", "F1"], rows))
