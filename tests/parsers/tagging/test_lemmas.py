"""Edit rules, the table, word lists, and the component that puts them together."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from spacy.lookups import Lookups
from spacy.tokens import Doc
from spacy.training import Example

from spacy_parsekit.errors import ParsekitError
from spacy_parsekit.parsers.tagging.lemmas.candidates import Candidates
from spacy_parsekit.parsers.tagging.lemmas.lemmatizer import Lemmatizer
from spacy_parsekit.parsers.tagging.lemmas.rules import apply_rule, find_rule
from spacy_parsekit.parsers.tagging.lemmas.table import LemmaTable
from spacy_parsekit.parsers.tagging.lemmas.word_lists import WordLists
from spacy_parsekit.text.labels import Labels
from spacy_parsekit.text.table import SpellingTable
from spacy_parsekit.text.word_types import WordTypes
from tests.pipelines import examples_of, fit, untrained

TAGS = ["pos", "tag", "morph", "lemma"]
PAST, BASE = ("VERB", "VBD", "Tense=Past"), ("VERB", "VB", "VerbForm=Inf")
PLURAL, NAME = ("NOUN", "NNS", "Number=Plur"), ("PROPN", "NNP", "Number=Sing")
TREEBANK = {
    PAST: "walked:walk jumped:jump kicked:kick baked:bake moved:move saw:see took:take",
    BASE: "walk:walk jump:jump see:see bake:bake smile:smile go:go",
    PLURAL: "dogs:dog Cats:cat cities:city ladies:lady axes:axe axes:axis",
    NAME: "Oslo:Oslo Paris:Paris",
}
WORDS = st.text("abAİß^~ ", min_size=1, max_size=8)


def lookups_of(**tables):
    lookups = Lookups()
    for name, table in tables.items():
        lookups.add_table(name, table)
    return lookups


def learned(**tables):
    pairs = [(tag, pair.split(":")) for tag, text in TREEBANK.items() for pair in text.split()]
    counts = {(form, tag, lemma): 1 for tag, (form, lemma) in pairs}
    lists = WordLists.from_lookups(lookups_of(**tables)) if tables else WordLists()
    first = Lemmatizer.learn(counts, lists, Labels())
    return Lemmatizer.from_state(first.state(), first.rules)


def lemmas_of(lemmatizer, words, tag, score=None):
    def indifferent(asked):
        return np.zeros((len(asked), len(lemmatizer.rules)))

    forms, codes = WordTypes.of(words), np.zeros(len(words), dtype=np.int64)
    page, rows = SpellingTable().look_up(forms.ids, lambda new: [forms.types[i] for i in new])
    # A word's vector is its number, which tells `score` what it is asked about.
    found = lemmatizer(
        page, rows, codes, lambda _: tag, score or indifferent, np.arange(len(words))
    )
    return WordTypes(*found).words()


@settings(max_examples=300, deadline=None, derandomize=True)
@given(WORDS, WORDS)
def test_a_rule_gives_the_lemma_that_it_was_made_from(form, lemma):
    assert apply_rule(find_rule(form, lemma), form) == lemma


@pytest.mark.parametrize(
    ("form", "lemma", "other", "expected"),
    [
        ("Cities", "city", "flies", "fly"),
        ("Cities", "city", "Dogs", "dogs"),
        ("paris", "Paris", "rome", "Rome"),
        ("NASA", "NASA", "eBay", "eBay"),
        ("cats", "cat", "s", "s"),
        ("gemacht", "machen", "gesagt", "sagen"),
        ("gemacht", "machen", "besagt", "besagt"),
        ("aufgemacht", "aufmachen", "abgeholt", "abholen"),
        ("Männer", "Mann", "Wälder", "Wald"),
        ("legnagyobb", "nagy", "leggazdagobb", "gazdag"),
        ("להעסיק", "העסיק", "להחליט", "החליט"),
    ],
)
def test_a_rule_carries_over_to_the_words_that_it_fits(form, lemma, other, expected):
    assert apply_rule(find_rule(form, lemma), other) == expected


@pytest.mark.parametrize(
    ("form", "tag", "lemma"),
    [
        ("saw", PAST, "see"),
        ("SAW", PAST, "see"),
        ("saw", ("VERB", "VBD", "Person=1|Tense=Past"), "see"),
        ("took-", PAST, "take"),
        ("-", PAST, "-"),
        ("bumped", PAST, "bump"),
        ("smiled", PAST, "smile"),
        ("mistook", PAST, "mistake"),
        ("Ponies", PLURAL, "pony"),
        ("Athens", NAME, "Athens"),
        ("s", PLURAL, "s"),
        ("İ🙂", ("SYM", "", ""), "İ🙂"),
    ],
)
def test_words_follow_the_table_then_like_endings_and_known_lemmas(form, tag, lemma):
    assert lemmas_of(learned(), [form], tag) == [lemma]


def test_context_is_asked_only_about_open_words_and_settles_each():
    lemmatizer = learned()

    def score(asked):
        assert asked.tolist() == [0, 2]
        scores = np.zeros((2, len(lemmatizer.rules)))
        for row, lemma in enumerate(["axis", "axe"]):
            scores[row, lemmatizer.rules.add(find_rule("axes", lemma))] = 5
        return scores

    assert lemmas_of(lemmatizer, ["axes", "dogs", "axes"], PLURAL, score) == ["axis", "dog", "axe"]


@pytest.mark.parametrize(("count", "expected"), [(20, "has"), (1, "is")])
def test_context_can_choose_a_far_rarer_lemma_unless_it_was_hardly_seen(count, expected):
    counts = {("'s", PAST, "is"): 900, ("'s", PAST, "has"): count}
    lemmatizer = Lemmatizer.learn(counts, WordLists(), Labels())
    scores = np.zeros((1, len(lemmatizer.rules)))
    scores[0, lemmatizer.rules.add(find_rule("'s", "has"))] = 9
    assert lemmas_of(lemmatizer, ["'s"], PAST, lambda asked: scores) == [expected]


def test_word_lists_give_irregular_forms_and_known_lemmas():
    words = ["bore", "hoped", "sang"]
    lemmatizer = learned(
        lemma_index={"verb": ["bear", "bore", "hop", "hope"]},
        lemma_exc={"verb": {"bore": ["bear"], "hopped": ["hop"]}},
        lemma_lookup={"sang": "sing"},
    )
    assert lemmas_of(learned(), words, PAST) == ["bore", "hop", "sang"]
    assert lemmas_of(lemmatizer, words, PAST) == ["bear", "hope", "sing"]
    assert lemmas_of(lemmatizer, ["bore"], BASE) == ["bore"]


def test_a_listed_lemma_wins_over_a_long_ending_that_never_had_its_edit():
    stems = ("st", "fact", "the", "categ", "mem", "vict", "direct", "hist", "territ", "laborat")
    pairs = {f"{stem}ories": f"{stem}ory" for stem in stems} | {"movies": "movie"}
    counts = {(form, PLURAL, lemma): 1 for form, lemma in pairs.items()}
    lemmatizer = Lemmatizer.learn(counts, WordLists({"NOUN": ["calorie"]}), Labels())
    assert lemmas_of(lemmatizer, ["calories", "glories"], PLURAL) == ["calorie", "glory"]


def test_an_irregular_form_rules_out_only_its_own_inflection():
    lists = WordLists(irregular={"VERB": {"swung": ["swing"], "starred": ["star"]}})
    candidates = Candidates(LemmaTable(), lists)
    assert candidates.is_blocked("stared", "VERB", "star")
    assert not candidates.is_blocked("swinging", "VERB", "swing")


def test_an_edit_that_undoubles_a_letter_needs_a_double_letter():
    pairs = {"labelled": "label", "levelled": "level", "filed": "file", "tick": "tick"}
    counts = {(form, PAST, lemma): 1 for form, lemma in pairs.items()}
    lemmatizer = Lemmatizer.learn(counts, WordLists(), Labels())
    assert lemmas_of(lemmatizer, ["tickled", "travelled"], PAST) == ["tickle", "travel"]


def test_a_treebank_with_dotless_i_teaches_its_own_case():
    noun, name = ("NOUN", "", "Number=Plur"), ("PROPN", "", "")
    stems = ["kapı", "ırk", "ilan", "balık", "okul", "insan"]
    counts = {(stem + "lar", noun, stem): 2 for stem in stems}
    counts |= {("Okullar", noun, "okul"): 1, ("Ankara", name, "Ankara"): 1}
    lists = WordLists.from_lookups(lookups_of(lemma_lookup={"ıssızlığı": "ıssızlık"}))
    lemmatizer = Lemmatizer.learn(counts, lists, Labels())
    lemmatizer = Lemmatizer.from_state(lemmatizer.state(), lemmatizer.rules)
    words = ["Irmaklar", "İlaçlar", "IRKLAR", "İnsanlar", "Issızlığı"]
    assert lemmas_of(lemmatizer, words, noun) == ["ırmak", "ilaç", "ırk", "insan", "ıssızlık"]
    assert lemmas_of(lemmatizer, ["İzmir", "Isparta"], name) == ["İzmir", "Isparta"]


def test_a_table_that_would_be_ignored_is_refused():
    with pytest.raises(ParsekitError, match="lemma_rules"):
        learned(lemma_rules={"verb": [["s", ""]]})


@pytest.fixture(scope="module")
def saved():
    nlp = untrained("parsekit_biaffine", tags=TAGS)
    fit(nlp, examples_of(nlp, "tiny.conllu"), 40)
    return nlp.get_pipe("parser").to_bytes()


@pytest.fixture
def nlp(saved):
    nlp = untrained("parsekit_biaffine", tags=TAGS)
    nlp.get_pipe("parser").from_bytes(saved)
    return nlp


def test_a_saved_component_knows_its_treebanks_lemmas(nlp):
    assert nlp.evaluate(examples_of(nlp, "tiny.conllu"))["lemma_acc"] == 1.0
    assert [[t.lemma_ for t in doc] for doc in nlp.pipe(["", " "])] == [[], [""]]


def test_given_tags_choose_the_lemma_and_a_given_lemma_stays(nlp):
    doc = Doc(nlp.vocab, ["Ups", "Ups", "cats"], tags=["NNS", "IN", ""], lemmas=["", "", "puss"])
    assert [token.lemma_ for token in nlp(doc)] == ["up", "ups", "puss"]


def test_lemmas_outlive_a_memory_zone(nlp):
    for _ in range(2):
        with nlp.memory_zone():
            assert nlp(Doc(nlp.vocab, ["zorks"], tags=["NNS"]))[0].lemma_ == "zork"
    assert "zork" not in nlp.vocab.strings


def test_fine_tuning_overrules_the_table(nlp):
    examples = examples_of(nlp, "tiny.conllu")[:1]
    assert nlp("The ice melts.")[2].lemma_ == "melt"
    examples[0].reference[2].lemma_ = "thaw"
    fit(nlp, examples, 25, initialize=False)
    assert nlp("The ice melts.")[2].lemma_ == "thaw"


def test_a_treebank_without_lemmas_trains_and_writes_none():
    nlp = untrained("parsekit_biaffine", tags=TAGS)
    words, tree = ["Go", "_"], {"heads": [0, 0], "deps": ["ROOT", "punct"]}
    gold = Doc(nlp.vocab, words, pos=["VERB", "SYM"], lemmas=["", "_"], **tree)
    fit(nlp, [Example(Doc(nlp.vocab, words), gold)], 2)
    doc = nlp("Go on")
    assert (doc.has_annotation("POS"), doc.has_annotation("LEMMA")) == (True, False)


def test_lemmas_need_no_tags():
    nlp = untrained("parsekit_biaffine", tags=["lemma"])
    fit(nlp, examples_of(nlp, "tiny.conllu"), 2)
    assert [token.lemma_ for token in nlp("The people")] == ["the", "person"]
