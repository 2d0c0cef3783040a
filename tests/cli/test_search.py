import json

import pytest

from tests.cli.running import run
from tests.conllu_samples import RICH, saved, table, validation_errors
from tests.pipelines import SAMPLES

TREES = "(S (NP-SBJ (NN Ice) (-LRB- -LRB-)) (VP (VBZ melts)))\n(S (VP (VB Go) (NP (NN home))))\n"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saved(tmp_path, RICH, "a.conllu")
    saved(tmp_path, TREES, "a.ptb")


def test_a_count_is_of_distinct_nodes_and_a_listing_of_each_choice_of_names():
    assert run("search", "{} >obl {}=o", "a.conllu", "--count").out == "2\n"
    lines = run("search", "{} >obl {}=o", "a.conllu").out.splitlines()
    assert [line.split("=")[-1] for line in lines] == ["Markt", "feira", "20 000"]
    assert lines[0].split()[:4] == ["1", "Jo", "[[fährt]]", "zu"]
    assert len({line.index("[[") for line in lines}) == 1
    assert run("search", "NP < VP", "a.ptb", "--count") == (0, "0\n", "")


def test_frequencies():
    def counted(pattern, file, what):
        return run("search", pattern, file, "--frequencies", what).out

    assert counted("{} >case {}=c", "a.conllu", "c.lemma") == "1\ta\n1\tcom\n1\tzu\n"
    assert counted("{} < {upos:NOUN}", "a.conllu", "label") == "2\tcase\n2\tdet\n"
    assert counted("__ > __=up", "a.ptb", "up.label").startswith("2\tNN\n2\tNP\n2\tS\n")
    assert "no lemma" in run("search", "NP", "a.ptb", "--frequencies", "lemma").err


def test_jsonl():
    assert json.loads(run("search", "VP < NP=o", "a.ptb", "--to", "jsonl").out) == {
        "source": "a.ptb",
        "line": 2,
        "sentence": 2,
        "words": ["Go", "home"],
        "match": {"start": 0, "end": 2, "text": "Go home", "tag": "VB", "label": "VP"},
        "named": {"o": {"start": 1, "end": 2, "text": "home", "tag": "NN", "label": "NP"}},
    }


def test_the_matching_sentences_keep_their_bytes(tmp_path):
    assert run("search", "{word:dem}", "a.conllu", "-o", "b.conllu").status == 0
    assert (tmp_path / "b.conllu").read_text("utf-8") == RICH[: RICH.index("\n\n") + 2]
    found = run("search", 'NP-SBJ << "("', "a.ptb", "--to", "ptb", "--function-tags")
    assert found.out == TREES.splitlines(True)[0]


@pytest.mark.parametrize(
    ("kind", "pattern"), [("conllu", "{} >det {}"), ("ptb", "NP"), ("auto", "NP")]
)
def test_a_docbin_gives_what_its_treebank_does(kind, pattern):
    run("convert", SAMPLES / f"tiny.{kind}", "a.spacy")
    assert (
        run("search", pattern, "a.spacy").out
        == run("search", pattern, SAMPLES / f"tiny.{kind}").out
        != ""
    )


def test_text_is_parsed_first(model, corpus):
    assert run("search", "{word:Line} > {}", corpus, "-m", model, "--count").out == "120\n"
    assert run("search", "S", "a.conllu", "-m", model, "--count").out == "2\n"
    found = run("search", "{word:/w1.?/}", corpus, "-m", model, "--to", "conllu").out
    assert found.count("# text") == 11 and validation_errors(found) == ""
    flags = "-m", model, "--count", "--skip-invalid"
    skipped = run("search", "S", "-", *flags, stdin="Take poison.\n\nGo.")
    assert skipped.out == "1\n" and "line 1" in skipped.err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["NP", "a.conllu"], "Tregex searches constituents. To parse its words, name a --model"),
        (["{}", "a.ptb"], "Semgrex searches dependencies"),
        (["NP <", "a.ptb"], "\n  NP <\n      ^"),
        (["NP", "a.ptb", "--to", "conllu"], "writes no conllu"),
        (["NP", "a.ptb", "--count", "--to", "ptb"], "only one"),
        (["NP=a", "a.ptb", "--frequencies", "b.text"], "The pattern names a"),
        (["{}", "a.conllu", "--head-rules", "rules"], "--head-rules is for Tregex"),
        (["NP", "a.ptb", "--max-length", "3"], "are for parsing"),
        (["{}", "a.conllu", "bad.conllu"], "bad.conllu, line 1"),
    ],
)
def test_mistakes_leave_no_output(arguments, cause, tmp_path):
    saved(tmp_path, table("1 a _ _ _ _ 7 root"), "bad.conllu")
    result = run("search", *arguments, "-o", "out.txt")
    assert result.status == 2 and cause in result.err
    assert not (tmp_path / "out.txt").exists()


def test_sentences_without_a_tree_are_named():
    result = run("search", "{} > {}", "-", "--from", "conllu", "--count", stdin=table("1 a\n2 b"))
    assert result.out == "0\n" and "1 sentence(s) without a tree" in result.err
