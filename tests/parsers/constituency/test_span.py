from collections import Counter

import numpy as np
import pytest
import torch
from spacy.tokens import Doc, Span
from spacy.training import Example

from spacy_parsekit import constrain, read_ptb
from spacy_parsekit.components.scorers import spans
from spacy_parsekit.networks.batch import Batch
from spacy_parsekit.parsers.constituency.barred_labels import PHRASE_AND_WORD, BarredLabels
from spacy_parsekit.text.word_types import WordTypes
from tests.pipelines import examples_of, fit, trained, untrained

WORDS = ["She", "has", "a", "bike", "."]


def test_a_pair_is_barred_only_if_its_absence_is_telling():
    seen = Counter({("NP", "N"): 50, ("VP", "V"): 50, ("INTJ", "U"): 1, ("NP", "V"): 1})
    assert BarredLabels.learn(seen).pairs == {("VP", "N")}


def test_fine_tuning_lifts_the_bar_on_a_pair_that_it_meets():
    nlp = trained("parsekit_constituency")
    task = nlp.get_pipe("parser").tasks[0]
    task.barred = BarredLabels([("NP", "P"), ("VP", "P")])
    fit(nlp, examples_of(nlp, "tiny.ptb"), 1, initialize=False)
    assert task.barred.pairs == {("VP", "P")}


def test_training_learns_the_pairs_of_its_treebank():
    nlp = untrained("parsekit_constituency")
    fit(nlp, examples_of(nlp, "tiny.ptb") * 200, 0)
    barred = nlp.get_pipe("parser").tasks[0].barred.pairs
    assert ("VP", "P") in barred and ("NP", "P") not in barred


@pytest.mark.parametrize("settings", [{}, {"precision": "float32"}, {"confidence": True}])
def test_a_barred_label_gives_way_also_after_saving_but_not_under_a_constraint(settings):
    def first_label(nlp, *required):
        doc = Doc(nlp.vocab, WORDS)
        constrain(doc, brackets=[Span(doc, 0, 1, label) for label in required])
        return [span.label_ for span in nlp(doc).spans["constituents"] if span.text == "She"][-1]

    nlp = trained("parsekit_constituency", **settings)
    assert first_label(nlp) == "NP"
    nlp.get_pipe("parser").tasks[0].barred = BarredLabels([("NP", "P")])
    nlp = trained("parsekit_constituency", **settings).from_bytes(nlp.to_bytes())
    assert first_label(nlp) != "NP"
    assert first_label(nlp, "NP") == "NP"


@pytest.mark.parametrize("settings", [{}, {"precision": "float32"}])
def test_one_phrase_and_a_last_word_are_no_coordination_also_after_saving(settings, tmp_path):
    nlp = untrained("parsekit_constituency", **settings)
    trees = "(UCP (VP (VB Go) (RB home)) (. .)) (UCP (NP (NN Tea)) (CC or) (ADJP (JJ cold)))"
    (tmp_path / "trees.ptb").write_text(trees)
    docs = [*read_ptb(tmp_path / "trees.ptb", nlp.vocab)]
    bare = [[token.text for token in doc] for doc in docs]
    fit(nlp, [Example(Doc(nlp.vocab, w), doc) for w, doc in zip(bare, docs, strict=True)], 40)

    def tops():
        parsed = [nlp(Doc(nlp.vocab, words)) for words in bare]
        return [doc.spans["constituents"][0].label_ for doc in parsed]

    assert tops() == ["UCP", "UCP"]
    task = nlp.get_pipe("parser").tasks[0]
    task.barred = BarredLabels([("UCP", PHRASE_AND_WORD)])
    saved, task.barred = nlp.to_bytes(), BarredLabels()
    nlp.from_bytes(saved)
    assert [top == "UCP" for top in tops()] == [False, True]


def test_with_halves_a_fencepost_reads_only_the_states_that_face_it():
    torch.manual_seed(0)
    scorer = spans(halves=True)(32, 3).eval()
    torch.nn.init.normal_(scorer.span_form.weight, std=0.1)
    batch = Batch(WordTypes.of(WORDS), np.array([0]), np.array([5]), torch.device("cpu"))
    vectors = torch.randn(1, 5, 32, requires_grad=True)
    scores = scorer(vectors, batch)[0][0]
    scores[1, 4].backward()
    read = vectors.grad[0].view(5, 2, 16).any(-1).nonzero().tolist()
    assert read == [[0, 0], [1, 1], [3, 0], [4, 1]]
