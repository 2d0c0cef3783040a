import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacy_parsekit.errors import ParsekitError
from spacy_parsekit.grammar.ccg.categories import (
    Atom,
    Conjunct,
    Functor,
    parse_category,
    treebank_category,
)
from spacy_parsekit.grammar.ccg.combinators import combine, head_child

atoms = st.builds(Atom, st.sampled_from(["S", "NP", ","]), st.sampled_from([None, "dcl", "X"]))
categories = st.recursive(
    atoms, lambda inner: st.builds(Functor, inner, st.sampled_from("/\\|"), inner), max_leaves=8
)


@given(categories | st.builds(Conjunct, categories))
def test_a_category_reads_back_from_its_text(category):
    read = parse_category(category.text)
    assert (type(read), read.text, read.shape) == (type(category), category.text, category.shape)


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        (r"S\NP/NP", r"(S\NP)/NP"),
        (r"((S\NP))", r"S\NP"),
        (r"(S[dcl]\NP_8)/(S[b]_9\NP_8:B)_9", r"(S[dcl]\NP)/(S[b]\NP)"),
        (r"(S[dcl]\NP)[conj]", r"S[dcl]\NP[conj]"),
    ],
)
def test_other_spellings(text, plain):
    assert parse_category(text).text == plain


def test_conj_marks_the_whole_category():
    assert parse_category(r"S[dcl]\NP[conj]").inner == parse_category(r"S[dcl]\NP")
    assert parse_category("S[dcl][conj]").inner.feature == "dcl"


@pytest.mark.parametrize(
    "text",
    [
        "",
        "S/",
        "/S",
        "(S",
        "S)",
        "()",
        "S//S",
        "(S/)S",
        r"(S\NP)\.,(S\NP)",
        "S[",
        "S/" * 5000 + "S",
    ],
    ids=lambda text: text[:20],
)
def test_a_malformed_category_is_refused_but_a_treebank_may_use_it(text):
    with pytest.raises(ParsekitError, match="category"):
        parse_category(text)
    assert treebank_category(text) == Atom(text)


@pytest.mark.parametrize(
    ("left", "right", "results"),
    [
        (r"(S[dcl]\NP)/NP", "NP", r"S[dcl]\NP"),
        ("NP[nb]", r"S[dcl]\NP", "S[dcl]"),
        ("NP[nb]/N", "N", "NP"),
        (r"S\NP", "NP", ""),
        (r"(S[dcl]\NP)/(S[b]\NP)", r"S[ng]\NP", ""),
        ("NP", "S|NP", "S"),
        ("S|NP", "NP", "S"),
        # A modifier hands on the features of what it modifies; another functor does not.
        (r"S[b]\NP", r"(S\NP)\(S\NP)", r"S[b]\NP"),
        ("(S/S)/S", "S[dcl]", "S/S"),
        ("(S[X]/NP)/S[X]", "S[q]", "S[q]/NP"),
        ("NP/(S[X]/S[X])", "S[q]/S[b]", ""),
        # Composition: harmonic, crossed, generalised.
        (r"(S[dcl]\NP)/(S[b]\NP)", r"(S[b]\NP)/NP", r"(S[dcl]\NP)/NP"),
        (r"PP\NP", r"S\PP", r"S\NP"),
        (r"(S[dcl]\NP)/NP", r"(S\NP)\(S\NP)", r"(S[dcl]\NP)/NP"),
        ("S/PP", r"PP\NP", r"S\NP"),
        ("NP/N", r"NP\NP", ""),
        (r"(S[dcl]\NP)/(S[b]\NP)", r"((S[b]\NP)/PP)/NP", r"((S[dcl]\NP)/PP)/NP"),
        (r"((S[b]\NP)/PP)/NP", r"(S\NP)\(S\NP)", r"((S[b]\NP)/PP)/NP"),
        ("S/PP", "((PP/N)/N)/N", ""),
        # A raised category's S is a variable, written or not.
        (r"S/(S\NP)", r"(S[dcl]\NP)/NP", "S[dcl]/NP"),
        (r"S[X]/(S[X]\NP)", r"(S[dcl]\NP)/NP", "S[dcl]/NP"),
        ("conj", r"S[dcl]\NP", r"S[dcl]\NP[conj]"),
        (r"S[dcl]\NP", r"S[dcl]\NP[conj]", r"S[dcl]\NP"),
        (r"S[b]\NP", r"S[dcl]\NP[conj]", ""),
        ("NP", r"S[dcl]\NP[conj]", ""),
        ("conj", "NP[conj]", ""),
        (",", "NP", "NP NP[conj]"),
        ("S[dcl]", ".", "S[dcl]"),
        ("LRB", "NP", "NP"),
    ],
)
def test_combinators(left, right, results):
    made = combine(parse_category(left), parse_category(right))
    assert {outcome.category.text for outcome in made} == set(results.split())


@pytest.mark.parametrize(
    ("left", "right", "head"),
    [
        (r"(S\NP)/NP", "NP", 0),
        ("NP", r"S\NP", 1),
        ("N/N", "N", 1),
        ("NP[nb]/N", "N", 1),
        ("NP", r"NP\NP", 0),
        (r"S/(S\NP)", r"(S\NP)/NP", 1),
        ("S", ".", 0),
        ("conj", "NP", 1),
    ],
)
def test_heads(left, right, head):
    assert head_child(parse_category(left), parse_category(right)) == head
