"""Compare projective parsers of the first to the fourth order, trained on EWT for the same steps.

    python benchmarks/orders.py FOLDER [--steps 2000] [--loss local] [--decoders NAME...]

Each is biaffine.cfg with only `decoder` changed, and `loss` if that is given. LAS is with gold
words and sentences. "Arcs alone" is the same model with one candidate head a word, which is its
first-order tree. Gold arcs are counted on dev; some cross, and so are in no projective tree. Speed
is on raw text. All times are CPU time on one core, and memory is the whole process's peak.

FOLDER keeps the pipelines and figures, so rows can be run apart; `--decoders` with no name only
prints the table.
"""

import argparse
import json
from pathlib import Path
from time import process_time

import numpy as np
import spacy
import torch
from budget import DATA, Run, examples, markdown
from compare import evaluate, in_fresh_process, treebank, words_a_second
from costs import peak_megabytes
from spacy.tokens import Doc

from spacy_parsekit.parsers.base import Labels
from spacy_parsekit.parsers.dependency.base import read_arcs
from spacy_parsekit.parsers.dependency.higher_order import ORDERS

DECODERS = ["eisner", "eisner2", *ORDERS]
LONG = 200
# Key: title and format.
COLUMNS = {
    "steps": ("steps", "{:,}"),
    "loss": ("loss", "{}"),
    "dev": ("dev LAS", "{:.2%}"),
    "arcs_alone": ("dev LAS, arcs alone", "{:.2%}"),
    "test": ("test LAS", "{:.2%}"),
    "survivors": ("gold arcs kept", "{:.2%}"),
    "speed": ("words a second", "{:,.0f}"),
    "step": ("seconds a step", "{:.3f}"),
    "long_seconds": (f"{LONG} words, seconds", "{:.2f}"),
    "long_megabytes": (f"{LONG} words, MB", "{:,.0f}"),
}


def surviving_gold_arcs(nlp: spacy.Language, path: Path) -> float:
    parser = nlp.get_pipe("parser")
    task, reference = parser.tasks[0], parser.reference(examples(path))
    golds, kept = read_arcs(reference, Labels()), []
    with parser.inference():
        for group, batch, vectors in parser.encode(reference.sentences):
            heads = batch.pad([golds[index].heads for index in group], 0)
            forest = task.forest(task.score_arcs(vectors, batch)[0], None, batch, None)
            scores = np.take_along_axis(forest.scores[:, 1:], heads[..., None], axis=-1)
            kept.append(scores[batch.mask] > -np.inf)
    return float(np.concatenate(kept).mean())


def train_and_score(model: Path, settings: dict[str, str], steps: int, data: Path) -> dict:
    train, dev, test = (treebank(data, "en_ewt", split) for split in ("train", "dev", "test"))
    run = Run("biaffine.cfg", settings, train)
    run.train_steps(steps)
    run.nlp.to_disk(model, exclude=["vocab"])
    spacy.blank("en").vocab.to_disk(model / "vocab")  # without the treebank's strings
    row = {"steps": steps, "loss": settings["loss"], "step": run.seconds / steps}
    row |= {"dev": evaluate(run.nlp, dev)["las"], "test": evaluate(run.nlp, test)["las"]}
    if settings["decoder"] in ORDERS:
        row["survivors"] = surviving_gold_arcs(run.nlp, dev)
        run.nlp.get_pipe("parser").tasks[0].candidate_heads = 1
        row["arcs_alone"] = evaluate(run.nlp, dev)["las"]
    return row


def long_sentence(model: Path, data: Path) -> dict[str, float]:
    """Parse the first words of dev as one sentence, after a short one has loaded the kernels."""
    torch.set_num_threads(1)
    nlp = spacy.load(model)
    lines = treebank(data, "en_ewt", "dev").read_text("utf-8").splitlines()
    words = [line.split("\t")[1] for line in lines if line.partition("\t")[0].isdigit()][:LONG]
    nlp(" ".join(words[:10]))
    start = process_time()
    nlp(Doc(nlp.vocab, words, sent_starts=[True] + [False] * (LONG - 1)))
    return {"long_seconds": process_time() - start, "long_megabytes": peak_megabytes()}


def report(results: dict[str, dict]) -> str:
    rows = [
        [name, *(form.format(row[key]) if key in row else "" for key, (_, form) in COLUMNS.items())]
        for name, row in sorted(results.items())
    ]
    return markdown(["decoder", *(title for title, _ in COLUMNS.values())], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--steps", type=int, default=2000)
    parser.add_argument("--loss", default="local")
    parser.add_argument("--decoders", nargs="*", choices=DECODERS, default=DECODERS)
    parser.add_argument("--data", type=Path, default=DATA)
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)
    saved = args.folder / "results.json"
    results = json.loads(saved.read_text()) if saved.exists() else {}
    for decoder in args.decoders:
        model, settings = args.folder / decoder, {"decoder": decoder, "loss": args.loss}
        # A child's peak memory starts from its parent's, so the parent does no work.
        results[decoder] = {
            **in_fresh_process(train_and_score, model, settings, args.steps, args.data),
            **in_fresh_process(long_sentence, model, args.data),
            "speed": in_fresh_process(words_a_second, model, args.data),
        }
        saved.write_text(json.dumps(results, indent=1))
    print(report(results))


if __name__ == "__main__":
    main()
