import math
from itertools import islice

import nltk
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from spacy_parsekit import ParsekitError
from spacy_parsekit.grammar.written.cfg import format_probability
from spacy_parsekit.grammar.written.chart_parser import ChartParser
from spacy_parsekit.grammar.written.notation import format_grammar, parse_grammar
from tests.grammar.grammars import (
    SENTENCES,
    TELESCOPE,
    grammars,
    total_by_iteration,
    trees_without_cycles,
)

ALGORITHMS = ["cky", "earley"]


def forest(text, words, algorithm="cky", **settings):
    return ChartParser(parse_grammar(text), algorithm=algorithm, **settings).parse(words.split())


@given(grammars())
def test_cky_and_earley_give_the_same_forest(grammar):
    cky, earley = (ChartParser(grammar, algorithm=name) for name in ALGORITHMS)
    for words in SENTENCES[::2]:
        a, b = cky.parse(words), earley.parse(words)
        assert (a.count, a.log_probability) == (b.count, b.log_probability)
        assert list(islice(a, 5)) == list(islice(b, 5))


@given(grammars(), st.sampled_from(SENTENCES[:7]))
def test_lists_every_tree_without_a_cycle_most_probable_first(grammar, words):
    found = ChartParser(grammar).parse(words)
    parses = list(islice(found, 200))
    assume(len(parses) < 200)
    expected = dict(trees_without_cycles(grammar, words))
    assert {str(parse): parse.probability for parse in parses} == pytest.approx(expected)
    assert [p.probability for p in parses] == pytest.approx(sorted(expected.values(), reverse=True))
    # Trees with a cycle show as probability that the listed ones do not account for.
    has_more = found.probability > sum(expected.values()) * (1 + 1e-9)
    assert found.count == (math.inf if has_more else len(expected))


@given(grammars(), st.sampled_from(SENTENCES[:15]))
def test_the_total_sums_all_trees(grammar, words):
    expected = total_by_iteration(grammar, words)
    assume(expected is not None)
    assert ChartParser(grammar).parse(words).probability == pytest.approx(expected, rel=1e-6)


@given(grammars(probabilistic=False))
def test_agrees_with_nltk_on_the_trees(grammar):
    theirs = nltk.ChartParser(nltk.CFG.fromstring(format_grammar(grammar)))
    ours = ChartParser(grammar, algorithm="earley")
    for words in SENTENCES[1::3]:
        found = ours.parse(words)
        if found.count < 100:
            trees = [tree.pformat(margin=10**6) for tree in theirs.parse(words)]
            assert sorted(map(str, found)) == sorted(trees)
            assert found.count == len(trees)


@given(grammars(empty=False))
def test_agrees_with_nltk_on_the_best_probability(grammar):
    theirs = nltk.ViterbiParser(nltk.PCFG.fromstring(format_grammar(grammar)))
    for words in SENTENCES[1::4]:
        best = ChartParser(grammar).parse(words).best()
        expected = [tree.prob() for tree in theirs.parse(words)]
        assert ([best.probability] if best else []) == pytest.approx(expected)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_counts_and_lists_lazily_what_could_never_be_listed(algorithm):
    found = forest("S -> S S [0.5] | 'a' [0.5]", "a " * 41, algorithm)
    catalan = math.comb(80, 40) // 41
    assert found.count == catalan
    assert found.probability == pytest.approx(catalan * 0.5**81)
    assert len({str(parse) for parse in islice(found, 50)}) == 50


def test_a_deep_tree_whose_probability_underflows_a_float():
    found = forest("S -> 'a' S [0.001] | 'b' [0.499] | S [0.5]", "a " * 999 + "b", "earley")
    assert str(found.best()).count("(") == 1000
    assert format_probability(found.best().log_probability) == "4.99e-2998"
    assert found.log_probability == pytest.approx(999 * math.log(0.002) + math.log(0.998))


@pytest.mark.parametrize(
    ("text", "words", "total"),
    [
        ("S -> S [0.5] | 'a' [0.5]", "a", 1.0),
        ("S -> S S [0.5] | [0.5]", "", 1.0),
        ("S -> S S [0.6] | [0.4]", "", 2 / 3),
        ("S -> S [1.0] | 'a' [0.0]", "a", 0.0),
        ("S -> S [1.0] | 'a' [0.005]", "a", math.inf),
    ],
)
def test_cycles(text, words, total):
    found = forest(text, words)
    assert (found.count, len(list(found))) == (math.inf, 1)
    assert found.probability == pytest.approx(total, abs=1e-6)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (
            "Ada saw a saw",
            "3 words of 4 ('Ada saw a') and stopped at 'saw'. The grammar expects 'c",
        ),
        ("Ada saw", "unfinished after 2 words. The grammar expects 'Ada', 'a', 'the'."),
        ("saw Ada", "no sentence starts with 'saw'"),
    ],
)
def test_no_parse_says_how_far_it_got(words, message):
    parser = ChartParser(parse_grammar(TELESCOPE))
    assert not parser.parse(words.split())
    assert message in parser.explain(words.split())


def test_progress_ignores_rules_that_can_never_finish():
    parser = ChartParser(parse_grammar("S -> 'a' 'b' Loop | 'a' 'c'\nLoop -> 'b' Loop"))
    assert "stopped at 'b'. The grammar expects 'c'." in parser.explain(["a", "b", "b"])


def test_unknown_words_are_named():
    with pytest.raises(ParsekitError, match=r"words 'ada', 'Mars'\. It has 'Ada'"):
        forest(TELESCOPE, "ada saw Mars")


def test_decomposed_accents_match_and_stay_as_typed():
    assert str(forest("S -> 'café' '('", "cafe\u0301 (").best()) == "(S cafe\u0301 -LRB-)"


@pytest.mark.parametrize("limit", ["max_length", "max_edges"])
def test_limits_name_their_setting(limit):
    with pytest.raises(ParsekitError, match=limit):
        forest("S -> S S | 'a'", "a " * 11, **{limit: 10})
