import nltk
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacy_parsekit import InputError
from spacy_parsekit.grammar.written.cfg import Grammar, Rule, Terminal
from spacy_parsekit.grammar.written.notation import (
    format_grammar,
    likely_mistakes,
    parse_grammar,
    read_grammar,
)
from tests.grammar.grammars import TELESCOPE

UNUSUAL = """\
# a comment
A -> 'x'
% start S/NP
S/NP -> A^B "it's" | \\
     | '#' '|' '->' A-<1>
A^B -> '[1]''"'
A-<1> ->
"""


@pytest.mark.parametrize(("text", "kind"), [(UNUSUAL, nltk.CFG), (TELESCOPE, nltk.PCFG)])
def test_reads_what_nltk_reads(text, kind):
    ours, theirs = parse_grammar(text), kind.fromstring(text)
    assert ours.start == str(theirs.start())
    assert list(ours.rules) == [
        (
            str(rule.lhs()),
            tuple(Terminal(s) if isinstance(s, str) else str(s) for s in rule.rhs()),
            rule.prob() if kind is nltk.PCFG else 1.0,
        )
        for rule in theirs.productions()
    ]


def test_reads_looser_spellings_too():
    loose = "S->संज्ञा [ 5e-1 ]|'b'[.5]  # half each\nसंज्ञा → 'a' [1]"
    assert parse_grammar(loose) == parse_grammar("S -> संज्ञा [0.5] | 'b' [0.5]\nसंज्ञा -> 'a' [1.0]")


def test_a_repeated_rule_is_one_rule():
    assert len(parse_grammar("S -> 'a' | 'a'").rules) == 1
    assert parse_grammar("S -> 'a' [0.25]\nS -> 'a' [0.75]").rules[0].probability == 1


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("S -> A\nA 'a'", 2, "arrow"),
        ("S A -> 'a'", 1, "one nonterminal"),
        ("S -> A -> 'a'", 1, "second arrow"),
        ("S -> A \\\n | 'a", 2, "not closed"),
        ("S -> A\n | B", 2, "backslash"),
        ("S -> A, B", 1, "no nonterminal"),
        ("S -> ‘a’", 1, "curly"),
        ("S -> 'a' [1.5]", 1, "no probability"),
        ("S -> 'a' [nan]", 1, "no probability"),
        ("S -> 'a' [0.5] 'b' [0.5]", 1, "between alternatives"),
        ("S -> A [1.0]\n\nA -> 'a'", 3, "has no probability"),
        ("S -> A [1.0]\nA -> 'a' [0.5]\nA -> 'b' [0.4]", 2, r"A \(lines 2 to 3\) sum to 0.9\."),
        ("S -> 'a'\n%start T", 2, "T has no rule"),
        ("%begin S", 1, "directive"),
        ("#%spell A 3", 1, "JSON string"),
        ("# nothing", None, "no rule"),
    ],
)
def test_a_fault_gives_its_line(text, line, cause):
    with pytest.raises(InputError, match=cause) as error:
        parse_grammar(text)
    assert error.value.line == line


@pytest.mark.parametrize(
    ("symbol", "cause"),
    [
        ("dog", "put it in quotes"),
        ("ε", "leave the alternative empty"),
        ("''", "leave the alternative empty"),
        ("'hot dog'", "Write it as 'hot' 'dog'"),
    ],
)
def test_symbols_that_match_nothing_are_found(symbol, cause):
    ((line, found),) = likely_mistakes(parse_grammar(f"S -> N\nN -> {symbol} | 'cat'"))
    assert line == 2 and cause in found


def test_a_feature_grammar_is_named():
    with pytest.raises(InputError, match=r"line 2: N\[NUM=pl\] has features"):
        parse_grammar("S -> N\nN[NUM=pl] -> 'cats'")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_as_windows_saves_them(tmp_path, encoding):
    (tmp_path / "g.cfg").write_text(UNUSUAL, encoding, newline="\r\n")
    assert read_grammar(tmp_path / "g.cfg") == parse_grammar(UNUSUAL)


@given(st.lists(st.text("A,$->'\"\\#| \n\u0301e", min_size=1, max_size=3), min_size=1, unique=True))
def test_any_symbol_is_written_so_that_we_and_nltk_read_it(names):
    rules = [Rule(name, (Terminal(name), names[0]), 1e-9) for name in names]
    grammar = Grammar(names[-1], (*rules, *(Rule(name, (), 1 - 1e-9) for name in names)), True)
    text = format_grammar(grammar)
    assert parse_grammar(text) == grammar
    assert len(nltk.PCFG.fromstring(text).productions()) == len(grammar.rules)


@given(
    st.lists(st.sampled_from([*"SA|'\"[]\\#%\n 1.", "->", "\nS ->", "[1]", "%start", "#%spell "]))
)
def test_any_text_gives_a_grammar_or_our_error(parts):
    try:
        assert parse_grammar("".join(parts)).rules
    except InputError as error:
        assert error.cause
