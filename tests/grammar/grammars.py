"""Random grammars, and slow but obvious answers about them."""

import math
from collections import defaultdict
from itertools import combinations_with_replacement, pairwise, product

from hypothesis import strategies as st

from spacy_parsekit.grammar.written.cfg import Grammar, Rule, Terminal

NAMES = ["S", "A", "B"]
WORDS = ["a", "b"]
SENTENCES = [list(words) for size in range(5) for words in product(WORDS, repeat=size)]

TELESCOPE = """\
S -> NP VP [1.0]
NP -> Det N [0.5] | NP PP [0.2] | Name [0.3]
VP -> V NP [0.6] | VP PP [0.4]
PP -> P NP [1.0]
Det -> 'a' [0.6] | 'the' [0.4]
N -> 'comet' [0.5] | 'telescope' [0.5]
Name -> 'Ada' [1.0]
V -> 'saw' [1.0]
P -> 'with' [1.0]
"""
SIGHTING = "Ada saw a comet with the telescope"
UNDER_VERB = (
    "(S (NP (Name Ada)) (VP (VP (V saw) (NP (Det a) (N comet))) "
    "(PP (P with) (NP (Det the) (N telescope)))))"
)
UNDER_NOUN = (
    "(S (NP (Name Ada)) (VP (V saw) (NP (NP (Det a) (N comet)) "
    "(PP (P with) (NP (Det the) (N telescope))))))"
)


@st.composite
def grammars(draw, *, empty=True, probabilistic=True):
    """Long, mixed, unary, left-recursive and cyclic rules all occur. Each word has a rule."""
    symbols = st.sampled_from([*NAMES, *map(Terminal, WORDS)])
    bodies = st.lists(symbols, min_size=0 if empty else 1, max_size=4).map(tuple)
    short = st.lists(symbols, min_size=0 if empty else 1, max_size=2).map(tuple)
    rules = []
    for name, word in zip(NAMES, ["a", "a", "b"], strict=True):
        found = [*draw(st.lists(short | bodies, min_size=1, max_size=4)), (Terminal(word),)]
        weights = {rhs: draw(st.integers(1, 9)) for rhs in found}
        total = sum(weights.values())
        rules += [Rule(name, r, w / total if probabilistic else 1.0) for r, w in weights.items()]
    return Grammar("S", tuple(rules), probabilistic)


def _partitions(start, end, parts):
    if not parts:
        return [[]] * (start == end)
    cuts = combinations_with_replacement(range(start, end + 1), parts - 1)
    return [list(pairwise([start, *inner, end])) for inner in cuts]


def trees_without_cycles(grammar, words, symbol=None, start=0, end=None, above=frozenset()):
    """Yield (brackets, probability), straight from the definition of a derivation."""
    symbol, end = symbol or grammar.start, len(words) if end is None else end
    if isinstance(symbol, Terminal):
        if words[start:end] == [symbol.word]:
            yield symbol.word, 1.0
    elif (symbol, start, end) not in above:
        above |= {(symbol, start, end)}
        for rule in grammar.rules_of.get(symbol, ()):
            for spans in _partitions(start, end, len(rule.rhs)):
                parts = []
                for child, span in zip(rule.rhs, spans, strict=True):
                    if all(parts):
                        parts.append(
                            list(trees_without_cycles(grammar, words, child, *span, above))
                        )
                for children in product(*parts):
                    text = f"({symbol} {' '.join(text for text, _ in children)})"
                    yield text, rule.probability * math.prod(p for _, p in children)


def total_by_iteration(grammar, words):
    """Sum over ever taller trees, span by span. None if the sum is slow to settle."""
    totals = defaultdict(float, {(Terminal(w), i, i + 1): 1.0 for i, w in enumerate(words)})
    for width in range(len(words) + 1):
        for start in range(len(words) - width + 1):
            end = start + width
            for _ in range(150):
                before = [totals[name, start, end] for name in grammar.rules_of]
                for name, rules in grammar.rules_of.items():
                    totals[name, start, end] = sum(
                        rule.probability
                        * math.prod(
                            totals[s, i, j] for s, (i, j) in zip(rule.rhs, spans, strict=True)
                        )
                        for rule in rules
                        for spans in _partitions(start, end, len(rule.rhs))
                    )
                after = [totals[name, start, end] for name in grammar.rules_of]
                if all(
                    math.isclose(a, b, rel_tol=1e-11) for a, b in zip(before, after, strict=True)
                ):
                    break
            else:
                return None
    return totals[grammar.start, 0, len(words)]
