"""Compare a pipeline's tokenizer with spaCy's own: word F1 on a treebank, and speed on new text.

python benchmarks/tokenizer.py PIPELINE TREEBANK.conllu TEXT.txt
"""

import sys
import time
from pathlib import Path

import spacy

from spacy_parsekit.training.corpus import corpus
from spacy_parsekit.treebanks.conllu.docs import score_dependencies


def main(pipeline: str, treebank: str, text: str) -> None:
    paragraphs = [part for part in Path(text).read_text("utf-8").split("\n\n") if part.strip()]
    language = spacy.load(pipeline).lang  # this also keeps imports out of the timings
    for name, load in (
        ("spaCy", lambda: spacy.blank(language)),
        ("ours", lambda: spacy.load(pipeline)),
    ):
        nlp = load()
        start = time.process_time()
        tokens = sum(len(nlp.make_doc(paragraph)) for paragraph in paragraphs)
        seconds = time.process_time() - start
        scores = score_dependencies(corpus(treebank, gold_words=False, sentences_per_doc=10)(nlp))
        print(
            f"{name}: {1e6 * seconds / tokens:.2f} µs a token over {tokens:,} tokens, "
            f"token F1 {scores['parsekit_tokens']:.2%}, word F1 {scores['parsekit_words']:.2%}"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
