import re

from tests.cli.running import run
from tests.conllu_samples import RICH, saved, table
from tests.pipelines import SAMPLES

CROSSING = table("1 a _ _ _ _ 3 obj\n2 b _ _ _ _ 0 root\n3 c _ _ _ _ 2 obj")


def figures(text):
    return dict(re.findall(r"(?m)^(\w[\w -]*?)  +(\S+)", text))


def test_a_sound_treebank_gets_its_statistics(tmp_path):
    outcome = run("check", saved(tmp_path, RICH + CROSSING))
    assert outcome.status == 0
    assert figures(outcome.out) == {
        "faults": "0",
        "sentences": "3",
        "words": "19",
        "multiword tokens": "2",
        "empty nodes": "1",
        "longest sentence": "9",
        "non-projective": "33.3%",
    }
    assert "obl 3" in outcome.out


def test_every_fault_is_listed_with_its_line(tmp_path):
    text = table("""
        1 a _ _ _ _ 9 obj
        2 b _ _ _ _ x obj

        # text = c e
        1 c _ NOUNN _ _ 0 root
        2 d _ _ _ Plural 1 root
    """)
    trees = saved(tmp_path, "(S (N a))\n(S (N b)\n", "b.ptb")
    outcome = run("check", saved(tmp_path, text), trees)
    assert outcome.status == 1
    assert re.findall(r"(\w+), line (\d+)", outcome.out) == [
        *(("conllu", line) for line in "125566"),
        ("ptb", "2"),
    ]


def test_every_format_is_counted(tmp_path):
    for name, labels in (("ptb", "phrase labels"), ("auto", "categories"), ("conllu", "relations")):
        run("convert", SAMPLES / f"tiny.{name}", tmp_path / "a.spacy")
        direct, packed = run("check", SAMPLES / f"tiny.{name}"), run("check", tmp_path / "a.spacy")
        assert (direct.status, packed.status) == (0, 0)
        assert labels in direct.out and labels in packed.out
        assert figures(direct.out)["words"] == figures(packed.out)["words"] != "0"


def test_a_missing_file_is_the_users_mistake(tmp_path):
    assert run("check", tmp_path / "gone.conllu").status == 2
