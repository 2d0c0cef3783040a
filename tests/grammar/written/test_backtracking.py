from itertools import islice

import pytest
from hypothesis import given

from spacy_parsekit.grammar.written.backtracking import bottom_up, endless_rule, top_down
from spacy_parsekit.grammar.written.chart_parser import ChartParser
from spacy_parsekit.grammar.written.notation import parse_grammar
from tests.grammar.grammars import SENTENCES, grammars


@pytest.mark.parametrize("search", [top_down, bottom_up])
@given(grammars(empty=False) | grammars())
def test_a_search_that_ends_finds_each_parse_once(search, grammar):
    for words in SENTENCES[:15:2]:
        moves = list(islice(search(grammar, words), 1500))
        if len(moves) == 1500:
            assert endless_rule(grammar, is_top_down=search is top_down)
            return
        found = [str(move.parse) for move in moves if move.parse]
        assert sorted(found) == sorted(map(str, ChartParser(grammar).parse(words)))


def test_the_moves():
    grammar = parse_grammar("S -> 'a' | 'a' B\nB -> 'b'")
    assert ", ".join(move.action for move in top_down(grammar, ["a", "b"])) == (
        "start, expand S -> 'a', match 'a', backtrack, expand S -> 'a' B, match 'a', "
        "expand B -> 'b', match 'b', accept"
    )
    assert ", ".join(move.action for move in bottom_up(grammar, ["a", "b"])) == (
        "start, shift 'a', reduce S -> 'a', shift 'b', reduce B -> 'b', backtrack, "
        "shift 'b', reduce B -> 'b', reduce S -> 'a' B, accept"
    )


def test_left_recursion_is_found_behind_an_empty_symbol():
    grammar = parse_grammar("S -> 'a' S | Gap S 'b' | 'c'\nGap ->")
    assert endless_rule(grammar, is_top_down=True) == (grammar.rules[1], "left-recursive")
    assert endless_rule(parse_grammar("S -> 'a' S | 'c'"), is_top_down=True) is None
