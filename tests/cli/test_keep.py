"""`parse --keep` changes only the cells that are _."""

import json
from random import Random

import pytest

from tests.cli.running import run
from tests.conllu_samples import RICH, saved, table

ENGLISH = table("""
    # text = She saw the man  with a telescope.
    1 She her PRON PRP Case=Acc 2 odd
    2 saw saw NOUN VBD Tense=Past 0 Pred
    3 the the det _ sg|def 4 det
    4 man man NOUN NN Number=Sing 2 obj
    5 with with P IN x 7 case
    6 a a DET DT Definite=Ind 7 det
    7 telescope telescope NOUN NN Number=Sing 1 nmod SpaceAfter=No
    8 . . PUNCT . _ 2 punct
""")


def words(text):
    return [row for line in text.splitlines() if (row := line.split("\t"))[0].isdigit()]


@pytest.mark.parametrize("rate", [0, 0.3, 0.7, 1])
def test_given_cells_stay_and_the_others_are_filled(tmp_path, rate):
    random, lines = Random(0), [line.split("\t") for line in (ENGLISH * 20).splitlines()]
    for row in lines:
        row[2:8] = ["_" if random.random() < rate else cell for cell in row[2:8]]
    text = "".join("\t".join(row) + "\n" for row in lines)
    parsed = run("parse", saved(tmp_path, text), "--keep").out
    for given, row in zip(words(text), words(parsed), strict=True):
        assert all(old in ("_", new) for old, new in zip(given[:8], row, strict=False))
        assert "_" not in row[2:5] + row[6:8]
    run("convert", saved(tmp_path, parsed), "-", "--to", "conllu").out.index("telescope")
    if rate == 1:
        assert parsed == run("parse", saved(tmp_path, text)).out
    lines = run("parse", saved(tmp_path, text), "--keep", "--to", "jsonl").out.splitlines()
    tokens = [token for line in lines for token in json.loads(line)["tokens"]]
    assert [(t["lemma"], t["pos"], str(t["head"])) for t in tokens] == [
        (row[2], row[3], row[6]) for row in words(parsed)
    ]


def test_any_parser_keeps_a_whole_tree_with_its_enhanced_graph(model, tmp_path):
    assert run("parse", saved(tmp_path, RICH), "--keep", "-m", model).out == RICH


@pytest.mark.parametrize(
    ("name", "flags", "message"),
    [
        ("a.conllu", (), "cannot keep the given heads"),
        ("a.conllu", ("--from", "text"), "--keep is for conllu"),
        ("a.conllu", ("--k-best", 2), "not both"),
    ],
)
def test_what_cannot_be_kept_is_refused(model, tmp_path, name, flags, message):
    path = saved(tmp_path, table("1 Ice _ _ _ _ 2\n2 melts"), name)
    status, _, err = run("parse", path, "--keep", "-m", model, *flags)
    assert status == 2 and message in err
