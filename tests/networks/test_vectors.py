"""Pretrained vectors for the fast encoder: a spaCy vocabulary's, and a transformer's subwords."""

import json
import pickle
import shutil
import sys
from itertools import pairwise

import numpy as np
import pytest
import spacy
import torch
from hypothesis import given
from hypothesis import strategies as st
from spacy.training.initialize import init_nlp
from spacy.vectors import Vectors

from spacy_parsekit import ParsekitError
from spacy_parsekit.migrations import subword_habits
from spacy_parsekit.networks.encoders.subword_tables import list_subwords, read_subwords
from spacy_parsekit.networks.encoders.subwords import SubwordVectors
from spacy_parsekit.runtime.embeddings import SubwordIndex, WordIndex, read_index
from spacy_parsekit.runtime.model import encoder_of
from spacy_parsekit.text.word_types import Spellings
from tests.networks.test_embedding import WORDS, first_input, twin_input
from tests.pipelines import (
    ROOT,
    SAMPLES,
    SMALL,
    SMALL_ENCODER,
    analysis,
    encoder_weights,
    examples_of,
    fit,
    tiny_pretrained,
    untrained,
)

TEXT = "The cats scratch Ünnep with 猫."


def with_encoder(**settings):
    model = {**SMALL["model"], "tok2vec": {**SMALL_ENCODER, **settings}}
    return untrained("parsekit_biaffine", model=model)


def tok2vec(nlp):
    return nlp.get_pipe("parser").networks.tok2vec


def add_vectors(vocab):
    vectors = np.random.default_rng(0).normal(size=(4, 6)).astype(np.float32)
    for word, vector in zip(["the", "cats", "ice", "lynxes"], vectors, strict=True):
        vocab.set_vector(word, vector)


def split(index, names, word):
    return [names[number - 1] for number in index.split([word])[0][::-1]]


@given(st.lists(st.text("abc", min_size=1, max_size=9), min_size=1, max_size=3), st.integers(0, 99))
def test_words_are_cut_as_the_tokenizers_library_cuts_them(words, seed):
    from tokenizers.models import Unigram

    names = [*"abc", " a", " b", " c", "ab", "bc", "ca", " ab", "abc", "cab", " bca", "aa", "A"]
    scores = np.random.default_rng(seed).uniform(-9, -5, len(names)).astype(np.float32)
    score_of = {**dict(zip(names, scores.tolist(), strict=True)), " ": -4.0}
    model = Unigram(list(score_of.items()), 0, False)
    found, bounds = SubwordIndex(names, scores, []).split(words)
    for word, (first, end) in zip(words, pairwise(bounds), strict=True):
        subwords = [names[number - 1] for number in found[first:end][::-1]]
        subwords = subwords if subwords[0][0] == " " else [" ", *subwords]
        assert "".join(subwords) == " " + word
        best = sum(score_of[token.value] for token in model.tokenize(" " + word))
        assert sum(map(score_of.get, subwords)) == pytest.approx(best)


def test_a_word_is_its_scaled_sum_beside_its_last_subword():
    vectors = SubwordVectors(4, name="", dimensions=3, max_subwords=3, dropout=0.0)
    table = np.random.default_rng(0).normal(size=(3, 3)).astype(np.float32)
    vectors.fill(table, 6, [" un", "do", "ne"], np.full(3, -5.0))
    un, do, ne = vectors.table[1:].numpy().astype(float)
    expected = [[*(un + do + ne) / 3**0.5, *ne], [0] * 6, [*un, *un]]
    index = read_index(SubwordIndex, vectors.names.numpy())
    found = index.features(["undone", "猫", "un"], vectors.table.numpy())
    np.testing.assert_allclose(found, expected, atol=1e-4)


def test_unknown_characters_are_passed_over_and_an_uncased_table_is_read_in_lower_case():
    names = [" ca", "fe", "s"]
    index = SubwordIndex(names, np.full(3, -5.0), subword_habits({"names": names}))  # as format 2
    assert split(index, names, "Café猫s") == [" ca", "fe", "s"]
    assert split(index, names, "猫") == split(index, names, "") == []


@pytest.mark.parametrize(
    ("model", "decoder"),
    [
        ({"type": "Unigram", "vocab": [["<s>", 0], ["▁é", -1], ["s", -2], ["▁", -3]]}, None),
        ({"vocab": {"[CLS]": 0, "é": 1, "##s": 2}, "continuing_subword_prefix": "##"}, None),
        ({"vocab": {"<s>": 0, "ĠÃ©": 1, "s": 2, "Ã": 3}}, {"type": "ByteLevel"}),
    ],
    ids=["SentencePiece", "WordPiece", "bytes"],
)
def test_each_kind_of_tokenizer_gives_plain_subwords(model, decoder):
    settings = {
        "model": {"type": "other", **model},
        "added_tokens": [{"id": 0, "special": True}],
        "pre_tokenizer": None,
        "decoder": decoder,
    }
    found = list_subwords(json.dumps(settings))
    assert {name: row for name, (row, _) in found.items()} == {" é": 1, "s": 2}


