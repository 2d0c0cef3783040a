"""A* against exhaustive CKY, which calls the combinators directly and uses no table."""

import math
from collections import Counter, defaultdict
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spacy_parsekit.grammar.ccg.categories import parse_category
from spacy_parsekit.grammar.ccg.combinators import (
    FAMILIES,
    TYPE_RAISING,
    Mark,
    Outcome,
    change_type,
    combine,
)
from spacy_parsekit.grammar.ccg.derivations import TOP, Derivation, rules_used
from spacy_parsekit.grammar.ccg.search import Grammar
from spacy_parsekit.trees import Constituent

LEXICON = [
    *("N", "NP", "NP[nb]/N", "N/N", "conj", ",", r"S[dcl]\NP", r"(S[dcl]\NP)/NP"),
    *(r"(S[dcl]\NP)/(S[b]\NP)", r"(S[b]\NP)/NP", r"(S\NP)\(S\NP)", r"(NP\NP)/(S[dcl]/NP)"),
]
RULES = {
    (TOP, "S[dcl]"): 50,
    (TOP, "NP"): 5,
    ("NP", "N"): 30,
    (r"NP\NP", "S[dcl]/NP"): 2,
    ("S[dcl]", "NP", r"S[dcl]\NP"): 40,
    ("N", "conj", "N"): 3,
    (r"(S\NP)\(S\NP)", ",", "NP"): 1,
}
GRAMMAR = Grammar(LEXICON, RULES)


def parse(grammar, scores, span_costs=None, max_steps=1_000_000, **settings):
    rows = grammar.parse(np.array(scores, np.float32), span_costs, max_steps=max_steps, **settings)
    nodes = [Constituent(start, end, grammar.labels[c]) for start, end, c in rows.tolist()]
    return Derivation([""] * len(scores), (), nodes)


def certain(supertags, lexicon=LEXICON):
    return [[0 if tag == label else -math.inf for label in lexicon] for tag in supertags.split()]


def binary_outcomes(left, right, rules, families=FAMILIES):
    outcomes = list(combine(left, right, families))
    explained = {outcome.category.text for outcome in outcomes}
    seen = [r[0] for r in rules if r[1:] == (left.text, right.text) and r[0] not in explained]
    return outcomes + [Outcome(parse_category(parent)) for parent in seen]


def exhaustive(scores):
    """Return the best score of any derivation in normal form."""
    unary = [(parse_category(r[1]), parse_category(r[0])) for r in RULES if len(r) == 2 and r[0]]
    known, length = set(GRAMMAR.labels), len(scores)
    chart = defaultdict(lambda: defaultdict(lambda: -math.inf))
    for size in range(1, length + 1):
        for start in range(length - size + 1):
            end, cell = start + size, chart[start, start + size]
            if size == 1:
                for label, score in zip(LEXICON, scores[start], strict=True):
                    if score > -math.inf:
                        cell[parse_category(label), Mark.PLAIN] = score
            for middle in range(start + 1, end):
                pairs = product(chart[start, middle].items(), chart[middle, end].items())
                for ((left, left_mark), a), ((right, right_mark), b) in pairs:
                    for made, mark, not_left, not_right in binary_outcomes(left, right, RULES):
                        if made.text in known and not left_mark & not_left | right_mark & not_right:
                            cell[made, mark] = max(cell[made, mark], a + b)
            for child, parent in [*unary, *TYPE_RAISING] * 2:
                _, mark, refused, _ = change_type(child, parent)
                for (category, child_mark), score in list(cell.items()):
                    if category == child and not child_mark & refused:
                        cell[parent, mark] = max(cell[parent, mark], score)
    roots = [score for (c, _), score in chart[0, length].items() if (TOP, c.text) in RULES]
    return max(roots, default=-math.inf)


@settings(max_examples=100)
@given(st.integers(1, 6), st.integers(0, 2**32 - 1), st.sampled_from([0.15, 0.3, 0.5]))
def test_astar_finds_what_exhaustive_cky_finds(length, seed, density):
    random = np.random.default_rng(seed)
    scores = np.log(random.dirichlet(np.ones(len(LEXICON)), length)).astype(np.float32)
    scores[random.random(scores.shape) > density] = -math.inf
    found = parse(GRAMMAR, scores, random.uniform(0, 20, (length, length)))
    best = exhaustive(scores.tolist())
    assert found.is_full == (best > -math.inf)
    if found.is_full:
        score = sum(row[LEXICON.index(t)] for row, t in zip(scores, found.supertags, strict=True))
        assert score == pytest.approx(best, abs=1e-5)
        rules = list(rules_used(found.nodes, length))
        assert len(rules) == len(found.phrases) + 1
        for parent, *below in (map(parse_category, rule) for rule in rules if rule not in RULES):
            if len(below) == 1:
                assert (*below, parent) in TYPE_RAISING
            else:
                assert parent in [outcome.category for outcome in combine(*below)]


