import pickle
import re
from itertools import product

import pytest
import spacy
from hypothesis import given
from hypothesis import strategies as st
from spacy.util import compile_infix_regex

from spacy_parsekit.errors import InputError, ParsekitError
from spacy_parsekit.training.corpus import corpus
from spacy_parsekit.treebanks.conllu.docs import read_conllu, score_dependencies
from tests.conllu_samples import saved, table, written

CONFIG = {"nlp": {"tokenizer": {"@tokenizers": "spacy_parsekit.Tokenizer.v1"}}}
STEMS = ["".join(letters) for letters in product("bdfgjklmnprt", "aeiou", "bdfgjklmnprt", "aeu")]
# A made-up treebank. "+" parts the words of a token, and "=" gives its spelling.
SENTENCES = [
    *["Jo geht zum=zu+dem Markt|. Vou à=a+a feira|, do+n't e-mail"] * 5,
    *(f"{stem}+'s {stem}ar+lo e-{stem} {stem}|-|{stem} is+n't" for stem in STEMS[::200]),
    " ".join(STEMS),
]


def as_conllu(sentence):
    rows, count = [], 0
    for chunk in sentence.split():
        tokens = chunk.split("|")
        for place, token in enumerate(tokens, 1):
            surface, _, words = token.rpartition("=")
            forms, misc = words.split("+"), "SpaceAfter=No" * (place < len(tokens))
            if len(forms) > 1:
                rows.append(f"{count + 1}-{count + len(forms)} {surface or ''.join(forms)} {misc}")
            for form in forms:
                count += 1
                rows.append(f"{count} {form} {misc * (len(forms) == 1)}")
    return table("\n".join(rows))


@pytest.fixture(scope="module")
def treebank(tmp_path_factory):
    return saved(tmp_path_factory.mktemp("tokens"), "".join(map(as_conllu, SENTENCES)))


def trained(lang, path, **settings):
    nlp = spacy.blank(lang, config=CONFIG)
    reader = corpus(path, **settings)
    nlp.initialize(lambda: reader(nlp))
    return nlp


@pytest.fixture(scope="module")
def nlp(treebank):
    return trained("en", treebank)


@pytest.fixture
def copy(nlp):
    return spacy.blank("en", config=CONFIG).from_bytes(nlp.to_bytes())


def rows(text):
    return [line.split("\t")[:2] for line in text.split("\n") if "\t" in line]


@pytest.mark.parametrize(
    "expected",
    [
        "(|zum=zu+dem|) Zum=Zu+dem ZUM=ZU+DEM|!",
        "à=a+a a\u0300=a+a",
        "Sabine+'s Sabine+’s “|do+n’t|” DO+N'T",
        "cantar+lo solo",
        "e-learning well|-|known https://example.org/a-b",
    ],
)
def test_raw_text_is_split_as_the_treebank_is(nlp, expected):
    text = re.sub(r"=[\w+]+|[+|]", "", expected)
    doc = nlp(text)
    assert doc.text == text
    assert rows(written([doc])) == rows(as_conllu(expected.replace("a\u0300", "à")))


def test_the_tokenizer_and_the_reader_give_the_same_tokens(nlp, treebank):
    for gold in read_conllu(treebank, nlp.vocab):
        assert [(t.text, t.idx) for t in nlp(gold.text)] == [(t.text, t.idx) for t in gold]
    assert [token.norm_ for token in nlp("zum")] == ["zu", "dem"]


PARTS = [
    *" \n\t\u00a0.,-'’\"(%/5\u0301à",
    "  ",
    "zum",
    "Oslo",
    "km",
    "n't",
    "arlo",
    "US",
    "2024",
    ":)",
]


@given(st.lists(st.sampled_from(PARTS), max_size=12).map("".join))
def test_text_and_whitespace_are_kept_as_spacy_keeps_them(nlp, text):
    doc = nlp(text)
    assert doc.text == text
    spaces = [[(t.text, t.idx) for t in d if t.is_space] for d in (doc, nlp.tokenizer.base(text))]
    assert spaces[0] == spaces[1]


@given(st.lists(st.sampled_from([p for p in PARTS if not p.isspace()]), min_size=1, max_size=6))
def test_templates_give_what_the_rules_give(nlp, parts):
    tokenizer, chunk = nlp.tokenizer, "".join(parts)
    assert tokenizer._use_templates
    assert tokenizer._templates(tokenizer._split).split(chunk) == tokenizer._split(chunk)


def test_before_training_it_is_the_languages_own():
    text = "Don't e-mail Dr. No."
    assert [t.text for t in spacy.blank("en", config=CONFIG)(text)] == [
        t.text for t in spacy.blank("en")(text)
    ]
    assert type(spacy.blank("zh", config=CONFIG).tokenizer).__name__ == "ChineseTokenizer"


def test_it_survives_saving_pickling_and_more_training(nlp, copy, tmp_path):
    nlp.to_disk(tmp_path)
    copy.initialize()
    text = "Jo's zum e-book."
    for other in (spacy.load(tmp_path), pickle.loads(pickle.dumps(nlp.tokenizer)), copy):
        assert written([other(text)]) == written([nlp(text)])
    (tmp_path / "tokenizer").write_bytes((tmp_path / "tokenizer").read_bytes()[:-9])
    with pytest.raises(InputError, match=r"tokenizer: .*cut short"):
        spacy.load(tmp_path)


def test_the_users_rules_win_and_are_saved(copy):
    text = "zum, e-book camelCase"
    assert [t.text for t in copy(text)] == ["zu", "m", ",", "e-book", "camelCase"]
    copy.tokenizer.add_special_case("zum", [{"ORTH": "zum"}])
    copy.tokenizer.add_special_case("e-book", [{"ORTH": "e-"}, {"ORTH": "book"}])
    copy.tokenizer.infix_finditer = compile_infix_regex(["(?<=[a-z])(?=[A-Z])"]).finditer
    loaded = spacy.blank("en", config=CONFIG).from_bytes(copy.to_bytes())
    for pipeline in (copy, loaded):
        assert [t.text for t in pipeline(text)] == ["zum", ",", "e-", "book", "camel", "Case"]
        assert not pipeline(text).user_data
    with pytest.raises(ParsekitError, match="retokenize"):
        copy.tokenizer.add_special_case("a b", [{"ORTH": "a b"}])


def test_it_can_learn_from_other_files_than_the_corpus(treebank):
    config = {**CONFIG, "initialize": {"tokenizer": {"treebanks": [str(treebank)]}}}
    nlp = spacy.blank("xx", config=config)
    nlp.initialize()
    assert nlp.tokenizer.explain("zum Markt") == [
        ("TREEBANK", "zu"),
        ("TREEBANK", "m"),
        ("TOKEN", "Markt"),
    ]


def test_german_words_on_held_out_text(shared):
    path = shared / "data/ud/de_gsd"
    nlp = trained("de", path, limit=500)
    held_out = list(corpus(path, gold_words=False, sentences_per_doc=10)(nlp))[50:]
    assert score_dependencies(held_out)["parsekit_words"] > 0.99
