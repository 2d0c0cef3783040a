"""Has a change cost or gained speed? Time this checkout beside another, by turns.

    python benchmarks/floors.py [PART...] [--against PYTHON] [--models FOLDER]

PYTHON is that of the other checkout's environment. Without it, this checkout is timed alone. Each
figure is the best round's, on one core, at the pipeline's own batch size. The parts are

    bulk        80,000 words of raw text in a newly loaded pipeline, with and without constituents
    sentence    one sentence of 20 words a call: the same one again and again, and new ones
    calls       the Python, C and kernel calls for the same one, which are free of noise
    threads     two threads that share a pipeline, on two cores, against one
    confidence  `confidence = true` against plain parsing
    vectors     models.py's Portuguese, with subword vectors, against English without constituents;
                an older checkout may not read that model
    training    configs/biaffine.cfg on EWT
    start       loading the bundled model and parsing a sentence, and the peak memory of that
    compiling   the same with no kernels cached, in two rounds
"""

import sys
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from operator import itemgetter
from pathlib import Path

from harness import jobs
from harness.data import options, paragraphs, single_sentences, treebank
from harness.systems import BUNDLED, CONFIDENCE, NO_CONSTITUENTS, System
from harness.tables import print_table
from harness.turns import ROUNDS, Job, best, by_turns

# The jobs of each part. Those of one group take turns, so a ratio's two sides are in one group.
PARTS = {
    "bulk": ["plain", "no constituents"],
    "sentence": ["known sentence", "new sentences"],
    "calls": ["calls"],
    "threads": ["plain", "threads"],
    "confidence": ["plain", "confidence"],
    "vectors": ["no constituents", "vectors"],
    "training": ["training"],
    "start": ["start"],
    "compiling": ["compiling"],
}
GROUPS = [
    ["plain", "no constituents", "threads", "confidence", "vectors"],
    ["known sentence", "new sentences", "training", "start"],
    ["calls"],
    ["compiling"],
]
MOST_ROUNDS = {"calls": 1, "compiling": 2}


def every_job(args: Namespace) -> dict[str, Job]:
    held_out = [(name, split) for name in ("ud/en_ewt", "ud/en_gum") for split in ("dev", "test")]
    files = [treebank(args.data, *pair) for pair in [*held_out, ("ud/en_gum", "train")]]
    text = paragraphs(*files, words=args.words)
    twenty = single_sentences(*files[:2])
    found = {
        "plain": Job(jobs.fresh_words, ([BUNDLED], text)),
        "no constituents": Job(jobs.fresh_words, ([NO_CONSTITUENTS], text)),
        "threads": Job(jobs.fresh_words, ([BUNDLED], text, 2), cores=2),
        "confidence": Job(jobs.fresh_words, ([CONFIDENCE], text)),
        "known sentence": Job(jobs.known_sentence, (BUNDLED,)),
        "new sentences": Job(jobs.fresh_sentences, (BUNDLED, twenty)),
        "calls": Job(jobs.count_calls, (BUNDLED,)),
        "training": Job(jobs.training, ("biaffine", treebank(args.data, "ud/en_ewt", "train"))),
        "start": Job(jobs.first_parse, (False,)),
        "compiling": Job(jobs.first_parse, (True,)),
    }
    if "vectors" in args.parts:
        files = [treebank(args.data, "ud/pt_bosque", split) for split in ("dev", "test", "train")]
        model = System(str(args.models / "portuguese" / "model-best"))
        found["vectors"] = Job(jobs.fresh_words, ([model], paragraphs(*files, words=args.words)))
    return found


def figures(rounds: dict[str, list]) -> Iterator[tuple[str, float, int]]:
    """Yield the title, value and decimals of each figure that one checkout's rounds give."""
    rate = {name: best(own) for name, own in rounds.items() if name != "calls"}
    for name in (*GROUPS[0], "training"):
        if name in rate:
            yield f"{name}: words a second", rate[name], 0
    for title, above, below in (
        ("two threads: times as fast as one", "threads", "plain"),
        ("confidence: times as long as plain", "plain", "confidence"),
        ("vectors: times as fast as no constituents", "vectors", "no constituents"),
    ):
        if above in rate and below in rate:
            yield title, rate[above] / rate[below], 2
    for name in ("known sentence", "new sentences"):
        if name in rate:
            yield f"{name}: calls of `nlp` a second", rate[name], 0
    for name in ("start", "compiling"):
        if name in rate:
            yield f"{name}: seconds", 1 / rate[name], 2
            yield f"{name}: peak MB", max(one.megabytes for one in rounds[name]), 0
    for counts in rounds.get("calls", ()):
        yield "Python calls (`call` events, kernels included)", counts["call"], 0
        yield "C calls (`c_call` events)", counts["c_call"], 0
        yield "kernel calls", counts["kernel"], 0


def rows(args: Namespace, pythons: list[str]) -> Iterator[list[str]]:
    available = every_job(args)
    wanted = {name for part in args.parts for name in PARTS[part]}
    for group in GROUPS:
        names = [name for name in group if name in wanted]
        chosen = {
            (name, side): replace(available[name], python=python)
            for name in names
            for side, python in enumerate(pythons)
        }
        results = by_turns(chosen, min(args.rounds, MOST_ROUNDS.get(group[0], args.rounds)))
        sides = [figures({n: results[n, side] for n in names}) for side in range(len(pythons))]
        for found in zip(*sides, strict=True):
            (title, ours, decimals), values = found[0], [*map(itemgetter(1), found)]
            ratios = [f"{ours / other:.2f}" if other else None for other in values[1:]]
            yield [title, *(f"{value:,.{decimals}f}" for value in values), *ratios]


if __name__ == "__main__":
    parser = options(__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", default=list(PARTS))
    parser.add_argument("--against", metavar="PYTHON")
    parser.add_argument("--models", type=Path, help="the folder that models.py has filled")
    parser.add_argument("--rounds", type=int, default=ROUNDS)
    parser.add_argument("--words", type=int, default=80_000)
    args = parser.parse_args()
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"{', '.join(unknown)}: the parts are {', '.join(PARTS)}")
    if "vectors" in args.parts and not args.models:
        parser.error("the part `vectors` needs --models")
    pythons = [sys.executable, *filter(None, [args.against])]
    header = ["", "this checkout", *["the other", "this / the other"] * bool(args.against)]
    print_table(header, rows(args, pythons))
