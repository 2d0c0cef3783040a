"""No input is lost or misread in silence, whatever the command."""

import io
import json
import tarfile
import zipfile

import pytest

from tests.cli.running import run
from tests.conllu_samples import RICH, saved, table, validation_errors

TREE = "(S (NP (NN Tea)) (VP (VBZ cools)))\n"
TWO_ROOTS = table("1 - _ P : _ 0 ROOT\n2 Tea _ N NN _ 3 SBJ\n3 cools _ V VBZ _ 0 ROOT")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("name", "text", "named"),
    [
        ("a.txt", "<!DOCTYPE html>\n<p>Tea cools.</p>", "HTML"),
        ("a.htm", "Tea <i>cools</i>.", "HTML"),
        ("a.txt", '<doc id="3">\nTea cools.\n</doc>', "XML"),
        ("a.txt", "{\\rtf1 Tea cools.}", "RTF"),
        ("a.csv", "1,Tea cools.", "CSV"),
        ("a.txt", "n\ttext\n1\tTea cools.", "TSV"),
        ("a.txt", '[\n  {"text": "Tea cools."}\n]', "JSON"),
        ("a.json", '{\n  "text": "Tea cools."\n}', "JSON"),
        ("a.txt", "ID=7\n(<L N NN NN Tea N>)", "--from auto"),
        ("a.txt", "(1 (2 Tea) (0 cools))", "--from ptb"),
        ("a.txt", f"# a batch\n{TREE}", "--from ptb"),
        ("a.txt", "#4:4.[9] S(theme:NP(Head:Na:雨)|Head:VA:下)#", "Sinica"),
    ],
)
def test_another_format_is_named_and_can_be_overruled(model, tmp_path, name, text, named):
    saved(tmp_path, text, name)
    result = run("parse", name, "-m", model)
    assert result.status == 2 and named in result.err and "--from text" in result.err
    assert run("parse", name, "-m", model, "--from", "text").status == 0


@pytest.mark.parametrize(
    "text",
    ["<b>Tea</b> cools.", "(a) Tea (hot) cools.", "# Tea\n\n1. Pour", "Yes,no\nTea, hot", "{Tea}"],
)
def test_prose_is_not_taken_for_another_format(model, text):
    result = run("parse", "-", "-m", model, stdin=text)
    assert (result.status, result.err) == (0, "") and "Tea" in result.out


def test_binary_files_are_named_whatever_reads_them(tmp_path):
    with zipfile.ZipFile("a.docx", "w") as archive:
        archive.writestr("word/document.xml", "Tea")
    with tarfile.open("a.tgz", "w:gz") as archive:
        archive.addfile(tarfile.TarInfo("a.ptb"), io.BytesIO())
    saved(tmp_path, "<html><body>Not found</body></html>", "a.ptb")
    for name, named in (("a.docx", "Word"), ("a.tgz", "tar archive"), ("a.ptb", "HTML")):
        for command in ("parse", "check", "draw", "trace"):
            assert named in run(command, name).err
    assert "Word" in run("check", "a.docx", "--from", "ptb").err


def test_a_folder_names_what_it_passes_over(model, tmp_path):
    for name in ("a.txt", "b.md", "licence-terms.txt", "README.txt", "c.html"):
        saved(tmp_path, f"File{name[0]}", name)
    result = run("parse", ".", "-m", model)
    assert "Filea" in result.out and "Filel" in result.out and "FileR" not in result.out
    assert "files b.md, c.html, README.txt. With --from" in result.err
    result = run("parse", ".", "-m", model, "--from", "text")
    assert "Fileb" in result.out and "files c.html, README.txt." in result.err
    saved(tmp_path, TREE, "d.parsed")
    assert run("convert", ".", "-", "--from", "ptb", "--to", "ptb").out == TREE


@pytest.mark.parametrize("text", ["<DOC>\n</DOC>\n", "(S (NN open)\n", ""])
def test_input_without_a_sentence_replaces_nothing(model, tmp_path, text):
    saved(tmp_path, text, "a.ptb")
    for name in ("old.ptb", "old.spacy"):
        old = saved(tmp_path, TREE, name)
        assert run("convert", "a.ptb", name, "--skip-invalid").status == 2
        assert run("parse", "a.ptb", "-m", model, "--to", "ptb", "-o", name).status == 2
        assert old.read_text() == TREE
    assert run("convert", "a.ptb", "-", "--to", "ptb").status == (2 if text else 0)
    assert run("check", "a.ptb").status == (1 if text else 0)


def test_a_treebank_on_standard_input_shows_its_format():
    result = run("convert", "-", "-", "--to", "ptb", stdin=f"# a batch\n{TREE * 900}")
    assert result.out == TREE * 900 and "passed over line 1 " in result.err


@pytest.mark.parametrize("name", ["a.conll", "a.dev"])
def test_conll_x_goes_by_its_own_rules(tmp_path, name):
    saved(tmp_path, TWO_ROOTS, name)
    assert run("check", name).status == 0
    system = TWO_ROOTS.replace("0\tROOT", "3\tP", 1).replace("SBJ", "SBJ:x")
    scores = json.loads(run("evaluate", name, "-", "--json", stdin=system).out)
    assert [scores[key] for key in ("uas", "conllx_uas", "conllx_las")] == [66.67, 100, 50]
    run("convert", name, "a.spacy")
    for source in (name, "a.spacy"):
        assert "roots" in run("convert", source, "b.conllu").err
        assert (tmp_path / "b.conllu").read_text() == TWO_ROOTS.replace("0\tROOT", "3\tdep", 1)
        run("convert", source, "b.conll")
        assert (tmp_path / "b.conll").read_text() == TWO_ROOTS


def test_sud_goes_by_its_own_rules(tmp_path):
    gold = table("1 Pour _ VERB _ _ 0 root@scrap\n2 tea _ NOUN _ _ 1 comp:obj")
    assert run("check", saved(tmp_path, gold)).status == 0
    system = gold.replace("comp:obj", "comp:obl").replace("@scrap", "")
    assert (
        json.loads(run("evaluate", "sample.conllu", "-", "--json", stdin=system).out)["sud_las"]
        == 50
    )


def test_conllu_plus_declares_its_columns_once(model, tmp_path):
    assert run("convert", saved(tmp_path, RICH), "a.conllup").status == 0
    declaration, _, rest = (tmp_path / "a.conllup").read_text().partition("\n")
    assert declaration.startswith("# global.columns = ID FORM") and rest == RICH
    for inputs in (["a.conllup"] * 2, ["sample.conllu"]):
        run("parse", *inputs, "-m", model, "-o", "b.conllup")
        output = (tmp_path / "b.conllup").read_text()
        assert output.startswith(declaration) and output.count(declaration) == 1
    assert not validation_errors(output)


@pytest.mark.parametrize(
    ("command", "flag"),
    [
        ("parse a.ptb --overwrite", "--overwrite"),
        ("parse a.ptb --shard-size 500000", "--shard-size"),
        ("parse a.ptb --text-field body", "--text-field"),
        ("convert a.ptb b.spacy --head-rules rules.txt", "--head-rules"),
        ("convert a.spacy b.ptb --function-tags", "--function-tags"),
        ("check a.spacy --encoding cp1252", "--encoding"),
        ("draw a.ptb --max-length 9", "--max-length"),
    ],
)
def test_a_flag_that_would_do_nothing_is_refused(tmp_path, command, flag):
    run("convert", saved(tmp_path, TREE, "a.ptb"), "a.spacy")
    result = run(*command.split())
    assert result.status == 2 and flag in result.err
