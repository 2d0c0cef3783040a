import pickle
import re
from itertools import product

import pytest
import regex
import spacy
import srsly
from hypothesis import given
from hypothesis import strategies as st
from spacy.util import compile_infix_regex, compile_suffix_regex

from spacy_parsekit.errors import InputError, ParsekitError
from spacy_parsekit.tokenizer.affixes import spacy_tokens
from spacy_parsekit.training.corpus import corpus
from spacy_parsekit.treebanks.conllu.docs import read_conllu, score_dependencies
from tests.conllu_samples import saved, written
from tests.pipelines import ROOT
from tests.tokenizer.treebanks import (
    CONFIG,
    as_conllu,
    rows,
    texts,
    trained,
    with_and_without_templates,
)

STEMS = ["".join(letters) for letters in product("bdfgjklmnprt", "aeiou", "bdfgjklmnprt", "aeu")]
SENTENCES = [
    *["Jo geht zum=zu+dem Markt|. Vou à=a+a feira|, do+n't e-mail"] * 5,
    *(f"{stem}+'s {stem}ar+lo e-{stem} {stem}|-|{stem} is+n't" for stem in STEMS[::200]),
    " ".join(STEMS),
]


@pytest.fixture(scope="module")
def treebank(tmp_path_factory):
    return saved(tmp_path_factory.mktemp("tokens"), "".join(map(as_conllu, SENTENCES)))


@pytest.fixture(scope="module")
def nlp(treebank):
    return trained("en", treebank)


@pytest.fixture(scope="module")
def untrained():
    return spacy.blank("en", config=CONFIG)


@pytest.fixture
def copy(nlp):
    return spacy.blank("en", config=CONFIG).from_bytes(nlp.to_bytes())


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
    assert nlp.tokenizer._use_templates
    fast, slow = with_and_without_templates(nlp, "".join(parts))
    assert fast == slow


def test_before_training_it_is_the_languages_own():
    text = "Don't e-mail Dr. No."
    assert [t.text for t in spacy.blank("en", config=CONFIG)(text)] == [
        t.text for t in spacy.blank("en")(text)
    ]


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


@pytest.mark.parametrize(
    "expected",
    [
        "Oh :-( fine|;) (|F#|) C++|,",
        "(|http://a.org/b_(c)|)|. ftp://a.org/?b[0]=1",
        "2001|.|[|17|]|[|b|] U.K.|[|3|] €|7|–|€|9 4|%|-|6|%",
        "over|.|Next Rome|.|Later Dr.|Who Node.js",
    ],
)
def test_kinds_that_the_treebank_lacks(nlp, expected):
    assert texts(nlp(expected.replace("|", ""))) == re.split("[ |]", expected)


def test_the_treebank_overrules_a_pattern(tmp_path):
    path = saved(tmp_path, "".join(as_conllu(f"{stem}.Net is") for stem in STEMS[:9]))
    assert texts(trained("en", path)("some.Net")) == ["some.Net"]


CLUSTERS = ["👋🏿", "🇳🇴", "🇰🇪", "👩‍🔬", "☀️", "7️⃣", "e\u0301", ".\u0301", "कि", "zum", "-", "!", "a"]


@given(st.lists(st.sampled_from(CLUSTERS), min_size=1, max_size=6).map("".join))
def test_no_grapheme_cluster_is_cut(nlp, untrained, text):
    starts = {match.start() for match in regex.finditer(r"\X", text)}
    for doc in (nlp(text), untrained(text)):
        assert doc.text == text
        assert {token.idx for token in doc} <= starts


def test_an_emoji_is_a_token(nlp):
    assert texts(nlp("hi👋🏿🇳🇴🇰🇪☀️now")) == ["hi", "👋🏿", "🇳🇴", "🇰🇪", "☀️", "now"]


def test_format_1_splits_as_it_did_and_a_newer_one_is_refused(nlp, copy):
    state = srsly.msgpack_loads(nlp.tokenizer.to_bytes())
    old = {key: state[key] for key in ("base", "use_templates", "pinned")}
    old["prepared"] = {"zum": [["zu", "m"], [[0, 0, None, "zum\tzu\tdem"], [1, 2, "dem", None]]]}
    kept = ("seams", "chunks", "multiwords", "endings")
    old |= {"format": 1, "conventions": {key: state["conventions"][key] for key in kept}}
    copy.tokenizer.from_bytes(srsly.msgpack_dumps(old))
    for _ in range(2):
        assert texts(copy("👋🏿 zum")) == ["👋", "🏿", "zu", "m"]
        copy.tokenizer.from_bytes(copy.tokenizer.to_bytes())
    with pytest.raises(InputError, match="newer"):
        copy.tokenizer.from_bytes(srsly.msgpack_dumps(state | {"format": 4}))


def test_a_stored_tokenizer_of_format_3_splits_as_it_did():
    nlp = spacy.blank("xx", config=CONFIG)
    nlp.tokenizer.from_disk(ROOT / "tests/saved/tokenizer-3.msgpack")
    doc = nlp("(Zum) Sabine's e-book, cantarlo à well-known.")
    expected = "(|Zum=Zu+dem|) Sabine+'s e-book|, cantar+lo à=a+a well|-|known|."
    assert rows(written([doc])) == rows(as_conllu(expected))


def without_hyphen_infix(nlp):
    infixes = [infix for infix in nlp.Defaults.infixes if "-|–|—" not in infix]
    nlp.tokenizer.infix_finditer = compile_infix_regex(infixes).finditer


def with_own_infix(nlp):
    nlp.tokenizer.infix_finditer = re.compile("[-~]").finditer


