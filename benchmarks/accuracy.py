"""Score a pipeline on treebanks: CoNLL-U by the official scorer, brackets and CCG by ours.

    python benchmarks/accuracy.py MODEL TREEBANK... [--raw] [--float32] [--by-genre]

The parser gets the gold words and sentences and no tags. With --raw it gets the text alone, in
paragraphs of ten sentences. Brackets are scored with Collins's parameters; the gold tags say what
is punctuation, so no sentence is left out.
"""

import argparse
import io
import re
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from harness.scoring import parse, score
from harness.systems import System
from harness.tables import percent
from spacy.language import Language
from udtools import udeval

from spacy_parsekit import write_conllu

METRICS = ("Words", "Sentences", "UPOS", "XPOS", "UFeats", "Lemmas", "UAS", "LAS", "CLAS")


def scores(nlp: Language, treebank: Path, raw: bool) -> dict[str, float]:
    parsed = parse(nlp, treebank, raw=raw)
    if treebank.suffix != ".conllu":
        return score(nlp, parsed)
    system = io.StringIO()
    write_conllu((example.predicted for example in parsed), system)
    texts = treebank.read_text("utf-8"), system.getvalue()
    found = udeval.evaluate(*(udeval.load_conllu(io.StringIO(text), "", {}) for text in texts))
    return {metric: found[metric].f1 for metric in METRICS}


def genres(treebank: Path) -> Iterator[Path]:
    """Yield a temporary file for each genre, which a sentence's id names in EWT and GUM."""
    blocks = defaultdict(list)
    for block in treebank.read_text("utf-8").strip().split("\n\n"):
        blocks[re.findall(r"# sent_id = (?:GUM_)?([a-z]*)", block)[0]].append(block + "\n\n")
    with tempfile.TemporaryDirectory() as folder:
        for genre, own in blocks.items():
            file = Path(folder, f"{treebank.stem}-{genre}.conllu")
            file.write_text("".join(own), "utf-8")
            yield file


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model")
    parser.add_argument("treebanks", type=Path, nargs="+")
    for flag in ("--raw", "--float32", "--by-genre"):
        parser.add_argument(flag, action="store_true")
    args = parser.parse_args()
    pipeline = System(args.model, {"precision": "float32"} if args.float32 else {}).load()
    for whole in args.treebanks:
        for part in genres(whole) if args.by_genre and whole.suffix == ".conllu" else [whole]:
            found = scores(pipeline, part, args.raw)
            figures = (f"{k} {percent(v, 2)}" for k, v in found.items() if isinstance(v, float))
            print(f"{part.name}: {', '.join(figures)}", flush=True)
