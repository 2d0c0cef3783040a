import json
import re
from statistics import NormalDist, mean, pstdev

import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacy_parsekit.formats.conllu import parse_sentence
from spacy_parsekit.render.figures import MARK_INK
from spacy_parsekit.scoring import analysis
from spacy_parsekit.scoring.analysis import Item, Judged
from spacy_parsekit.scoring.conll18 import judge
from tests.cli.running import run
from tests.conllu_samples import official_scores, saved, table, treebanks
from tests.pipelines import SAMPLES

GOLD = table("""
    1 <b> _ _ _ _ 3 nsubj
    2 b _ _ _ _ 4 obl:in
    3 c _ _ _ _ 0 root
    4 d _ _ _ _ 3 obj

    1 e _ _ _ _ 0 root
""")
SYSTEM = GOLD.replace("4\tobl:in", "3\tobl").replace("3\tobj", "3\tiobj")
BRACKETS = "(S (NP (NN a)) (VP (VB b) (NP (NN c)) (PP (IN d) (NN e))))\n(S (VB f))\n"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saved(tmp_path, GOLD, "gold.conllu")
    saved(tmp_path, SYSTEM, "system.conllu")
    saved(tmp_path, BRACKETS, "gold.ptb")
    saved(tmp_path, BRACKETS.replace("(PP", "(ADVP").replace("(NP (NN c))", "(NN c)"), "system.ptb")


def report(kind, *flags):
    return json.loads(run("evaluate", f"gold.{kind}", f"system.{kind}", *flags, "--json").out)


def cells(groups):
    return {name: tuple(group.values())[:4] for name, group in groups.items()}


@given(st.tuples(treebanks("abbaabab"), treebanks("abbaabab")))
def test_every_table_adds_up_to_the_official_las(pair):
    judged = judge(*([*map(parse_sentence, text.strip().split("\n\n"))] for text in pair))
    expected = official_scores(*pair)["las"]
    for groups in analysis.by_label(judged), *analysis.by_shape(judged, are_arcs=True).values():
        right = sum(group.right_gold + group.right_system for group in groups.values())
        total = sum(group.gold + group.system for group in groups.values())
        assert right / total == pytest.approx(expected)


def test_the_tables_of_dependencies():
    found = report("conllu", "--by-label", "--errors")
    assert cells(found["by_label"])["obl"] == (1, 1, 0, 0)
    assert cells(found["by_arc_length"]) == {
        "root": (2, 2, 100, 100),
        "1": (1, 2, 0, 0),
        "2": (2, 1, 100, 50),
    }
    assert cells(found["by_projectivity"]) == {
        "projective": (4, 5, 60, 75),
        "non-projective": (1, 0, 0, 0),
    }
    assert found["confusions"] == [{"gold": "obj", "system": "iobj", "count": 1}]
    assert found["worst"] == [{"sentence": 1, "errors": 2, "text": "<b> b c d"}]


def test_the_tables_of_brackets():
    found = report("ptb", "--by-label")
    assert cells(found["by_label"])["NP"] == (2, 1, 100, 50)
    assert cells(found["by_sentence_length"]) == {"1-10": (6, 5, 80, 66.67)}
    assert cells(found["by_span_length"])["2"] == (1, 1, 0, 0)
    assert found["confusions"] == [{"gold": "PP", "system": "ADVP", "count": 1}]


@pytest.mark.parametrize(
    ("kind", "marked"),
    [("conllu", ["obj", "obl:in", "obl", "iobj"]), ("ptb", ["NP", "PP", "ADVP"])],
)
def test_the_page_marks_the_differences(kind, marked):
    page = run("evaluate", f"gold.{kind}", f"system.{kind}", "--errors").out
    assert page.count("<h2>") == 1 and page.count("<h3>") == 2 and "<b>" not in page
    in_red = re.findall(rf'<(?:g|text)[^>]* fill="{MARK_INK}"[^>]*>(?:<[^>]*>)*([^<]+)', page)
    assert [label.strip() for label in in_red] == marked


def test_the_bootstrap_is_paired_and_agrees_with_the_normal_approximation():
    def system(scores):
        items = [[Item("", 0, 0, None, 0, i < right) for i in range(10)] for right in scores]
        return [Judged(number, 10, own, own) for number, own in enumerate(items)]

    gains = [(2, -1, 0, -1, 1, 0, 0)[i % 7] for i in range(210)]
    base = [1 + i % 8 for i in range(210)]
    first, second = system(map(sum, zip(base, gains, strict=True))), system(base)
    found = analysis.paired_bootstrap(first, second, seed=0)
    normal = NormalDist(mean(gains) / 10, pstdev(gains) / 10 / len(gains) ** 0.5)
    assert found.difference == pytest.approx(normal.mean)
    assert found.interval == pytest.approx([normal.inv_cdf(p) for p in (0.025, 0.975)], abs=0.001)
    assert found.p_value == pytest.approx(2 * normal.cdf(0), abs=0.01)
    assert found == analysis.paired_bootstrap(first, second, seed=0)
    assert found != analysis.paired_bootstrap(first, second, seed=1)


@pytest.mark.parametrize(("kind", "score"), [("conllu", "las"), ("ptb", "f1")])
def test_two_systems(kind, score):
    found = report(kind, f"gold.{kind}")
    assert found["other"][score] == 100
    assert found["comparison"]["difference"] == pytest.approx(found[score] - 100)
    same = report(kind, f"system.{kind}")["comparison"]
    assert (same["difference"], same["interval"], same["p_value"]) == (0, [0, 0], 1)


def test_what_cannot_be_analysed():
    ccg = SAMPLES / "tiny.auto"
    assert "--by-label, --errors and a second" in run("evaluate", ccg, ccg, "--errors").err
    assert "standard input" in run("evaluate", "-", "gold.ptb", "system.ptb").err
    assert "--seed is for" in run("evaluate", "gold.ptb", "system.ptb", "--seed", "1").err
