import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacy_parsekit import ParsekitError
from spacy_parsekit.algorithms.constituency import pcfg
from spacy_parsekit.formats.ptb import format_tree
from spacy_parsekit.grammar.written import viterbi
from spacy_parsekit.grammar.written.cfg import Terminal
from spacy_parsekit.grammar.written.chart_parser import ChartParser
from spacy_parsekit.grammar.written.notation import parse_grammar
from spacy_parsekit.grammar.written.viterbi import ViterbiParser
from tests.grammar.grammars import NAMES, SENTENCES, grammars, trees_without_cycles


def nodes_of(brackets):
    """Return the (start, end, label) of each node that has words, in sorted order."""
    nodes, stack, position = [], [], 0
    for item in brackets.replace(")", " ) ").split():
        if item.startswith("("):
            stack.append((position, item[1:]))
        elif item == ")":
            start, label = stack.pop()
            nodes += [(start, position, label)] * (start < position and label != "XX")
        else:
            position += 1
    return sorted(nodes)


@given(grammars())
def test_the_kernel_finds_a_best_tree_of_the_forest(grammar):
    compiled, exact = ViterbiParser(grammar), ChartParser(grammar)
    for words in SENTENCES[1::2]:
        result, forest = compiled.parse(words), exact.parse(words)
        assert (result.tree is not None) == bool(forest) == (result.fault is None)
        if forest:
            assert result.log_weight == pytest.approx(forest.best().log_probability)
            for parse in forest:
                assert parse.log_probability == pytest.approx(result.log_weight)
                if nodes_of(str(parse)) == nodes_of(format_tree(result.tree)):
                    break
            else:
                pytest.fail("the tree is not in the forest")


@given(grammars(empty=False), st.sampled_from(SENTENCES[3:15]), st.sampled_from([1.0, 50.0]))
def test_max_marginal_gaps_are_those_of_the_best_tree_through_each_node(grammar, words, beam):
    symbols = [*NAMES, Terminal("a"), Terminal("b")]
    # Unary rules only lead down the list, so there is no cycle and every tree can be listed.
    rules = [
        r for r in grammar.rules if len(r.rhs) > 1 or symbols.index(r.rhs[0]) > symbols.index(r.lhs)
    ]
    numbered = [
        (symbols.index(r.lhs), [*map(symbols.index, r.rhs)], r.log_probability) for r in rules
    ]
    lexical = np.array([[0 if s == Terminal(w) else -np.inf for s in symbols] for w in words])
    best = np.full((len(words), len(words) + 1, len(NAMES)), -np.inf)
    for brackets, probability in trees_without_cycles(type(grammar)("S", rules), words):
        for start, end, label in nodes_of(brackets):
            at = start, end, NAMES.index(label)
            best[at] = max(best[at], math.log(probability))
    if best.max() > -np.inf:
        trie = pcfg.build_trie(len(symbols), numbered)
        found = pcfg.max_marginal_gaps(
            trie, lexical, pcfg.inside(trie, lexical, 10_000)[0], 0, beam
        )
        expected = np.where(best.max() - best <= beam, best.max() - best, np.inf)
        np.testing.assert_allclose(found[..., : len(NAMES)], expected, atol=1e-5)


def test_a_thousand_words():
    tree = ViterbiParser(parse_grammar("S -> W S | W\nW -> 'a'")).parse(["a"] * 1000).tree
    assert tree.constituents == [(start, 1000, "S") for start in range(1000)]


def test_too_large_a_chart_is_refused(monkeypatch):
    monkeypatch.setattr(viterbi, "MAX_CHART_SIZE", 100)
    with pytest.raises(ParsekitError, match="max_length"):
        ViterbiParser(parse_grammar("S -> S S | 'a'")).parse(["a"] * 30)
