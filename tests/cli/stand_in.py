"""A parser by rule, which makes the commands' output predictable and needs no training."""

import os
import signal
from pathlib import Path

from spacy.language import Language
from spacy.tokens import Span


@Language.component("first_word_parser")
def first_word_parser(doc):
    """Hang every word on its sentence's first. Some words make it fail in a certain way."""
    for token in doc:
        if token.text == "poison":
            raise RuntimeError("cannot digest this")
        if token.text == "crash":
            # Only once, so that another try succeeds.
            mark = Path(os.environ["CRASH_MARK"])
            if not mark.exists():
                mark.touch()
                os.kill(os.getpid(), signal.SIGKILL)
    sentences = list(doc.sents)
    table = doc.to_array(["HEAD", "DEP"])
    for sentence in sentences:
        for distance in range(len(sentence)):
            label = doc.vocab.strings.add("dep" if distance else "ROOT")
            table[sentence.start + distance] = -distance % 2**64, label
    doc.from_array(["HEAD", "DEP"], table)
    doc.spans["constituents"] = [Span(doc, s.start, s.end, "S") for s in sentences]
    return doc
