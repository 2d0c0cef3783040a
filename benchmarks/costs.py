"""Costs beside the words a second of speed.py.

python benchmarks/costs.py mst                  # against ufal.chu_liu_edmonds
python benchmarks/costs.py memory TEXT_FOLDER   # peak over 1 and 10 million words
python benchmarks/costs.py batches TREEBANK     # heads that change with batch neighbours
python benchmarks/costs.py length MODEL         # time and memory against a sentence's length
"""

import sys
from itertools import accumulate
from pathlib import Path

import numpy as np
import spacy
from harness.data import lines, sentences
from harness.scoring import as_sentence
from harness.tables import print_table
from harness.turns import ROUNDS, best, peak_megabytes, timed
from spacy.tokens import Doc

from spacy_parsekit import algorithms


def mst() -> None:
    from ufal.chu_liu_edmonds import chu_liu_edmonds

    matrices = list(np.random.default_rng(0).normal(size=(500, 26, 26)))
    for decode in (algorithms.mst, chu_liu_edmonds):
        rate = best([timed(map(decode, matrices), len(matrices)) for _ in range(ROUNDS)])
        print(f"{decode.__name__}: {1e6 / rate:.1f} µs for 25 words")


def memory(folder: str) -> None:
    texts = lines(*sorted(Path(folder).glob("*.txt")))
    goals = [1_000_000, 10_000_000]
    for words in accumulate(map(len, spacy.load("spacy_parsekit").pipe(texts))):
        if words >= goals[0]:
            print(f"{words:,} words: {peak_megabytes():.0f} MB", flush=True)
            if not (goals := goals[1:]):
                return
    raise SystemExit(f"{folder} has fewer than {goals[0]:,} words.")


def batches(treebank: str) -> None:
    nlp = spacy.load("spacy_parsekit")
    texts = [text for sentence in sentences(Path(treebank)) for text in sentence.texts]
    changed = [
        one.head.i != other.head.i
        for text, together in zip(texts, nlp.pipe(texts), strict=True)
        for one, other in zip(nlp(text), together, strict=True)
    ]
    print(f"{sum(changed)} of {len(changed):,} heads change")


def length(model: str) -> None:
    nlp, rows = spacy.load(model), []
    words = ["the", "old", "dog", "found", "a", "map", "of", "the", "river", "and"]
    for size in (20, 100, 400, 1000):
        rounds = []
        for _ in range(ROUNDS):
            docs = [as_sentence(Doc(nlp.vocab, words * (size // 10))) for _ in range(4000 // size)]
            rounds.append(timed(nlp.pipe(docs), 4000))
        rows.append([f"{size:,}", f"{1e6 / best(rounds):.1f}", f"{peak_megabytes():.0f}"])
    print_table(["words in a sentence", "µs a word", "peak MB"], rows)


if __name__ == "__main__":
    checks = {check.__name__: check for check in (mst, memory, batches, length)}
    if len(sys.argv) < 2 or sys.argv[1] not in checks:
        raise SystemExit(__doc__)
    checks[sys.argv[1]](*sys.argv[2:])
