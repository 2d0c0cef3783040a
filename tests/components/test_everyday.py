"""A snapshot of the English model's output on the kinds of text that users type first.

everyday.txt is model-labelled: it is the model's own output, which a language model read and found
right. So it shows a change, and measures no accuracy. Each case is a text, each word's
lemma/UPOS/relation/head, and the brackets.
"""

from pathlib import Path

import pytest

import spacy_parsekit

SAMPLE = Path(__file__).with_name("everyday.txt").read_text("utf-8")
CASES = [case.split("\n") for case in SAMPLE.strip().split("\n\n")]


@pytest.fixture(scope="module")
def nlp():
    return spacy_parsekit.load()


@pytest.mark.parametrize(("text", "words", "brackets"), CASES, ids=[case[0] for case in CASES])
def test_the_output_matches_its_snapshot(nlp, text, words, brackets):
    (sentence,) = nlp(text).sents
    assert [f"{w.lemma_}/{w.pos_}/{w.dep_}/{w.head.i}" for w in sentence] == words.split()
    assert sentence._.parse_string == brackets
