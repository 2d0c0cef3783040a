"""Sample files of what goes wrong for the users of other parsers."""

import re

import spacy

from spacy_parsekit import read_conllu, read_ptb
from tests.cli.running import run


def test_a_faulty_treebank_is_named_and_leaves_no_output(shared, tmp_path):
    files = sorted((shared / "cases").glob("bad-*"))
    assert files
    for file in files:
        status, _, message = run("convert", file, tmp_path / "out.spacy")
        assert status == 2
        assert re.search(rf"{file.name}, line \d+", message)
        assert run("check", file).status == 1
    assert not list(tmp_path.iterdir())


def test_multiword_tokens_keep_the_text_and_the_bytes(shared, tmp_path):
    file = shared / "cases/multiword.conllu"
    texts = re.findall("^# text = (.*)", file.read_text("utf-8"), flags=re.MULTILINE)
    assert [doc.text for doc in read_conllu(file, spacy.blank("xx").vocab)] == texts
    run("convert", file, tmp_path / "docs.spacy")
    run("convert", tmp_path / "docs.spacy", tmp_path / "back.conllu")
    assert (tmp_path / "back.conllu").read_bytes() == file.read_bytes()


def test_five_spellings_of_one_tree(shared):
    docs = list(read_ptb(shared / "cases/wrappers.ptb", spacy.blank("en").vocab))
    assert (len(docs), len({doc[:]._.parse_string for doc in docs})) == (5, 1)
