"""Score a pipeline's lemmas on a treebank, by class of word.

    python benchmarks/lemmas.py MODEL TREEBANK [--train TREEBANK...] [--errors]

The parser gets the gold words and sentences, and no tags. Classes go by the gold annotation. With
--train, words are also divided by whether their lower-cased form is in those files.
"""

import argparse
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import spacy
from harness.scoring import parse, read
from spacy.tokens import Token

# Penn tags, for the treebanks that have them.
INFLECTED_VERBS = ("VBD", "VBG", "VBN", "VBZ")
OTHER_INFLECTIONS = ("NNS", "NNPS", "JJR", "JJS", "RBR", "RBS")


def classes(gold: Token, seen: set[str]) -> Iterator[str]:
    yield "all"
    if gold.pos_:
        yield f"UPOS {gold.pos_}"
    changed = gold.lemma_.lower() != gold.text.lower()
    yield "lemma differs from form" if changed else "lemma is the form"
    if gold.pos_ == "VERB" and changed:
        yield "VERB, lemma differs from form"
    if gold.pos_ == "VERB" and gold.tag_ in INFLECTED_VERBS:
        yield f"VERB, inflected ({' '.join(INFLECTED_VERBS)})"
        yield f"VERB, {gold.tag_}"
    if gold.tag_ in OTHER_INFLECTIONS:
        yield f"XPOS {gold.tag_}"
    if seen:
        yield "form in training" if gold.text.lower() in seen else "form not in training"


def report(nlp: spacy.Language, treebank: Path, train: list[Path], show_errors: bool) -> None:
    seen = {t.text.lower() for path in train for one in read(nlp, path) for t in one.reference}
    total, right, errors = Counter(), Counter(), Counter()
    for example in parse(nlp, treebank):
        for gold, system in zip(example.reference, example.predicted, strict=True):
            if gold.lemma_:
                total.update(names := list(classes(gold, seen)))
                if system.lemma_ == gold.lemma_:
                    right.update(names)
                else:
                    errors[gold.text, system.tag_ or system.pos_, system.lemma_, gold.lemma_] += 1
    for name, count in sorted(total.items()):
        print(f"{name:40} {count:7} {100 * right[name] / count:6.2f}")
    for (form, tag, system, gold), count in errors.most_common() if show_errors else ():
        print(f"{count:4} {form} ({tag}): {system}, not {gold}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model")
    parser.add_argument("treebank", type=Path)
    parser.add_argument("--train", type=Path, nargs="+", default=[])
    parser.add_argument("--errors", action="store_true", help="list the errors, commonest first")
    args = parser.parse_args()
    report(spacy.load(args.model), args.treebank, args.train, args.errors)
