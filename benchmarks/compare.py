"""Train variants of a parser at an equal budget on one core, and score them.

    python benchmarks/compare.py EXPERIMENT (--seconds N | --steps N) [--rows NAME...]

    dependencies  the dependency parsers, scorers and losses, on EWT
    hungarian     the same on Hungarian, which has many crossing arcs
    orders        projective parsers of the first to the fourth order, on EWT
    beam          arc-standard's losses, on EWT
    spans         the span parser's losses, on CRAFT

The budget is in CPU seconds or in steps, for each row. Scores are with gold words and sentences.
"""

import tempfile
from argparse import Namespace
from pathlib import Path
from typing import NamedTuple

from harness.data import options, treebank
from harness.scoring import parse, score
from harness.systems import System
from harness.tables import percent, print_table, rounded
from harness.training import Run, train_seconds, train_steps
from spacy.tokens import Token
from spacy.training import Example


class Experiment(NamedTuple):
    """Each row is a config, and the settings that differ from the config's."""

    treebank: str
    rows: dict[str, tuple[str, dict]]
    scores: tuple[str, ...] = ("uas", "las", "root_accuracy", "non-projective recall")
    language: str = "en"
    #: Other settings under which to score dev again, for the rows that have them.
    again: dict | None = None


CONFIGS = ["biaffine", "character_cnn", "dozat_manning", "feed_forward", "linear", "generative"]
DEPENDENCIES = {
    **{name: (name, {}) for name in [*CONFIGS, "arc_standard", "stack_pointer"]},
    "crf": ("biaffine", {"loss": "crf"}),
    "margin": ("biaffine", {"loss": "margin"}),
    "eisner": ("biaffine", {"decoder": "eisner"}),
    "eisner2_crf": ("biaffine", {"decoder": "eisner2", "loss": "crf"}),
    "no_tags": ("biaffine", {"tags": []}),
    "linear_crf": ("linear", {"loss": "crf"}),
}
ORDERS = {
    **{name: ("biaffine", {"decoder": name}) for name in ("eisner", "eisner2")},
    **{n: ("biaffine", {"decoder": n, "candidate_heads": 10}) for n in ("eisner3", "eisner4")},
}
BEAM = {n: ("arc_standard", {"loss": n, "beam_width": 4}) for n in ("local", "max_violation")}
SPANS = {loss: ("constituency", {"loss": loss}) for loss in ("local", "margin", "crf")}
EXPERIMENTS = {
    "dependencies": Experiment("ud/en_ewt", DEPENDENCIES),
    "hungarian": Experiment("ud/hu_szeged", DEPENDENCIES, language="hu"),
    "orders": Experiment("ud/en_ewt", ORDERS, ("las",), again={"candidate_heads": 1}),
    "beam": Experiment("ud/en_ewt", BEAM, ("las",), again={"beam_width": 1}),
    "spans": Experiment("ptb/craft", SPANS, ("bracket_p", "bracket_r", "bracket_f")),
}


def is_nonprojective(word: Token) -> bool:
    first, last = sorted((word.i, word.head.i))
    return not all(word.head.is_ancestor(between) for between in word.doc[first + 1 : last])


def nonprojective_recall(parsed: list[Example]) -> float | None:
    found = [
        word.head.i == gold.head.i
        for example in parsed
        for word, gold in zip(example.predicted, example.reference, strict=True)
        if is_nonprojective(gold)
    ]
    return sum(found) / len(found) if found else None


def evaluate(system: System, path: Path) -> dict[str, float | None]:
    nlp = system.load()
    parsed = parse(nlp, path)
    return {**score(nlp, parsed), "non-projective recall": nonprojective_recall(parsed)}


def compare(experiment: Experiment, args: Namespace, folder: Path) -> None:
    train, dev, test = (
        treebank(args.data, experiment.treebank, split) for split in ("train", "dev", "test")
    )
    runs = {
        name: Run(*experiment.rows[name], train, experiment.language)
        for name in args.rows or experiment.rows
    }
    if args.seconds:
        train_seconds(runs.values(), args.seconds)
    rows, main, again = [], experiment.scores, experiment.again
    for name, run in runs.items():
        train_steps(run, args.steps or 0)
        model = run.save(folder / name)
        found = [evaluate(System(model), path) for path in (dev, test)]
        if again:
            has_them = again.keys() <= experiment.rows[name][1].keys()
            found.append(evaluate(System(model, again), dev) if has_them else {})
        rows.append([name, rounded(run.words), *(percent(f.get(k)) for f in found for k in main)])
    sets = ["dev", "test", *(f"dev, {key} = {value}:" for key, value in (again or {}).items())]
    print_table([args.experiment, "words seen", *(f"{s} {k}" for s in sets for k in main)], rows)


if __name__ == "__main__":
    parser = options(__doc__)
    parser.add_argument("experiment", choices=EXPERIMENTS, metavar="EXPERIMENT")
    budget = parser.add_mutually_exclusive_group(required=True)
    budget.add_argument("--seconds", type=float)
    budget.add_argument("--steps", type=int)
    parser.add_argument("--rows", nargs="+", metavar="NAME")
    parser.add_argument("--output", type=Path, help="a folder in which to keep the pipelines")
    args = parser.parse_args()
    chosen = EXPERIMENTS[args.experiment]
    if unknown := set(args.rows or ()) - set(chosen.rows):
        parser.error(f"{', '.join(unknown)}: the rows are {', '.join(chosen.rows)}")
    with tempfile.TemporaryDirectory() as temporary:
        compare(chosen, args, args.output or Path(temporary))
