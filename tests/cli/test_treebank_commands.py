import json
import shutil
from xml.etree import ElementTree

import conllu
import pytest

from tests.cli.running import run
from tests.pipelines import ROOT, SAMPLES

GOLD = "(S (NP (NN Ice)) (VP (VBZ melts)) (. .))\n(S (VP (VB Go) (PRT (RP on))))\n"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "gold.ptb").write_text(GOLD)


@pytest.mark.parametrize("kind", ["conllu", "ptb", "auto"])
def test_through_spacy_and_back(kind):
    source = SAMPLES / f"tiny.{kind}"
    assert run("convert", source, "a.spacy").status == 0
    direct = run("convert", source, "-", "--to", kind).out
    assert run("convert", "a.spacy", "-", "--to", kind).out == direct != ""
    assert set(json.loads(run("evaluate", source, "a.spacy", "--json").out).values()) == {100}


def test_convert_in_place_and_past_faults(tmp_path):
    (tmp_path / "a.ptb").write_text(f"(S (NN open)\n{GOLD}")
    result = run("convert", "a.ptb", "b.ptb")
    assert result.status == 2 and "a.ptb, line 1" in result.err
    assert not (tmp_path / "b.ptb").exists()
    assert "skipped a.ptb, line 1" in run("convert", "a.ptb", "a.ptb", "--skip-invalid").err
    assert (tmp_path / "a.ptb").read_text() == GOLD


def test_brackets_become_dependencies_but_not_the_reverse():
    first, _ = conllu.parse(run("convert", "gold.ptb", "-", "--to", "conllu").out)
    assert [(word["xpos"], word["head"]) for word in first] == [("NN", 2), ("VBZ", 0), (".", 2)]
    assert "parsekit parse" in run("convert", SAMPLES / "tiny.conllu", "a.ptb").err
    assert "--to" in run("convert", "gold.ptb", "a.xml").err


def test_a_folder_with_stray_files(tmp_path):
    (tmp_path / "README.txt").write_text("About")
    assert run("convert", ".", "-", "--to", "ptb").out == GOLD
    shutil.copy(SAMPLES / "tiny.conllu", tmp_path)
    assert "--from" in run("convert", ".", "-", "--to", "ptb").err
    assert run("convert", ".", "-", "--to", "ptb", "--from", "ptb").out == GOLD


@pytest.mark.parametrize(
    ("system", "f1", "note"),
    [
        (GOLD.replace("PRT", "ADVP").replace("(NP", "(X"), 83.33, ""),
        (GOLD.replace("(NP", "(X").replace("Go", "Run"), 66.67, "1 of 2 sentences mismatched"),
        ("\n" + GOLD.splitlines()[1], 100, "1 of 2 sentences skipped"),
        ("(())\n\n" + GOLD.splitlines()[1], 100, "1 of 2 sentences skipped"),
        (GOLD.replace("(VB Go) (PRT (RP on))", "(VB Goon)"), 90.91, "by character"),
    ],
)
def test_evaluating_brackets(system, f1, note):
    result = run("evaluate", "gold.ptb", "-", "--json", stdin=system)
    assert json.loads(result.out)["f1"] == f1
    assert note in result.err and bool(note) == bool(result.err)


def test_what_cannot_be_compared():
    assert "same text" in run("evaluate", "gold.ptb", "-", stdin=f"{GOLD}(S (UH Oh))").err
    assert "same text" in run("evaluate", "gold.ptb", "-", stdin="").err
    assert "like with like" in run("evaluate", "gold.ptb", SAMPLES / "tiny.conllu").err


def test_the_summary_of_evalbs_sample(shared):
    gold, system, params = (
        shared / f"data/scorers/evalb/sample.{x}" for x in ("gld", "tst", "prm")
    )
    table = run("evaluate", gold, system, "--evalb-params", params).out
    rows = {line.split("  ")[0]: line.split()[-2:] for line in table.splitlines()}
    assert rows["Recall"] == ["87.76", "81.25"]
    assert rows["Precision"] == ["90.53", "85.25"]
    assert rows["Exact match"] == ["52.94", "50.00"]
    assert rows["Tagging"] == ["98.15", "96.88"]
    assert rows["No crossing"] == ["94.12", "93.75"]
    assert (rows["Skipped sentences"], rows["Mismatched sentences"]) == (["2", "2"], ["5", "5"])
    assert rows["S"] == ["94.12", "96.97"]


def test_draw(model, tmp_path):
    assert run("draw", "gold.ptb", "-o", "a.svg", "--sentences", "2").status == 0
    shown = "".join(ElementTree.parse(tmp_path / "a.svg").getroot().itertext())
    assert "PRT" in shown and "Ice" not in shown
    assert run("draw", "-", "-m", model, "-o", "a.html", stdin="Ice melts.").status == 0
    assert (tmp_path / "a.html").read_text().count("<figure") == 1
    for args in (["-o", "a.png"], ["--sentences", "3"], ["--sentences", "0"], ["--layer", "ccg"]):
        assert run("draw", "gold.ptb", *args).status == 2


def test_init_does_not_overwrite_silently(tmp_path):
    config = tmp_path / "biaffine.cfg"
    assert run("init", "biaffine").status == run("init", "biaffine.cfg").status == 0
    config.write_text("mine")
    assert "--force" in run("init", "biaffine").err and config.read_text() == "mine"
    run("init", "biaffine", "--force")
    assert config.read_bytes() == (ROOT / "configs/biaffine.cfg").read_bytes()
    assert "biaffine" in run("init", "../other").err


def test_init_project(tmp_path):
    assert run("init", "project").status == 0
    for name in ("project.yml", "configs/biaffine.cfg", "samples/tiny.conllu"):
        assert (tmp_path / name).read_bytes() == (ROOT / name).read_bytes()
