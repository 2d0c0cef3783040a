"""A word's input vector is a function of its spelling alone."""

import numpy as np
import pytest
import torch

from spacy_parsekit import ParsekitError
from spacy_parsekit.components.encoders import bilstm, character_cnn, window
from spacy_parsekit.networks.batch import Batch
from spacy_parsekit.networks.tok2vec import prepare_encoder
from spacy_parsekit.runtime.model import encoder_of
from spacy_parsekit.text.spelling import plain_spelling
from spacy_parsekit.text.word_types import Spellings, WordTypes
from tests.kernels.test_spellings import hashes_of

WORDS = ["The", "cats", "the", "Ünnep", "猫", "cats", "3.5", "’s", "x" * 40]


def first_input(encoder, words):
    batch = Batch(WordTypes.of(words), np.array([0]), np.array([len(words)]), torch.device("cpu"))
    with torch.inference_mode():
        return next(encoder.each_layer(batch))[0].numpy()


def twin_input(model, words):
    twin, spellings = encoder_of(model, "float32"), Spellings(words)
    return twin.embedding(spellings) + (twin.extra(spellings) if twin.extra else 0)


def prepared(**settings):
    model = bilstm(embed_width=16, hidden_width=8, hashed_rows=50, **settings)
    prepare_encoder(model, {"the": 5, "cats": 2}, None)
    return model


@pytest.mark.parametrize("extra", [None, character_cnn()], ids=["words", "characters"])
def test_the_twin_embeds_as_torch_does(extra):
    model = prepared(extra_embedding=extra)
    encoder = model.shims[0].module
    with torch.no_grad():
        for weights in encoder.embedding.norm.parameters():
            weights.normal_()
    vectors = twin_input(model, WORDS)
    assert vectors.dtype == np.float32
    np.testing.assert_allclose(vectors, first_input(encoder, WORDS), atol=1e-5)


def test_no_words_have_no_vectors():
    assert twin_input(prepared(), []).shape == (0, 16)


@pytest.mark.parametrize("extra", [None, character_cnn()], ids=["words", "characters"])
def test_a_vector_is_the_same_alone_and_among_others(extra):
    model = prepared(extra_embedding=extra)
    alone = np.concatenate([twin_input(model, [word]) for word in WORDS])
    np.testing.assert_array_equal(alone, twin_input(model, WORDS))


def test_the_twin_follows_loaded_weights():
    model, other = prepared(), prepared()
    before = twin_input(model, WORDS)
    after = twin_input(model.from_bytes(other.to_bytes()), WORDS)
    np.testing.assert_array_equal(after, twin_input(other, WORDS))
    assert not np.allclose(before, after)


@pytest.mark.parametrize(
    ("form", "plain"),
    [
        ("wa\u200bter", "water"),
        ("\ufeffco\u00adop\u2060", "coop"),
        ("\u202bשלום\u200f", "שלום"),
        ("o\ufb03ce", "office"),
        ("Auf\u200clage", "Auflage"),
        ("e\u200d\u0301", "é"),
        ("\ufefb", "لا"),
        ("-LRB-", "("),
        ("-RSB-\u200b", "]"),
        ("❤\ufe0f", "❤"),
        ("’\u200bs", "'s"),
    ],
)
def test_a_word_is_read_without_its_typography(form, plain):
    assert plain_spelling(form) == plain
    encoder = prepared(extra_embedding=character_cnn()).shims[0].module
    np.testing.assert_allclose(*first_input(encoder, [form, plain]), atol=1e-6)


@pytest.mark.parametrize(
    "form",
    ["می\u200cروم", "ශ්\u200dරී", "അവന്\u200d", "👩\u200d🔬", "œuvre", "Straße", "m²", "\u200b"],
)
def test_joiners_and_letters_that_are_spelling_stay(form):
    assert plain_spelling(form) == form


def test_a_model_that_learned_an_escaped_bracket_still_reads_it():
    written = hashes_of("-LRB-")
    rows = Spellings(["-LRB-"]).embedding_rows(np.array(written[:1]), 50, False)
    assert rows.tolist() == [[1, *(2 + key % 50 for key in written[1:])]]


@pytest.mark.parametrize(
    ("build", "setting", "value"),
    [
        (bilstm, "depth", 0),
        (bilstm, "hashed_rows", 0),
        (bilstm, "max_words", -1),
        (bilstm, "word_dropout", 1.5),
        (bilstm, "extra_embedding", "characters"),
        (bilstm, "extra_embedding", window()),
        (window, "window", -1),
        (character_cnn, "filters", 0),
    ],
)
def test_a_wrong_setting_is_named(build, setting, value):
    with pytest.raises(ParsekitError, match=setting):
        build(**{setting: value})


def test_merged_emoji_are_one_word_also_after_loading():
    words = ["🎉", "👍🏽", "cats"]
    model = prepared()
    assert not np.allclose(*first_input(model.shims[0].module, words)[:2])
    model.shims[0].module.embedding.merge_emoji()
    loaded = prepared().from_bytes(model.to_bytes())
    first, second, word = first_input(loaded.shims[0].module, words)
    assert np.array_equal(first, second) and not np.allclose(first, word)
    np.testing.assert_allclose(twin_input(loaded, words), [first, second, word], atol=1e-5)


def test_an_embedding_without_weights_says_so():
    model = bilstm()
    with pytest.raises(ParsekitError, match=r"nlp\.initialize"):
        first_input(model.shims[0].module, ["word"])
    with pytest.raises(ParsekitError, match=r"nlp\.initialize"):
        twin_input(model, ["word"])
