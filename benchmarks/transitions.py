"""The arc-standard parser: what lifting loses, whether a beam helps, and time against length.

python benchmarks/transitions.py lifting TREEBANK.conllu
python benchmarks/transitions.py beam EWT_FOLDER SECONDS   # both losses, for the same CPU time
python benchmarks/transitions.py length MODEL
"""

import sys
import timeit
from pathlib import Path

import spacy
from budget import Run, markdown, train
from compare import evaluate
from spacy.tokens import Doc

from spacy_parsekit.algorithms.dependency.pseudoprojective import lift, lift_marks, restore
from spacy_parsekit.formats.conllu import DEPREL, read_sentences

WIDTH = 4


def lifting(treebank: str) -> None:
    words = moved = lost = 0
    for sentence in read_sentences(treebank):
        heads, labels = sentence.heads, [row[DEPREL] for row in sentence.words]
        lifted = lift(heads)
        marks = lift_marks(heads, lifted, labels)
        words, moved = words + len(heads), moved + len(marks)
        lost += sum(map(int.__ne__, heads, restore(lifted, labels, marks)))
    print(f"{moved} of {words:,} arcs lifted, {lost} not restored: ceiling {1 - lost / words:.2%}")


def beam(folder: str, seconds: str) -> None:
    train_set, dev_set = (Path(folder, f"en_ewt-ud-{split}.conllu") for split in ("train", "dev"))
    runs = {
        loss: Run("arc_standard.cfg", {"loss": loss, "beam_width": WIDTH}, train_set)
        for loss in ("local", "max_violation")
    }
    train(runs.values(), float(seconds))
    rows = [[loss] for loss in runs]
    for row, run in zip(rows, runs.values(), strict=True):
        for width in (1, WIDTH):
            run.nlp.get_pipe("parser").tasks[0].beam_width = width
            row.append(f"{100 * evaluate(run.nlp, dev_set)['las']:.1f}")
    print(markdown(["loss", "dev LAS, greedy", f"beam of {WIDTH}"], rows))


def length(model: str) -> None:
    nlp = spacy.load(model)
    words = ["the", "old", "dog", "found", "a", "map", "of", "the", "river", "and"]
    for size in (100, 1000):
        docs = [
            Doc(nlp.vocab, words * (size // 10), sent_starts=[1] + [-1] * (size - 1))
            for _ in range(20_000 // size)
        ]
        best = min(timeit.repeat(lambda docs=docs: list(nlp.pipe(docs)), number=1, repeat=3))
        print(f"{size:,} words: {1e6 * best / (size * len(docs)):.1f} µs a word")


if __name__ == "__main__":
    checks = {check.__name__: check for check in (lifting, beam, length)}
    if len(sys.argv) < 2 or sys.argv[1] not in checks:
        raise SystemExit(__doc__)
    checks[sys.argv[1]](*sys.argv[2:])
