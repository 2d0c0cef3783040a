"""Over a tiny model with random weights, made here, so that nothing is downloaded."""

import shutil
import sys

import numpy as np
import pytest
import spacy
import torch
from hypothesis import given
from hypothesis import strategies as st
from spacy.tokens import Doc

from spacy_parsekit import ParsekitError
from spacy_parsekit.networks.batch import Batch, Forms
from spacy_parsekit.networks.encoders.balanced import balance, use_balanced_layers
from spacy_parsekit.networks.encoders.transformer import pack, transformer, windows
from spacy_parsekit.networks.precision import inference
from tests.pipelines import analysis, examples_of, fit, tiny_pretrained, untrained


@pytest.fixture(scope="module", params=["bert", "roberta", "distilbert"])
def folder(request, tmp_path_factory):
    return tiny_pretrained(tmp_path_factory.mktemp("pretrained"), request.param)


def encoder_of(folder):
    return transformer(str(folder)).initialize().shims[0].module


@given(st.integers(1, 200), st.integers(2, 40))
def test_each_piece_is_owned_by_a_window_that_gives_it_context(pieces, size):
    starts, owned = np.array(windows(pieces, size)).T
    for piece in range(pieces):
        start = starts[owned.searchsorted(piece, side="right") - 1]
        assert 0 <= start <= piece < start + size
        assert piece - start >= min(piece, size // 4)
        assert start + size - piece >= min(pieces - piece, size // 4)


@given(st.lists(st.integers(1, 90), min_size=1, max_size=30), st.booleans())
def test_packed_sequences_neither_overlap_nor_cross_rows(lengths, share):
    starts, (rows, width) = pack(lengths, share_rows=share)
    places = [range(start, start + length) for start, length in zip(starts, lengths, strict=True)]
    assert len({place for run in places for place in run}) == sum(lengths)
    assert all(run[0] // width == run[-1] // width < rows for run in places)


def test_vectors_equal_the_library_on_each_sentence_alone(folder):
    from transformers import AutoModel, AutoTokenizer

    sentences = [["the", "ice", "melts"], ["go"], ["we", "ride"], ["a", "map"]]
    lengths = np.array([*map(len, sentences)])
    forms = Forms.of([word for words in sentences for word in words])
    batch = Batch(forms, np.cumsum(lengths) - lengths, lengths, torch.device("cpu"))
    model, tokenizer = AutoModel.from_pretrained(folder), AutoTokenizer.from_pretrained(folder)
    encoder = encoder_of(folder)
    with inference("float32"):
        for words, vectors in zip(sentences, encoder(batch), strict=True):
            pieces = tokenizer(words, is_split_into_words=True, return_tensors="pt")
            states = model(pieces["input_ids"]).last_hidden_state[0]
            for index in range(len(words)):
                start, end = pieces.word_to_tokens(index)
                assert torch.allclose(
                    vectors[index], (states[start] + states[end - 1]) / 2, atol=1e-4
                )


def test_the_rate_warms_up_and_then_follows_the_schedule():
    encoder = transformer(learn_rate=1.0, warmup_steps=4).shims[0].module
    rates = [encoder.learn_rate(scheduled) for scheduled in (0.0, 0.1, 0.2, 0.2, 0.1)]
    assert rates == pytest.approx([0, 0.5, 0.75, 1, 0.5])


def test_trains_and_loads_without_the_original_and_truncates_nothing(tmp_path):
    folder = tiny_pretrained(tmp_path / "pretrained", "bert")
    encoder = {
        "@architectures": "spacy_parsekit.Transformer.v1",
        "name": str(folder),
        "learn_rate": 0.003,
        "warmup_steps": 2,
    }
    nlp = untrained("parsekit_biaffine", model={"tok2vec": encoder})
    examples = examples_of(nlp, "tiny.conllu")
    first = fit(nlp, examples, 1)["parser"]
    assert fit(nlp, examples, 30, initialize=False)["parser"] < first / 2
    nlp.to_disk(tmp_path / "saved")
    shutil.rmtree(folder)
    loaded = spacy.load(tmp_path / "saved")
    assert analysis(loaded("The ice melts.")) == analysis(nlp("The ice melts."))
    words = ["\u200b", "x" * 3000, *["ice", "melts"] * 449]
    doc = loaded(Doc(loaded.vocab, words, sent_starts=[1] + [-1] * 899))
    assert [token.dep_ for token in doc].count("ROOT") == 1
    assert all(token.dep_ for token in doc)


def test_a_missing_extra_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "transformers", None)
    with pytest.raises(ParsekitError, match=r"spacy-parsekit\[transformers\]"):
        transformer()


def test_int8_copes_with_a_channel_far_larger_than_the_rest():
    torch.manual_seed(0)
    model, rows = torch.nn.Sequential(torch.nn.Linear(64, 8)), torch.randn(100, 64)
    rows[:, 3] = 200 + 10 * rows[:, 3]
    use_balanced_layers(model)
    expected = model(rows).detach()
    balance(model, lambda: model(rows[:50]))
    with inference("auto"):
        assert (model(rows) - expected).abs().mean() < 0.015