def with_token_match(nlp):
    nlp.tokenizer.token_match = re.compile(r"zum$|\w+'s$|\d+\.\[\d\]$").match


def with_fewer_rules(nlp):
    nlp.tokenizer.rules = {k: v for k, v in nlp.tokenizer.rules.items() if k != "don't"}


def with_own_suffix(nlp):
    nlp.tokenizer.suffix_search = compile_suffix_regex([*nlp.Defaults.suffixes, "'s+"]).search


@pytest.mark.parametrize(
    ("recipe", "expected"),
    [
        (without_hyphen_infix, "well-known far-off+'s mid-1990s zum=zu+dem"),
        (with_own_infix, "e|-|mail zum=zu+dem"),
        (with_token_match, "zum Jo's 1932.[4] do+n't e-mail"),
        (with_fewer_rules, "don't|, is+n't e-mail"),
        (with_own_suffix, "Jo|'s e-mail"),
    ],
)
def test_a_setting_wins_over_what_was_learned(copy, recipe, expected):
    text, wanted = re.sub(r"=[\w+]+|[+|]", "", expected), rows(as_conllu(expected))
    assert rows(written([copy(text)])) != wanted
    recipe(copy)
    assert rows(written([copy(text)])) == wanted
    copy.tokenizer.from_bytes(copy.tokenizer.to_bytes())
    assert rows(written([copy(text)])) == wanted


@pytest.mark.parametrize("word", ["gonna", "don't", "don’t"])
def test_a_rule_that_is_deleted_in_place_and_assigned_back_is_gone(copy, word):
    assert len(copy(word)) == 2
    rules = copy.tokenizer.rules
    del rules[word]
    copy.tokenizer.rules = rules
    for _ in range(2):
        assert texts(copy(f"({word}) gotta")) == ["(", word, ")", "got", "ta"]
        copy.tokenizer.from_bytes(copy.tokenizer.to_bytes())


@pytest.mark.parametrize("word", ["zum", "Jo’s"])
def test_a_rule_that_is_added_in_place_and_assigned_back_counts(copy, word):
    copy.tokenizer.rules[word] = [{"ORTH": word, "NORM": "mine"}]
    copy.tokenizer.rules = copy.tokenizer.rules
    assert [token.norm_ for token in copy(f"{word}!")] == ["mine", "!"]


def test_a_rule_with_a_space_is_refused_and_changes_nothing(copy):
    before, rules = copy.tokenizer.to_bytes(), copy.tokenizer.rules
    rules["New York"] = [{"ORTH": "New York"}]
    with pytest.raises(ParsekitError, match=r"'New York'.*retokenize"):
        copy.tokenizer.rules = rules
    assert copy.tokenizer.to_bytes() == before


def test_norms_of_curly_apostrophes_are_spacys(nlp):
    stock, compared = spacy.blank("en"), 0
    for case in (case for case in stock.tokenizer.rules if "’" in case):
        wanted = {(token.idx, token.text): token.norm_ for token in stock(f"({case})")}
        for token in nlp(f"({case})"):
            assert token.norm_ == wanted.get((token.idx, token.text), token.norm_)
            compared += (token.idx, token.text) in wanted and "’" in token.text
    assert compared > 300
    assert [token.norm_ for token in nlp("I’d o’clock")] == ["i", "'d", "o'clock"]


def test_a_full_disk_leaves_the_old_file_and_no_draft(nlp, tmp_path):
    resource = pytest.importorskip("resource")
    path, limits = tmp_path / "tokenizer", resource.getrlimit(resource.RLIMIT_FSIZE)
    path.write_bytes(b"old")
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        with pytest.raises(ParsekitError, match="cannot be written"):
            nlp.tokenizer.to_disk(path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]


@given(
    st.sampled_from(["", "(", '"', "$", "😀", "."]),
    st.sampled_from(["don't", "U.S.", "a-b", "http://a.org/" + "b/" * 120]),
    st.sampled_from(["", "!", ")", "?!", "😀", "'s", "."]),
    st.integers(0, 250),
)
def test_a_long_chunk_gets_spacys_tokens(untrained, prefix, word, suffix, count):
    base, chunk = untrained.tokenizer.base, prefix * count + word + suffix * count
    assert texts(spacy_tokens(base, chunk)) == texts(base(chunk))


@pytest.mark.parametrize("sign", ["!", "(", "😀", ":"])
@pytest.mark.parametrize("layout", ["{}", "so{}", "so{}what"])
def test_the_search_for_affixes_grows_linearly_with_a_run_of_signs(sign, layout):
    tokenizer, searched = spacy.blank("xx", config=CONFIG).tokenizer, []
    search = tokenizer.suffix_search
    tokenizer.suffix_search = lambda text: searched.append(len(text)) or search(text)
    text = layout.format(sign * 2000)
    assert tokenizer(text).text == text
    assert 0 < sum(searched) < 300 * len(text)


def test_a_setting_from_before_training_wins(treebank):
    nlp = spacy.blank("en", config=CONFIG)
    without_hyphen_infix(nlp)
    nlp.initialize(lambda: corpus(treebank)(nlp))
    assert texts(nlp("well-known zum")) == ["well-known", "zu", "m"]


def test_no_address_or_telephone_number_is_saved(tmp_path):
    personal = ["<|qz@x.example|>", "jo@|x.example", "555|-|01|23", "10.20.30.40"]
    path = saved(tmp_path, "".join(map(as_conllu, [*SENTENCES, *personal * 3])))
    data = trained("en", path).tokenizer.to_bytes()
    assert not re.search(rb"x\.example|555-0123|10\.20\.30", data)
