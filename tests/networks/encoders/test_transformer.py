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
from spacy_parsekit.components.encoders import transformer
from spacy_parsekit.kernels.cpu import int8_instructions
from spacy_parsekit.networks.batch import Batch
from spacy_parsekit.networks.encoders.balanced import in_int8
from spacy_parsekit.networks.encoders.transformer import pack, windows
from spacy_parsekit.networks.precision import inference
from spacy_parsekit.text.word_types import WordTypes
from tests.pipelines import analysis, examples_of, fit, tiny_pretrained, untrained

SENTENCES = [["the", "ice", "melts"], ["go"], ["we", "ride"], ["a", "map"]]


def pretrained(folder, kind, padding=1, **settings):
    """Save a model of three layers, whose weights are large enough to show any slip."""
    from transformers import AutoConfig, AutoModel

    tiny_pretrained(folder)
    sizes = {"hidden_size": 32, "num_attention_heads": 2, "intermediate_size": 64}
    config = AutoConfig.for_model(
        kind,
        vocab_size=66,
        num_hidden_layers=3,
        max_position_embeddings=40,
        initializer_range=0.2,
        pad_token_id=padding,
        **sizes | settings,
    )
    AutoModel.from_config(config).save_pretrained(folder)
    return folder


def modernbert(folder):
    pytest.importorskip("transformers", minversion="5")
    special = dict.fromkeys(["bos_token_id", "eos_token_id", "cls_token_id", "sep_token_id"], 2)
    return pretrained(folder, "modernbert", **special)


def encoder_of(folder, **settings):
    return transformer(str(folder), **settings).initialize().shims[0].module


def vectors_of(encoder, sentences=SENTENCES):
    lengths = np.array([*map(len, sentences)])
    forms = WordTypes.of([word for words in sentences for word in words])
    with inference():
        return encoder(Batch(forms, np.cumsum(lengths) - lengths, lengths, torch.device("cpu")))


def reloaded(encoder, change=lambda setup: None):
    change(encoder.setup)
    loaded = transformer("no longer there").shims[0].module
    loaded.load_state_dict(encoder.state_dict())
    return loaded.eval()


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


@pytest.mark.parametrize(
    ("kind", "padding"),
    [("bert", 0), ("roberta", 1), ("roberta", 0), ("xlm-roberta", 5), ("distilbert", 1)],
)
def test_vectors_equal_the_library_on_each_sentence_alone(kind, padding, tmp_path):
    from transformers import AutoModel, AutoTokenizer

    folder = pretrained(tmp_path, kind, padding)
    model, tokenizer = AutoModel.from_pretrained(folder), AutoTokenizer.from_pretrained(folder)
    encoder = reloaded(encoder_of(folder))
    for words, vectors in zip(SENTENCES, vectors_of(encoder), strict=True):
        pieces = tokenizer(words, is_split_into_words=True, return_tensors="pt")
        states = model(pieces["input_ids"]).last_hidden_state[0]
        for index in range(len(words)):
            start, end = pieces.word_to_tokens(index)
            assert torch.allclose(vectors[index], (states[start] + states[end - 1]) / 2, atol=1e-4)
    assert vectors_of(encoder, [["melts"] * 30]).isfinite().all()


def test_a_state_without_a_first_position_counts_from_two_as_it_was_trained(tmp_path):
    encoder = encoder_of(pretrained(tmp_path, "roberta", padding=0))
    old = reloaded(encoder, lambda setup: setup.pop("first_position"))
    encoder.setup["first_position"] = 2
    assert torch.equal(vectors_of(old), vectors_of(encoder))


@pytest.mark.parametrize("make", [modernbert, lambda folder: pretrained(folder, "distilbert")])
def test_a_model_cut_to_its_lower_layers_loads_again(make, tmp_path):
    encoder = encoder_of(make(tmp_path), depth=2)
    assert not any(".2." in name for name in encoder.state_dict())
    assert torch.equal(vectors_of(reloaded(encoder)), vectors_of(encoder))


def test_a_state_whose_layer_types_were_saved_uncut_loads(tmp_path):
    encoder = encoder_of(modernbert(tmp_path), depth=2)
    loaded = reloaded(
        encoder, lambda setup: setup["config"]["layer_types"].append("full_attention")
    )
    assert torch.equal(vectors_of(loaded), vectors_of(encoder))


def test_settings_that_cannot_be_read_again_fail_before_training(tmp_path, monkeypatch):
    monkeypatch.setattr("spacy_parsekit.migrations._LAYER_LISTS", ())
    with pytest.raises(ParsekitError, match="depth = 2, its saved settings could not be read"):
        encoder_of(modernbert(tmp_path), depth=2)


def test_an_encoder_decoder_and_a_negative_depth_are_refused(tmp_path):
    with pytest.raises(ParsekitError, match="t5 is an encoder-decoder"):
        encoder_of(pretrained(tmp_path, "t5", d_ff=16, d_kv=8))
    with pytest.raises(ParsekitError, match="depth is -1"):
        transformer(depth=-1)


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
    requirements = spacy.util.load_meta(tmp_path / "saved/meta.json")["requirements"]
    assert [name.partition(">")[0].partition("<")[0] for name in requirements] == [
        "spacy-parsekit",
        "transformers",
    ]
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


@pytest.mark.skipif(not int8_instructions(), reason="the processor has no int8 path")
def test_int8_copes_with_a_channel_far_larger_than_the_rest():
    torch.manual_seed(0)
    model, rows = torch.nn.Sequential(torch.nn.Linear(64, 8)), torch.randn(100, 64)
    rows[:, 3] = 200 + 10 * rows[:, 3]
    with inference():
        reduced = in_int8(model, lambda copy: copy(rows[:50]))
        assert 0 < (reduced(rows) - model(rows)).abs().mean() < 0.015
