"""What the bundled model costs beside its words per second, each in a fresh process.

python benchmarks/costs.py start                # loading, compiling, and being installed
python benchmarks/costs.py mst                  # against ufal.chu_liu_edmonds
python benchmarks/costs.py memory TEXT_FOLDER   # peak over 1 and 10 million words
python benchmarks/costs.py batches TREEBANK     # heads that change with batch neighbours
python benchmarks/costs.py long MODEL           # one 400-word sentence; one of 800 among 999
"""

import compileall
import itertools
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from importlib.util import find_spec
from pathlib import Path

TIMED = "import spacy, time; {}; t = time.perf_counter(); {}; print(time.perf_counter() - t)"
FIRST_PARSE = "spacy.load('spacy_parsekit')('She rides a blue bike to work.')"


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def timed(code: str, setup: str = "pass", runs: int = 3, **environment: str) -> float:
    command = [sys.executable, "-c", TIMED.format(setup, code)]
    return statistics.median(
        float(subprocess.check_output(command, env={**os.environ, **environment}))
        for _ in range(runs)
    )


def start() -> None:
    # pip writes the bytecode when it installs a package, but not for an editable one.
    compileall.compile_dir(Path(find_spec("spacy_parsekit").origin).parent, quiet=1)
    with tempfile.TemporaryDirectory() as empty:
        print(f"first parse, compiling: {timed(FIRST_PARSE, runs=1, NUMBA_CACHE_DIR=empty):.2f} s")
        print(f"load and parse: {timed(FIRST_PARSE, NUMBA_CACHE_DIR=empty):.2f} s")
    ours = timed("import spacy_parsekit.components.factories")
    print(f"our entry point, which spacy.blank imports: {ours:.3f} s")


def mst() -> None:
    import numpy as np
    from ufal.chu_liu_edmonds import chu_liu_edmonds

    from spacy_parsekit import algorithms

    matrices = list(np.random.default_rng(0).normal(size=(500, 26, 26)))
    for decode in (algorithms.mst, chu_liu_edmonds):
        best = min(timeit.repeat(lambda decode=decode: [*map(decode, matrices)], number=1))
        print(f"{decode.__name__}: {1e6 * best / len(matrices):.1f} µs for 25 words")


def memory(folder: str) -> None:
    import spacy

    def lines():
        while True:
            for file in sorted(Path(folder).glob("*.txt")):
                with file.open(encoding="utf-8") as opened:
                    yield from map(str.strip, opened)

    counts = itertools.accumulate(map(len, spacy.load("spacy_parsekit").pipe(lines())))
    for goal in (1_000_000, 10_000_000):
        words = next(count for count in counts if count >= goal)
        print(f"{words:,} words: {peak_megabytes():.0f} MB", flush=True)


def batches(treebank: str) -> None:
    import spacy

    from spacy_parsekit import read_conllu

    nlp = spacy.load("spacy_parsekit")
    texts = [doc.text for doc in read_conllu(treebank, nlp.vocab)]
    changed = [
        one.head.i != other.head.i
        for text, together in zip(texts, nlp.pipe(texts), strict=True)
        for one, other in zip(nlp(text), together, strict=True)
    ]
    print(f"{sum(changed)} of {len(changed):,} heads change")


def long(model: str) -> None:
    import spacy
    from spacy.tokens import Doc

    nlp = spacy.load(model)
    words = ["the", "old", "dog", "found", "a", "map", "of", "the", "river", "and"]

    def sentence(length: int) -> Doc:
        return Doc(nlp.vocab, words * (length // 10), sent_starts=[1] + [-1] * (length - 1))

    nlp(sentence(20))
    for title, lengths in {
        "400 words": [400],
        "999 short sentences": [20] * 999,
        "800 words": [800],
        "both together": [20] * 500 + [800] + [20] * 499,
    }.items():
        docs, before, started = [*map(sentence, lengths)], peak_megabytes(), time.perf_counter()
        list(nlp.pipe(docs))
        seconds = time.perf_counter() - started
        print(f"{title}: {seconds:.3f} s, peak up by {peak_megabytes() - before:.0f} MB")


if __name__ == "__main__":
    checks = {check.__name__: check for check in (start, mst, memory, batches, long)}
    if len(sys.argv) < 2 or sys.argv[1] not in checks:
        raise SystemExit(__doc__)
    checks[sys.argv[1]](*sys.argv[2:])
