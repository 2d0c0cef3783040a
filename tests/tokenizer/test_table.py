"""The fast paths give what the plain ones give, also in memory zones and threads."""

import cProfile
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
import spacy
from hypothesis import given
from hypothesis import strategies as st
from spacy.attrs import IS_STOP, LIKE_URL

from spacy_parsekit.compat.lexemes import speed_up_lexemes
from spacy_parsekit.tokenizer import table
from spacy_parsekit.tokenizer.rules import CHUNK, find_chunks
from tests.conllu_samples import saved
from tests.tokenizer.treebanks import as_conllu, texts, trained


@pytest.fixture(scope="module")
def nlp(tmp_path_factory):
    return trained("xx", saved(tmp_path_factory.mktemp("table"), as_conllu("zum=zu+dem Markt|.")))


@pytest.fixture(scope="module")
def getters():
    vocab = spacy.blank("en").vocab
    stock = dict(vocab.lex_attr_getters)
    speed_up_lexemes(vocab)
    assert all(vocab.lex_attr_getters[key] is not stock[key] for key in stock)
    return [(stock[key], vocab.lex_attr_getters[key]) for key in stock]


@given(st.text("ab \n\0\u00a0\x1c\u2028é", max_size=8))
def test_chunks_are_those_of_the_pattern(text):
    assert find_chunks(text) == CHUNK.findall(text)


PARTS = [*"aZ7é٣.,@/-$’ ", "Ten", "fifth", "th", "http://", "www.", ".org", "The", "``", "x" * 50]


@given(st.lists(st.sampled_from(PARTS), min_size=1, max_size=5).map("".join))
def test_lexical_attributes_are_spacys(getters, text):
    for stock, cheaper in getters:
        assert (cheaper(text) or False) == stock(text)


def test_lexical_attributes_of_signs_are_spacys(getters):
    signs = [chr(code) for code in range(1, 0x3100) if not chr(code).isalpha()]
    for stock, cheaper in getters:
        assert [cheaper(sign) or False for sign in signs] == list(map(stock, signs))


def test_the_users_getters_and_stop_words_count_and_pickles_do_not_name_ours(monkeypatch):
    monkeypatch.setattr(spacy.util.get_lang_class("xx").Defaults, "stop_words", set())
    nlp = spacy.blank("xx")
    nlp.vocab.lex_attr_getters[LIKE_URL] = str.isdigit
    speed_up_lexemes(nlp.vocab)
    nlp.Defaults.stop_words.add("42")
    assert nlp("42").to_array([LIKE_URL, IS_STOP]).tolist() == [[1, 1]]
    data = pickle.dumps(nlp("42"))
    assert b"spacy_parsekit.compat.lexemes" not in data
    assert pickle.loads(data).vocab["Abc"].shape_ == "Xxx"
    assert nlp.vocab.lang == "xx"


def test_a_memory_zone_frees_its_words_and_leaves_the_table_valid(nlp):
    nlp("zum Markt")
    for _ in range(2):
        with nlp.memory_zone():
            assert texts(nlp("zum (Fleeting) Markt")) == ["zu", "m", "(", "Fleeting", ")", "Markt"]
        assert "Fleeting" not in nlp.vocab.strings
    assert texts(nlp("(Fleeting) Markt")) == ["(", "Fleeting", ")", "Markt"]


def test_two_threads_share_a_table_that_keeps_filling_up(nlp, monkeypatch):
    monkeypatch.setattr(table, "_MAX_ROWS", 7)
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(2) as pool:
            found = list(pool.map(lambda i: texts(nlp(f"zum w{i}, ({i % 7})")), range(300)))
    finally:
        sys.setswitchinterval(interval)
    assert found == [["zu", "m", f"w{i}", ",", "(", str(i % 7), ")"] for i in range(300)]
    assert len(nlp.tokenizer._table) <= 8


def test_known_words_take_few_python_calls():
    tokenizer = spacy.load("spacy_parsekit", exclude=["parser"]).tokenizer
    text = "We can't say why the ferry (built in 1962) left Oslo early, but Sabine's crew knows."
    tokenizer(text)
    with cProfile.Profile(builtins=False) as profile:
        tokenizer(text)
    sources = [(entry.code.co_filename, entry.callcount) for entry in profile.getstats()]
    assert sum(calls for name, calls in sources if name.endswith(".py")) <= 15