@pytest.mark.parametrize("lowercase", [True, False])
def test_words_get_the_subwords_of_the_models_own_wordpiece_tokenizer(lowercase, tmp_path):
    from tokenizers import Tokenizer, models, normalizers

    file = str(tiny_pretrained(tmp_path) / "tokenizer.json")
    own = Tokenizer.from_file(file)
    pieces = [
        "[UNK]",
        "[PAD]",
        "[CLS]",
        "[SEP]",
        "[MASK]",
        "the",
        "The",
        "##he",
        "nas",
        "NASA",
        "é",
    ]
    pieces += ["ab", "abc", "##cd", "##d", "大", "學", "##學", "-", "e", "##a", "##b", "a", "##c"]
    own.model = models.WordPiece({piece: i for i, piece in enumerate(pieces)}, unk_token="[UNK]")
    own.normalizer = normalizers.BertNormalizer(lowercase=lowercase)
    own.save(file)
    names, scores, _, habits = read_subwords(str(tmp_path))
    for word in ["The", "NASA", "大學", "abcd", "e-abcd", "é", "abba"]:
        expected = [(" " + piece).replace(" ##", "") for piece in own.encode(word).tokens[1:-1]]
        assert split(SubwordIndex(names, scores, habits), names, word) == expected


def test_subword_vectors_are_learned_and_saved_with_no_need_of_their_source(tmp_path, monkeypatch):
    source = tiny_pretrained(tmp_path / "pretrained")
    extra = {"@architectures": "spacy_parsekit.SubwordVectors.v1", "name": str(source)}
    nlp = with_encoder(extra_embedding={**extra, "dimensions": 8, "max_subwords": 50})
    fit(nlp, examples_of(nlp, "tiny.conllu"), 5)
    encoder = encoder_weights(nlp).module
    vectors = twin_input(tok2vec(nlp), WORDS)
    assert encoder.extras[0].table.shape == (51, 8)
    plain = encoder_of(tok2vec(nlp), "float32").embedding(Spellings(WORDS))
    assert np.abs(vectors - plain)[1].max() > 0.01
    np.testing.assert_allclose(vectors, first_input(encoder, WORDS), atol=1e-5)
    alone = np.concatenate([twin_input(tok2vec(nlp), [word]) for word in WORDS])
    np.testing.assert_array_equal(alone, vectors)
    nlp.to_disk(tmp_path / "saved")
    shutil.rmtree(source)
    for library in ("transformers", "tokenizers"):
        monkeypatch.setitem(sys.modules, library, None)
    for loaded in (spacy.load(tmp_path / "saved"), pickle.loads(pickle.dumps(nlp))):
        np.testing.assert_array_equal(twin_input(tok2vec(loaded), WORDS), vectors)
        assert analysis(loaded(TEXT)) == analysis(nlp(TEXT))
    with pytest.raises(ParsekitError, match="needs the transformers library"):
        fit(nlp, examples_of(nlp, "tiny.conllu"), 0)


def test_static_vectors_are_learned_and_go_with_the_component():
    nlp = with_encoder()
    add_vectors(nlp.vocab)
    fit(nlp, examples_of(nlp, "tiny.conllu"), 5)
    other = with_encoder()
    other.get_pipe("parser").from_bytes(nlp.get_pipe("parser").to_bytes())
    vectors = encoder_of(tok2vec(other), "float32").embedding.vectors
    unseen, capital, missing = vectors(Spellings(["lynxes", "Lynxes", "pumas"]))
    assert unseen.any() and (unseen == capital).all() and not missing.any()
    expected = first_input(encoder_weights(other).module, WORDS)
    np.testing.assert_allclose(twin_input(tok2vec(other), WORDS), expected, atol=1e-5)
    assert analysis(other(TEXT)) == analysis(nlp(TEXT))


@pytest.mark.parametrize("name", ["biaffine", "generative"])
def test_paths_vectors_reaches_the_encoder(name, tmp_path):
    source = spacy.blank("en")
    add_vectors(source.vocab)
    source.to_disk(tmp_path)
    overrides = dict.fromkeys(["paths.train", "paths.dev"], str(SAMPLES / "tiny.conllu"))
    overrides["paths.vectors"] = str(tmp_path)
    nlp = init_nlp(spacy.util.load_config(ROOT / f"configs/{name}.cfg", overrides))
    arrays = encoder_weights(nlp).arrays()
    index = read_index(WordIndex, arrays["embedding.vectors.names"])
    (stored,) = torch.tensor(index.features(["cats"], arrays["embedding.vectors.table"]))
    assert torch.cosine_similarity(stored, torch.tensor(source.vocab["cats"].vector), dim=0) > 0.99


def test_floret_vectors_are_refused_by_name_unless_the_encoder_leaves_them_alone():
    def initialize(nlp):
        data = np.ones((8, 4), dtype=np.float32)
        nlp.vocab.vectors = Vectors(data=data, mode="floret", minn=2, maxn=3, hash_count=1)
        fit(nlp, examples_of(nlp, "tiny.conllu"), 0)
        return encoder_weights(nlp).module

    with pytest.raises(ParsekitError, match=r"floret vectors.*static_vectors = false"):
        initialize(with_encoder())
    assert initialize(with_encoder(static_vectors=False)).embedding.vectors is None