def test_sabine_likes_books():
    lexicon = ["N", "NP", r"(S\NP)/NP"]
    probabilities = np.array([[0.15, 0.8, 0.05], [0.05, 0.05, 0.9], [0.5, 0.45, 0.05]])
    found = parse(Grammar(lexicon, {}, families=["application"]), np.log(probabilities))
    assert [node.label for node in found.nodes] == ["S", "NP", r"S\NP", r"(S\NP)/NP", "NP"]
    chosen = [lexicon.index(tag) for tag in found.supertags]
    assert probabilities[range(3), chosen].prod() == pytest.approx(0.324)


def test_an_object_relative_needs_raising_and_composition():
    scores = certain(r"NP (NP\NP)/(S[dcl]/NP) N (S[dcl]\NP)/(S[b]\NP) (S[b]\NP)/NP")
    assert (2, 3, r"S/(S\NP)") in parse(GRAMMAR, scores).nodes
    for family in ("type_raising", "composition"):
        assert not parse(Grammar(LEXICON, RULES, families=set(FAMILIES) - {family}), scores).nodes


def test_coordination():
    found = parse(GRAMMAR, certain(r"NP S[dcl]\NP conj S[dcl]\NP"))
    assert found.phrases == [(0, 4, "S[dcl]"), (1, 4, r"S[dcl]\NP"), (2, 4, r"S[dcl]\NP[conj]")]


def count_derivations(categories, normal_form):
    chart = {(i, i + 1): Counter({(c, Mark.PLAIN): 1}) for i, c in enumerate(categories)}
    for size in range(2, len(categories) + 1):
        for start in range(len(categories) - size + 1):
            cell = chart[start, start + size] = Counter()
            for middle in range(start + 1, start + size):
                pairs = product(chart[start, middle].items(), chart[middle, start + size].items())
                for ((left, left_mark), a), ((right, right_mark), b) in pairs:
                    for made, mark, not_left, not_right in combine(left, right):
                        if not (normal_form and left_mark & not_left | right_mark & not_right):
                            cell[made, mark] += a * b
    return chart[0, len(categories)].total()


@pytest.mark.parametrize(
    "chain",
    ["A/B B/C C/D D/E E", r"E D\E C\D B\C A\B", "A/B B/C (C/D)/E E D", "A/B (B/C)/D (D/E)/F"],
)
def test_the_normal_form_leaves_one_derivation_for_one_meaning(chain):
    categories = [*map(parse_category, chain.split())]
    assert count_derivations(categories, normal_form=True) == 1
    assert count_derivations(categories, normal_form=False) > 1 or chain.endswith("F")


def test_the_search_keeps_to_the_normal_form_even_against_its_preferences():
    lexicon, costs = ["A/B", "B/C", "C", "A/C"], np.zeros((3, 3))
    costs[1, 2] = 100
    found = parse(Grammar(lexicon, {}), certain("A/B B/C C", lexicon), costs)
    assert found.phrases == [(0, 3, "A"), (1, 3, "B")]


@pytest.mark.parametrize(("cheap", "phrase"), [((0, 1), (0, 2, "N")), ((1, 2), (1, 3, "N"))])
def test_span_costs_break_ties(cheap, phrase):
    lexicon, costs = ["N/N", "N", r"N\N"], np.full((3, 3), 5.0)
    costs[cheap] = 0
    assert phrase in parse(Grammar(lexicon, {}), certain(r"N/N N N\N", lexicon), costs).nodes


def test_the_commoner_rule_breaks_a_tie():
    for common, rare in ("AB", "BA"):
        grammar = Grammar(["N"], {(common, "N", "N"): 9, (rare, "N", "N"): 1})
        assert parse(grammar, [[0], [0]]).nodes[0].label == common


def test_a_long_sentence_with_a_vast_number_of_ties():
    grammar = Grammar(["N"], {("N", "N", "N"): 1, ("A", "N", "B"): 30})
    assert parse(grammar, [[0]] * 300).is_full


def test_the_margin_and_the_step_limit():
    lexicon = ["NP", r"S\NP"]
    grammar, scores = Grammar(lexicon, {}), [[0, -9], [0, -3]]
    assert parse(grammar, scores, margin=3).is_full
    assert not parse(grammar, scores, margin=2.9).nodes
    assert not any(parse(grammar, scores, max_steps=steps).nodes for steps in range(1, 5))
