"""Compare the dependency parsers, each trained for the same CPU time on one core.

    python benchmarks/compare.py FOLDER [--seconds 40] [--steps STEP...] [--rows NAME...]

The step `english` trains each row on EWT, and `hungarian` on Hungarian for a quarter of the time;
both score with gold words and sentences. `speed` times the saved EWT pipelines on raw text, each in
a fresh process. FOLDER keeps the pipelines and figures, so any step can be run again alone. The
table is printed last; `--steps` with no step only prints it.
"""

import argparse
import json
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from time import process_time

import spacy
import torch
from accuracy import parse
from budget import DATA, Run, examples, markdown, train
from probe import commonest_tag, probe
from spacy.tokens import Doc
from spacy.training import Example
from spacy.util import minibatch

from spacy_parsekit.treebanks.conllu.docs import score_dependencies
from spacy_parsekit.trees import nonprojective_words

# Name: title, config, and settings that differ from the config's.
ROWS = {
    "biaffine": ("biaffine, MST, local loss", "biaffine.cfg", {}),
    "crf": ("biaffine, MST, CRF", "biaffine.cfg", {"loss": "crf"}),
    "margin": ("biaffine, MST, margin", "biaffine.cfg", {"loss": "margin"}),
    "eisner": ("biaffine, Eisner, local loss", "biaffine.cfg", {"decoder": "eisner"}),
    "eisner2": (
        "biaffine, second-order Eisner, CRF",
        "biaffine.cfg",
        {"decoder": "eisner2", "loss": "crf"},
    ),
    "characters": ("biaffine with a character CNN", "character_cnn.cfg", {}),
    "full-size": ("biaffine at Dozat and Manning's size", "dozat_manning.cfg", {}),
    "no-tags": ("biaffine, trained without tags", "biaffine.cfg", {"tags": []}),
    "feed-forward": ("feed-forward", "feed_forward.cfg", {}),
    "perceptron": ("linear, perceptron", "linear.cfg", {}),
    "linear-crf": ("linear, CRF", "linear.cfg", {"loss": "crf"}),
    "generative": ("generative", "generative.cfg", {}),
    "arc-standard": ("arc-standard", "arc_standard.cfg", {}),
    "stack-pointer": ("stack-pointer", "stack_pointer.cfg", {}),
}
STEPS = ["english", "hungarian", "speed"]
COLUMNS = {
    "words": "words seen",
    "dev_las": "dev LAS",
    "uas": "UAS",
    "las": "LAS",
    "root_accuracy": "root",
    "speed": "words a second",
    "hu_las": "Hungarian LAS",
    "hu_nonprojective": "non-projective recall",
}


def treebank(data: Path, name: str, split: str) -> Path:
    (path,) = (data / "ud" / name).glob(f"*-{split}.conllu")
    return path


def heads_of(doc: Doc) -> list[int]:
    return [0 if token.head == token else token.head.i + 1 for token in doc]


def evaluate(nlp: spacy.Language, path: Path) -> dict[str, float]:
    golds = [example.reference for example in examples(path, nlp.lang)]
    docs = parse(nlp, golds, raw=False)
    scores = score_dependencies(list(map(Example, docs, golds)))
    crossing = [
        heads[word - 1] == gold[word - 1]
        for heads, gold in zip(map(heads_of, docs), map(heads_of, golds), strict=True)
        for word in nonprojective_words(gold)
    ]
    found = {name: scores[f"parsekit_{name}"] for name in ("uas", "las", "root_accuracy")}
    return {**found, "nonprojective": sum(crossing) / max(len(crossing), 1)}


