"""Accuracy, coverage and speed of a CCG pipeline on one core, with gold words and sentences.

    python benchmarks/ccg.py MODEL TREEBANK.auto

Speed is the median of three passes from fresh Docs to parsed Docs, after one pass to warm up.
"""

import argparse
import resource
import statistics
import time

import spacy
from spacy.tokens import Doc
from spacy.training import Example

from spacy_parsekit.treebanks.auto import read_auto, score_derivations


def parse(nlp: spacy.Language, golds: list[Doc]) -> tuple[list[Doc], float]:
    """Return the parsed Docs, and the CPU seconds that parsing took."""
    docs = [
        Doc(
            nlp.vocab,
            [token.text for token in gold],
            [bool(token.whitespace_) for token in gold],
            sent_starts=[token.i == 0 for token in gold],
        )
        for gold in golds
    ]
    start = time.process_time()
    return list(nlp.pipe(docs)), time.process_time() - start


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model")
    parser.add_argument("treebank")
    args = parser.parse_args()
    pipeline = spacy.load(args.model)
    treebank = list(read_auto(args.treebank, pipeline.vocab))
    parsed, _ = parse(pipeline, treebank)
    words = sum(map(len, treebank))
    print(f"{len(treebank):,} sentences, {words:,} words")
    for name, value in score_derivations(map(Example, parsed, treebank)).items():
        print(f"{name}: {100 * value:.2f}")
    seconds = statistics.median(parse(pipeline, treebank)[1] for _ in range(3))
    print(f"words per CPU second: {words / seconds:,.0f}")
    print(f"peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:,.0f} MB")
