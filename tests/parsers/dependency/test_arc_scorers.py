"""The scorers, decoders and embeddings that the graph-based parser can swap in."""

import pickle

import numpy as np
import pytest
import torch

from spacy_parsekit import ParsekitError
from spacy_parsekit.components import encoders, scorers
from spacy_parsekit.networks.batch import Batch
from spacy_parsekit.networks.scorers import feed_forward, linear
from spacy_parsekit.networks.scorers.generative import GenerativeScorer, TaggedTree
from spacy_parsekit.text.word_types import WordTypes
from tests.pipelines import SMALL_ENCODER, analysis, examples_of, fit, untrained


def named(architecture, **settings):
    return {"@architectures": f"spacy_parsekit.{architecture}.v1", **settings}


def encoder(tok2vec):
    return {"tok2vec": tok2vec, "sentence_width": 16}


WINDOW = encoder(named("Window", embed_width=16, word_dropout=0.0))
LINEAR = {"model": WINDOW, "arc_scorer": named("LinearArcs", bits=16)}
GENERATIVE = {"model": WINDOW, "arc_scorer": named("GenerativeArcs")}
VARIANTS = {
    "perceptron": {**LINEAR, "loss": "margin", "margin": 0.0},
    "generative": GENERATIVE,
    "feed-forward": {"arc_scorer": named("FeedForwardArcs"), "loss": "crf"},
    "second order with characters": {
        "model": encoder({**SMALL_ENCODER, "extra_embedding": named("CharacterCNN", filters=16)}),
        "decoder": "eisner2",
        "loss": "crf",
    },
}


def batch_of(*sentences):
    lengths = np.array([*map(len, sentences)])
    forms = WordTypes.of([word for words in sentences for word in words])
    return Batch(forms, lengths.cumsum() - lengths, lengths, torch.device("cpu"))


@pytest.mark.parametrize("name", VARIANTS)
def test_learns_saves_and_parses_alike_in_any_batch(name):
    settings = {**VARIANTS[name], "precision": "float32", "tags": ["pos"]}
    nlp = untrained("parsekit_biaffine", **settings)
    examples = examples_of(nlp, "tiny.conllu")
    fit(nlp, examples, 35)
    assert nlp.evaluate(examples)["parsekit_las"] > 0.85
    texts = ["Go", "", "The old dog rides a bike to the river.", "Ünknown wörds 🙂 stay"]
    expected = [analysis(nlp(text)) for text in texts]
    loaded = untrained("parsekit_biaffine", **settings)
    loaded.get_pipe("parser").from_bytes(nlp.get_pipe("parser").to_bytes())
    assert [*map(analysis, loaded.pipe(texts))] == expected
    parser = pickle.loads(pickle.dumps(loaded.get_pipe("parser")))
    parser.add_label("new")
    assert analysis(parser(nlp.make_doc(texts[0]))) == expected[0]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({**LINEAR, "tags": []}, "reads parts of speech"),
        ({**GENERATIVE, "tags": []}, "reads parts of speech"),
        ({**GENERATIVE, "loss": "crf"}, "only counts arcs"),
    ],
)
def test_settings_that_do_not_go_together_are_explained(settings, message):
    with pytest.raises(ParsekitError, match=message):
        nlp = untrained("parsekit_biaffine", **settings)
        fit(nlp, examples_of(nlp, "tiny.conllu"), 1)


def test_long_sentences_are_scored_in_parts_with_the_same_result(monkeypatch):
    batch, tags = batch_of("abcde", "fgh"), np.arange(10).reshape(2, 5)
    hashed = scorers.linear(10)(0, 2)
    hashed.arcs.data.normal_()
    cases = [(hashed, tags), (scorers.feed_forward()(4, 2), torch.randn(2, 5, 4))]
    whole = [scorer(inputs, batch)[0] for scorer, inputs in cases]
    monkeypatch.setattr(linear, "_LOOKUPS_AT_ONCE", 1)
    monkeypatch.setattr(feed_forward, "_CELLS_AT_ONCE", 1)
    torch.testing.assert_close([scorer(inputs, batch)[0] for scorer, inputs in cases], whole)


def test_generative_probabilities_follow_witten_bell():
    scorer = GenerativeScorer(0, 2)
    tags, heads = np.array([0, 1]), np.array([2, 0])
    scorer.count([TaggedTree(["dogs", "bark"], tags, heads, np.array([k, -1])) for k in (0, 0, 1)])
    arcs, score_labels = scorer(tags[None], batch_of(["dogs", "bark"]))

    def smoothed(probability, seen, outcomes, levels):
        for _ in range(levels):
            probability = (seen + 5 * outcomes * probability) / (3 + 5 * outcomes)
        return probability

    assert arcs[0, 0, 2].exp() == pytest.approx(smoothed(1e-3, 3, 1, 2) * smoothed(1e-5, 3, 1, 3))
    labels = score_labels(torch.tensor([[2, 0]]))[0, 0].exp()
    assert labels.tolist() == pytest.approx([smoothed(1e-2, seen, 2, 4) for seen in (2, 1)])


def test_the_character_cnn_reads_each_word_by_itself():
    embed = encoders.character_cnn()(8)
    together = embed(batch_of(["cat", "act", "x" * 3000], ["cat"]))
    torch.testing.assert_close(together[0, 0], embed(batch_of(["cat"]))[0, 0])
    assert not torch.allclose(together[0, 0], together[0, 1])
