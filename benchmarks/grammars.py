"""The treebank grammars: accuracy, CPU time and memory, and speed against NLTK's ViterbiParser.

    python benchmarks/grammars.py accuracy TRAIN DEV FOLDER [ANNOTATION...]
    python benchmarks/grammars.py nltk FOLDER/pcfg-none/model-best DEV

`accuracy` trains configs/pcfg.cfg into FOLDER, unless the model is there, and parses DEV's gold
words. Each command runs in its own process, so its figures include starting and loading.
"""

import argparse
import json
import math
import os
import subprocess
import sys
import time
from itertools import islice
from pathlib import Path

CONFIG = Path(__file__).resolve().parents[1] / "configs" / "pcfg.cfg"
PARSEKIT = [sys.executable, "-m", "spacy_parsekit"]


def measured(*command: object) -> str:
    process = subprocess.Popen([str(part) for part in command], stdout=sys.stderr)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"Failed: {process.args}")
    return f"{usage.ru_utime + usage.ru_stime:.0f} CPU s, {usage.ru_maxrss / 1024:.0f} MB"


def accuracy(train: Path, dev: Path, folder: Path, annotations: list[str]) -> None:
    for annotation in annotations or ("none", "parent", "lexical"):
        output = folder / f"pcfg-{annotation}"
        model, trees = output / "model-best", output / f"{dev.stem}.ptb"
        if not model.exists():
            cost = measured(
                *(sys.executable, "-m", "spacy", "train", CONFIG, "--output", output),
                *("--paths.train", train, "--paths.dev", dev),
                *("--components.parser.annotation", annotation),
            )
            print(f"{annotation}: training {cost}", flush=True)
        cost = measured(*PARSEKIT, "parse", dev, "--model", model, "--to", "ptb", "-o", trees)
        scores = json.loads(subprocess.check_output([*PARSEKIT, "evaluate", dev, trees, "--json"]))
        print(f"{annotation}: parsing {cost}, {scores}", flush=True)


def against_nltk(model: Path, dev: Path, sentences: int, length: int) -> None:
    import nltk
    import spacy
    from spacy.tokens import Doc

    from spacy_parsekit import grammar_of
    from spacy_parsekit.formats.ptb import read_trees
    from spacy_parsekit.grammar.written.notation import format_grammar

    nlp = spacy.load(model)
    grammar, ours = grammar_of(nlp), nlp.get_pipe("parser").tasks[0].parser
    theirs = nltk.ViterbiParser(nltk.PCFG.fromstring(format_grammar(grammar)), max_time=None)
    print(f"{len(grammar.rules):,} rules; {sentences} sentences of {length} words")
    nlp("This compiles the kernels.")
    our_time = their_time = 0.0
    for tree in islice((t for t in read_trees(dev) if len(t.words) == length), sentences):
        # NLTK has no classes for unknown words, so it is given each such word's class.
        tokens = [terminal.word for terminal in grammar.terminals(tree.words)]
        start = time.process_time()
        (best,) = theirs.parse(tokens)
        middle = time.process_time()
        nlp(Doc(nlp.vocab, list(tree.words), sent_starts=[True] + [False] * (length - 1)))
        our_time += time.process_time() - middle
        their_time += middle - start
        log_probability = ours.parse(tree.words).log_weight
        print(f"log probability {log_probability:.9f}, NLTK {math.log(best.prob()):.9f}")
        if not math.isclose(log_probability, math.log(best.prob()), rel_tol=1e-9):
            sys.exit(f"The probabilities differ on: {' '.join(tree.words)}")
    print(
        f"Doc to Doc {our_time:.4f} s, NLTK {their_time:.1f} s: {their_time / our_time:.0f} times"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(required=True)
    first, second = commands.add_parser("accuracy"), commands.add_parser("nltk")
    for name in ("train", "dev", "folder"):
        first.add_argument(name, type=Path)
    first.add_argument("annotations", nargs="*")
    first.set_defaults(run=accuracy)
    for name in ("model", "dev"):
        second.add_argument(name, type=Path)
    second.add_argument("--sentences", type=int, default=3)
    second.add_argument("--length", type=int, default=8)
    second.set_defaults(run=against_nltk)
    arguments = vars(parser.parse_args())
    arguments.pop("run")(**arguments)
