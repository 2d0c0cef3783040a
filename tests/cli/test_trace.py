import re

import pytest

from tests.cli.running import run
from tests.pipelines import SAMPLES, trained


def conllu(words, heads, labels=None):
    labels = labels or ["dep" if head != 0 else "root" for head in heads]
    rows = enumerate(zip(words.split(), heads, labels, strict=True), 1)
    return "".join(f"{n}\t{w}\t_\t_\t_\t_\t{h}\t{label}\t_\t_\n" for n, (w, h, label) in rows)


def table(out):
    return [re.split(r"\s{2,}", line) for line in out.splitlines() if line[:1].isdigit()]


def test_the_textbook_sentence():
    labels = ["root", "iobj", "det", "compound", "obj"]
    tree = conllu("book me the morning flight", [0, 1, 5, 5, 1], labels)
    rows = table(run("trace", "-", "--from", "conllu", stdin=tree).out)
    assert [row[3] for row in rows] == [
        *("SHIFT", "SHIFT", "RIGHT-ARC(iobj)", "SHIFT", "SHIFT", "SHIFT"),
        *("LEFT-ARC(compound)", "LEFT-ARC(det)", "RIGHT-ARC(obj)", "RIGHT-ARC(root)"),
    ]
    assert rows[2] == ["3", "[ROOT book me]", "[the morning flight]", rows[2][3], "book -> me"]
    assert rows[-1][-1] == "ROOT -> book"


def test_a_crossing_arc_is_lifted_aloud():
    tree = conllu("talks start on pay", [2, 0, 1, 3])
    out = run("trace", "-", "--from", "conllu", stdin=tree).out
    assert "Lifted: on." in out
    assert "start -> on" in out


def test_a_missing_head_is_named():
    status, _, err = run("trace", "-", "--from", "conllu", stdin=conllu("go on", [0, "_"]))
    assert (status, "line 1: word 2 has no head" in err) == (2, True)


def test_brackets():
    tree = "(S (VP (VB Give) (NP (PRP me)) (NP (DT the) (NN key))))"
    rows = table(run("trace", "-", "--from", "ptb", stdin=tree).out)
    assert [row[3:] for row in rows if row[3] != "SHIFT"] == [
        ["REDUCE-UNARY(NP)", "NP -> me"],
        ["REDUCE-BINARY(*)", "* -> Give NP"],
        ["REDUCE-BINARY(NP)", "NP -> the key"],
        ["REDUCE-BINARY(VP)", "VP -> * NP"],
        ["REDUCE-UNARY(S)", "S -> VP"],
    ]


@pytest.mark.parametrize(
    ("factory", "sample", "wrong"),
    [
        ("parsekit_arc_standard", "tiny.conllu", conllu("The ice melts .", [0, 1, 1, 1])),
        ("parsekit_shift_reduce", "tiny.ptb", "(S (DT The) (VP (NN ice) (VBZ melts)) (. .))"),
    ],
)
def test_a_parser_is_compared_with_the_oracle(factory, sample, wrong, tmp_path):
    trained(factory).to_disk(tmp_path)
    out = run("trace", SAMPLES / sample, "--model", tmp_path).out
    assert out.count("The parser made the oracle's moves.") >= 0.8 * out.count("\nstep ") > 0
    out = run("trace", "-", "--from", sample[5:], "--model", tmp_path, stdin=wrong).out
    assert "The parser left the oracle at step 3." in out


def test_a_model_without_moves_is_refused(model):
    status, _, err = run("trace", SAMPLES / "tiny.ptb", "--model", model)
    assert (status, "parsekit_shift_reduce" in err) == (2, True)
