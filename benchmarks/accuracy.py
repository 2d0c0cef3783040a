"""Score a pipeline on treebanks: CoNLL-U by the official CoNLL 2018 scorer, brackets as EVALB.

    python benchmarks/accuracy.py MODEL TREEBANK... [--raw] [--float32] [--by-genre]

The parser gets the gold words and sentences and no tags. With --raw it gets the text alone, in
paragraphs of ten sentences.
"""

import argparse
import io
import re
from collections import defaultdict
from pathlib import Path

import spacy
from spacy.tokens import Doc
from spacy.training import Example
from spacy.util import minibatch
from udtools import udeval

from spacy_parsekit import write_conllu
from spacy_parsekit.annotations.multiword import copy_words
from spacy_parsekit.training.corpus import read_treebank
from spacy_parsekit.treebanks.ptb import score_constituents

METRICS = ("Words", "Sentences", "UPOS", "XPOS", "UFeats", "Lemmas", "UAS", "LAS", "CLAS")


def unannotated(gold: Doc) -> Doc:
    """Return the words and multiword tokens alone, as one given sentence."""
    doc = copy_words(gold)
    for token in doc:
        token.is_sent_start = token.i == 0
    return doc


def parse(nlp: spacy.Language, golds: list[Doc], raw: bool) -> list[Doc]:
    if raw:
        return list(nlp.pipe(" ".join(g.text.strip() for g in ten) for ten in minibatch(golds, 10)))
    return list(nlp.pipe(map(unannotated, golds)))


def official_scores(gold: str, docs: list[Doc]) -> dict[str, float]:
    system = io.StringIO()
    write_conllu(docs, system)
    files = [udeval.load_conllu(io.StringIO(text), "", {}) for text in (gold, system.getvalue())]
    scores = udeval.evaluate(*files)
    return {metric: scores[metric].f1 for metric in METRICS}


def score(nlp: spacy.Language, path: Path, raw: bool, by_genre: bool) -> dict[str, dict]:
    golds = list(read_treebank(path, nlp.vocab))
    if path.suffix != ".conllu":
        references = [Doc.from_docs(ten) for ten in minibatch(golds, 10)] if raw else golds
        examples = [*map(Example, parse(nlp, golds, raw), references)]
        return {path.name: score_constituents(examples, "constituents")}
    parts = defaultdict(list)
    for block, gold in zip(path.read_text("utf-8").strip().split("\n\n"), golds, strict=True):
        genre = re.search(r"# sent_id = (?:GUM_)?([a-z]+)", block) if by_genre else None
        parts[f"{path.name} {genre[1]}" if genre else path.name].append((block + "\n\n", gold))
    return {
        name: official_scores("".join(b for b, _ in part), parse(nlp, [g for _, g in part], raw))
        for name, part in parts.items()
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model")
    parser.add_argument("treebanks", type=Path, nargs="+")
    for flag in ("--raw", "--float32", "--by-genre"):
        parser.add_argument(flag, action="store_true")
    args = parser.parse_args()
    pipeline = spacy.load(args.model)
    if args.float32:
        pipeline.pipeline[-1][1].precision = "float32"
    for treebank in args.treebanks:
        for title, found in score(pipeline, treebank, args.raw, args.by_genre).items():
            figures = (f"{k} {100 * v:.2f}" for k, v in found.items() if isinstance(v, float))
            print(f"{title}: {', '.join(figures)}", flush=True)
