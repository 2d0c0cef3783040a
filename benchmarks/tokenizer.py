"""Compare a tokenizer with spaCy's own: word F1 on a treebank, and speed on new text.

python benchmarks/tokenizer.py PIPELINE TEST.conllu [--text TEXT.txt]
python benchmarks/tokenizer.py LANGUAGE TEST.conllu --train TRAIN.conllu

The second form trains a tokenizer alone. Words are scored on raw paragraphs of ten sentences.
"""

import argparse
import time
from pathlib import Path

import spacy
from harness.scoring import read, score
from spacy.language import Language


def blank(language: str, tokenizer: str) -> Language:
    return spacy.blank(language, config={"nlp": {"tokenizer": {"@tokenizers": tokenizer}}})


def train(language: str, treebank: str) -> Language:
    """Return a pipeline whose tokenizer has learned, and has met no text since."""
    nlp = blank(language, "spacy_parsekit.Tokenizer.v1")
    examples = read(nlp, treebank, sentences_per_doc=10)
    start = time.process_time()
    nlp.initialize(lambda: examples)
    print(f"learned in {time.process_time() - start:.1f} s")
    fresh = blank(language, "spacy_parsekit.Tokenizer.v1")
    fresh.tokenizer.from_bytes(nlp.tokenizer.to_bytes())
    return fresh


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pipeline", help="a pipeline, or with --train a language code")
    parser.add_argument("treebank")
    parser.add_argument("--train", help="a treebank to learn from")
    parser.add_argument("--text", help="paragraphs to time, in place of the treebank's")
    args = parser.parse_args()

    ours = train(args.pipeline, args.train) if args.train else spacy.load(args.pipeline)
    if args.text:
        paragraphs = Path(args.text).read_text("utf-8").split("\n\n")
    else:
        examples = read(spacy.blank("xx"), args.treebank, sentences_per_doc=10)
        paragraphs = [example.reference.text for example in examples]
    scorer = spacy.blank("xx")
    scorer.add_pipe("parsekit_biaffine")  # whose scores include those of tokens and words
    for name, nlp in (("spaCy's rules", blank(ours.lang, "spacy.Tokenizer.v1")), ("ours", ours)):
        nlp.make_doc("Warm up.")  # keeps loading kernels out of the timing
        start = time.process_time()
        tokens = sum(len(nlp.make_doc(paragraph)) for paragraph in paragraphs)
        seconds = time.process_time() - start
        scores = score(scorer, read(nlp, args.treebank, gold_words=False, sentences_per_doc=10))
        print(
            f"{name}: {1e6 * seconds / tokens:.2f} µs a token over {tokens:,} tokens, "
            f"token F1 {scores['tokens']:.2%}, word F1 {scores['words']:.2%}"
        )


if __name__ == "__main__":
    main()
