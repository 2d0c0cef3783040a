"""A word's input vector is a function of its spelling alone."""

import numpy as np
import pytest
import torch

from spacy_parsekit.networks.batch import Batch, Forms
from spacy_parsekit.networks.bridge import prepare_encoder
from spacy_parsekit.networks.encoders.bilstm import bilstm
from spacy_parsekit.networks.encoders.characters import character_cnn

WORDS = ["The", "cats", "the", "Ünnep", "猫", "cats", "3.5", "’s", "x" * 40]


def first_input(encoder, words):
    batch = Batch(Forms.of(words), np.array([0]), np.array([len(words)]), torch.device("cpu"))
    with torch.inference_mode():
        return next(encoder.each_layer(batch))[0].numpy()


def prepared(**settings):
    model = bilstm(embed_width=16, hidden_width=8, hashed_rows=50, **settings)
    prepare_encoder(model, {"the": 5, "cats": 2})
    return model


@pytest.mark.parametrize("extra", [None, character_cnn()], ids=["words", "characters"])
def test_embed_types_equals_forward(extra):
    encoder = prepared(extra_embedding=extra).shims[0].module
    with torch.no_grad():
        for weights in encoder.embedding.norm.parameters():
            weights.normal_()
    vectors = encoder.embed_types(WORDS)
    assert vectors.dtype == np.float32
    np.testing.assert_allclose(vectors, first_input(encoder, WORDS), atol=1e-5)
    assert encoder.embed_types([]).shape == (0, 16)


def test_a_vector_is_the_same_alone_and_among_others():
    encoder = prepared().shims[0].module
    alone = np.concatenate([encoder.embed_types([word]) for word in WORDS])
    np.testing.assert_array_equal(alone, encoder.embed_types(WORDS))


def test_embed_types_follows_loaded_weights():
    model, other = prepared(), prepared()
    before = model.shims[0].module.embed_types(WORDS)
    after = model.from_bytes(other.to_bytes()).shims[0].module.embed_types(WORDS)
    np.testing.assert_array_equal(after, other.shims[0].module.embed_types(WORDS))
    assert not np.allclose(before, after)