def english_rows(names: list[str], folder: Path, data: Path, seconds: float) -> dict[str, dict]:
    train_set, dev_set, test_set = (treebank(data, "en_ewt", s) for s in ("train", "dev", "test"))
    runs = {name: Run(*ROWS[name][1:], train_set) for name in names}
    train(runs.values(), seconds)
    results = {}
    for name, run in runs.items():
        run.nlp.to_disk(folder / name, exclude=["vocab"])
        spacy.blank("en").vocab.to_disk(folder / name / "vocab")  # without the treebank's strings
        results[name] = {"seconds": seconds, "words": run.words, **evaluate(run.nlp, test_set)}
        results[name]["dev_las"] = evaluate(run.nlp, dev_set)["las"]
    if "no-tags" in runs:
        sets = examples(train_set), examples(test_set)
        results["no-tags"]["commonest_tag"] = commonest_tag(*sets)
        results["no-tags"]["probe"] = {
            "trained to parse, without tags": probe(runs["no-tags"].nlp, *sets),
            "untrained": probe(Run(*ROWS["no-tags"][1:], train_set).nlp, *sets),
        }
    return results


def hungarian_rows(names: list[str], data: Path, seconds: float) -> dict[str, dict]:
    train_set, test_set = (treebank(data, "hu_szeged", split) for split in ("train", "test"))
    runs = {name: Run(*ROWS[name][1:], train_set, "hu") for name in names}
    train(runs.values(), seconds)
    return {
        name: {f"hu_{key}": value for key, value in evaluate(run.nlp, test_set).items()}
        for name, run in runs.items()
    }


def speed_rows(names: list[str], folder: Path, data: Path) -> dict[str, dict]:
    return {n: {"speed": in_fresh_process(words_a_second, folder / n, data)} for n in names}


def in_fresh_process(function: Callable[..., float], *arguments: object) -> float:
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        return fresh.submit(function, *arguments).result()


def paragraphs(path: Path) -> list[str]:
    lines = path.read_text("utf-8").splitlines()
    sentences = [line.removeprefix("# text = ") for line in lines if line.startswith("# text = ")]
    return [" ".join(ten) for ten in minibatch(sentences, 10)]


def words_a_second(model: Path, data: Path) -> float:
    torch.set_num_threads(1)
    nlp = spacy.load(model)
    warm_up, texts = (paragraphs(treebank(data, "en_ewt", split)) for split in ("dev", "test"))
    list(nlp.pipe(warm_up[:40]))
    start = process_time()
    return sum(map(len, nlp.pipe(texts))) / (process_time() - start)


def cell(key: str, value: float | None) -> str:
    if value is None:
        return ""
    return f"{round(value, -2):,.0f}" if key in ("words", "speed") else f"{100 * value:.1f}"


def report(results: dict[str, dict]) -> str:
    rows = [
        [title, *(cell(key, results[name].get(key)) for key in COLUMNS)]
        for name, (title, _, _) in ROWS.items()
        if name in results
    ]
    budgets = " or ".join(sorted({f"{r['seconds']:g}" for r in results.values() if "seconds" in r}))
    parts = [f"Trained for {budgets} CPU-seconds on EWT.", markdown(["", *COLUMNS.values()], rows)]
    if "probe" in results.get("no-tags", {}):
        found = results["no-tags"]
        rows = [[title, *(cell("", x) for x in row)] for title, row in found["probe"].items()]
        layers = [f"layer {number}" for number in range(1, len(rows[0]) - 1)]
        parts.append(markdown(["UPOS probe", "embeddings", *layers], rows))
        parts.append(f"Each word's commonest tag gives {cell('', found['commonest_tag'])}.")
    return "\n\n".join(parts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seconds", type=float, default=40.0)
    parser.add_argument("--steps", nargs="*", choices=STEPS, default=STEPS)
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    parser.add_argument("--data", type=Path, default=DATA)
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)
    saved = args.folder / "results.json"
    results = json.loads(saved.read_text()) if saved.exists() else {}
    steps = {
        "english": lambda: english_rows(args.rows, args.folder, args.data, args.seconds),
        "hungarian": lambda: hungarian_rows(args.rows, args.data, args.seconds / 4),
        "speed": lambda: speed_rows(args.rows, args.folder, args.data),
    }
    for step in args.steps:
        print(f"{step} ...", file=sys.stderr, flush=True)
        for name, found in steps[step]().items():
            results.setdefault(name, {}).update(found)
        saved.write_text(json.dumps(results, indent=1))
    print(report(results))


if __name__ == "__main__":
    main()
