"""Agreement with en_core_web_trf, for `scheme = "spacy"` and for spaCy's smaller pipelines.

    python benchmarks/agreement.py TREEBANK [PIPELINE...]

There is no open gold in spaCy's scheme, so this is no accuracy. Each pipeline gets the text of
each sentence of the treebank, cut by spaCy's own tokenizer, as one given sentence. Heads and
labels are compared for the words that en_core_web_trf does not label `punct`.
"""

import argparse
from collections import Counter
from pathlib import Path

import spacy
from harness.scoring import as_sentence
from spacy.tokens import Doc
from spacy.vocab import Vocab

import spacy_parsekit

REFERENCE = "en_core_web_trf"
OURS = 'spacy_parsekit, scheme = "spacy"'


def parse(nlp: spacy.Language, texts: list[str]) -> list[Doc]:
    return list(nlp.pipe((as_sentence(nlp.make_doc(text)) for text in texts), batch_size=16))


def agreement(docs: list[Doc], references: list[Doc]) -> dict[str, float]:
    same, total = Counter(), Counter()

    def count(name: str, agrees: bool, times: int = 1) -> None:
        same[name] += agrees * times
        total[name] += times

    for doc, reference in zip(docs, references, strict=True):
        for system, wanted in zip(doc, reference, strict=True):
            for name in ("tag_", "pos_", "morph", "lemma_"):
                count(name, str(getattr(system, name)) == str(getattr(wanted, name)))
            if wanted.dep_ != "punct":
                count("heads", system.head.i == wanted.head.i)
                count(
                    "heads and labels", (system.head.i, system.dep_) == (wanted.head.i, wanted.dep_)
                )
        system, wanted = ({(c.start, c.end) for c in one.noun_chunks} for one in (doc, reference))
        count("noun chunks, F1", True, 2 * len(system & wanted))
        count("noun chunks, F1", False, len(system ^ wanted))
    return {name: 100 * same[name] / total[name] for name in total}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("treebank", type=Path)
    parser.add_argument("pipelines", nargs="*", default=["en_core_web_lg", "en_core_web_sm"])
    args = parser.parse_args()
    sentences = [doc.text.strip() for doc in spacy_parsekit.read_conllu(args.treebank, Vocab())]
    wanted = parse(spacy.load(REFERENCE, exclude=["ner"]), sentences)
    for system in (OURS, *args.pipelines):
        pipeline = (
            spacy_parsekit.load(scheme="spacy")
            if system == OURS
            else spacy.load(system, exclude=["ner"])
        )
        found = agreement(parse(pipeline, sentences), wanted)
        print(f"{system}: {', '.join(f'{name} {share:.2f}' for name, share in found.items())}")
