import pytest
from hypothesis import given

from spacy_parsekit.grammar.written.cfg import Terminal
from spacy_parsekit.grammar.written.chart_parser import ChartParser
from spacy_parsekit.grammar.written.normal_form import chomsky_normal_form
from spacy_parsekit.grammar.written.notation import format_grammar, parse_grammar
from tests.grammar.grammars import SENTENCES, grammars


def check(grammar):
    # Reading it back also checks that each symbol's probabilities sum to 1.
    normal = parse_grammar(format_grammar(chomsky_normal_form(grammar)))
    for lhs, rhs, _ in normal.rules:
        kinds = [type(symbol) for symbol in rhs]
        assert kinds in ([str, str], [Terminal]) or (lhs, rhs) == (normal.start, ())
        assert rhs or not any(normal.start in rule.rhs for rule in normal.rules)
    before, after = ChartParser(grammar), ChartParser(normal)
    for words in SENTENCES[:15]:
        old = before.parse(words) if grammar.vocabulary.issuperset(words) else None
        new = after.parse(words) if normal.vocabulary.issuperset(words) else None
        assert bool(old) == bool(new)
        if old and grammar.probabilistic:
            assert new.probability == pytest.approx(old.probability, rel=1e-6)


@given(grammars() | grammars(probabilistic=False))
def test_keeps_the_language_and_each_sentences_probability(grammar):
    check(grammar)


@pytest.mark.parametrize(
    "text",
    [
        "S -> X1 S0 'a' X1 [0.5] | [0.5]\nX1 -> 'b' [1.0]\nS0 -> 'a' [0.5] | [0.5]",
        "S -> Gap 'a' Gap [1.0]\nGap -> [0.6] | Gap Gap [0.4]",
        "S -> 'a' Missing | 'b'",
    ],
)
def test_clashing_names_and_symbols_without_words(text):
    check(parse_grammar(text))
