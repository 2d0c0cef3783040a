import json
import pickle

import pytest
import spacy
from hypothesis import given
from hypothesis import strategies as st
from spacy.tokens import Doc, DocBin
from spacy.training import Example
from spacy.vocab import Vocab

from spacy_parsekit import ParsekitError, read_conllu
from spacy_parsekit.formats.conllu import DEPS, format_sentence, parse_sentence
from spacy_parsekit.grammar.enhanced import enhance
from spacy_parsekit.scoring.conll18 import score
from tests.cli.running import run
from tests.conllu_samples import (
    RICH,
    official_scores,
    saved,
    table,
    treebanks,
    trees,
    validation_errors,
    written,
)
from tests.pipelines import SAMPLES

LABELS = "nsubj nsubj:pass obj obl case fixed conj cc xcomp acl:relcl advcl mark advmod".split()  # noqa: SIM905


def sentence_of(words):
    """Return a sentence from words written as form/head/label, and perhaps /features."""
    rows = [f"{word}/_".split("/") for word in words.split()]
    lines = [f"{i} {r[0]} {r[0]} VERB _ {r[3]} {r[1]} {r[2]}" for i, r in enumerate(rows, 1)]
    text = " ".join(row[0] for row in rows)
    return parse_sentence(table("\n".join(["# sent_id = 1", f"# text = {text}", *lines])))


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("left/0/root because/4/case of/2/fixed rain/1/obl", {4: "1:obl:because_of"}),
        ("geht/0/root Über/3/case Land/1/obl", {3: "1:obl:über"}),
        ("went/0/root 2/3/case town/1/obl", {3: "1:obl"}),
        (
            "eat/0/root a/1/obj b/2/conj &/5/cc c/2/conj",
            {3: "1:obj|2:conj:and", 5: "1:obj|2:conj:and"},
        ),
        (
            "she/2/nsubj came/0/root and/5/cc was/5/aux:pass seen/2/conj",
            {1: "2:nsubj|5:nsubj:pass"},
        ),
        ("she/2/nsubj came/0/root he/4/nsubj left/2/conj", {1: "2:nsubj", 4: "2:conj"}),
        (
            "we/2/nsubj try/0/root start/2/xcomp run/3/xcomp",
            {1: "2:nsubj|3:nsubj:xsubj|4:nsubj:xsubj"},
        ),
        ("we/2/nsubj ask/0/root her/2/iobj go/2/xcomp", {1: "2:nsubj", 3: "2:iobj|4:nsubj:xsubj"}),
        (
            "boy/0/root who/3/nsubj/PronType=Int,Rel lived/1/acl:relcl",
            {1: "0:root|3:nsubj", 2: "1:ref"},
        ),
        ("book/0/root I/3/nsubj read/1/acl:relcl", {1: "0:root|3:obj"}),
    ],
)
def test_the_rules(words, expected):
    rows = enhance(sentence_of(words)).words
    assert {word: rows[word - 1][DEPS] for word in expected} == expected


@given(st.integers(1, 9).flatmap(trees), st.data())
def test_any_tree_gives_a_valid_graph(heads, data):
    def pick(choices):
        return data.draw(st.sampled_from(choices))

    words = (
        f"{pick(['in', 'Ü', '3', 'l’', 'a-b', '中'])}/{head}/{pick(LABELS) if head else 'root'}/"
        + pick(["_", "PronType=Rel", "PronType=Int"])
        for head in heads
    )
    assert validation_errors(format_sentence(enhance(sentence_of(" ".join(words))))) == ""


@given(st.tuples(treebanks("abbaab"), treebanks("abbaab")), st.data())
def test_scores_equal_the_official_scorers(pair, data):
    sides = [[parse_sentence(block) for block in text.strip().split("\n\n")] for text in pair]
    labels = st.sampled_from(["obl", "obl:in", "conj:and>obl", "conj>obl:in"])
    for sentence in (sentence for side in sides for sentence in side):
        heads = st.sampled_from(["1.1", *range(len(sentence.words) + 1)])
        for row in sentence.words:
            arcs = data.draw(st.lists(st.tuples(heads, labels), min_size=1, max_size=3))
            row[DEPS] = "|".join(f"{head}:{label}" for head, label in arcs)
    expected = official_scores(*("".join(map(format_sentence, side)) for side in sides))
    found = score(*sides)
    assert (found["elas"], found["eulas"]) == pytest.approx((expected["elas"], expected["eulas"]))


def test_ewt_from_its_gold_trees(shared):
    gold = shared / "data/ud/en_ewt/en_ewt-ud-dev.conllu"
    derived = run("convert", gold, "-", "--to", "conllu", "--enhanced").out
    elas = json.loads(run("evaluate", gold, "-", "--json", stdin=derived).out)["elas"]
    assert 98.8 < elas == round(100 * official_scores(gold.read_text("utf-8"), derived)["elas"], 2)


@pytest.fixture
def nlp():
    nlp = spacy.blank("en")
    nlp.add_pipe("parsekit_enhanced")
    return nlp


def parsed(nlp):
    words = ["We", "try", "\n", "swimming", "Go"]
    deps = ["nsubj", "ROOT", "dep", "xcomp", "ROOT"]
    return Doc(nlp.vocab, words, heads=[1, 1, 1, 1, 4], deps=deps)


def graph(doc):
    return [[(head.i, label) for head, label in token._.enhanced_heads] for token in doc]


def test_the_graph_is_on_the_doc_and_survives_saving_and_joining(nlp):
    doc = parsed(nlp)
    assert graph(doc) == [[]] * 5
    expected = [
        [(1, "nsubj"), (3, "nsubj:xsubj")],
        [(1, "root")],
        [],
        [(1, "xcomp")],
        [(4, "root")],
    ]
    assert graph(nlp(doc)) == expected
    stored = DocBin(store_user_data=True, docs=[doc]).to_bytes()
    assert graph(next(DocBin().from_bytes(stored).get_docs(Vocab()))) == expected
    assert graph(Doc.from_docs([doc, doc]))[5] == [(6, "nsubj"), (8, "nsubj:xsubj")]
    assert graph(pickle.loads(pickle.dumps(nlp))(parsed(nlp))) == expected
    assert "2:nsubj|3:nsubj:xsubj" in written([doc])
    assert validation_errors(written([doc])) == ""


def test_the_graph_follows_the_tree(nlp):
    doc = nlp(parsed(nlp))
    assert len(graph(doc)[0]) == 2
    doc[3].dep_ = "obj"
    assert graph(doc)[0] == [(1, "nsubj")]
    with doc.retokenize() as retokenizer:
        retokenizer.merge(doc[0:2])
    assert graph(doc)[2:] == [[(0, "obj")], [(3, "root")]]


def test_a_files_own_graph_is_read_and_can_be_replaced(nlp, tmp_path):
    first, second = read_conllu(saved(tmp_path, RICH), nlp.vocab)
    assert graph(first)[4:7] == [[(1, "obl")], [], []]  # the last two hang from an empty node
    assert graph(nlp(first))[4:7] == [[(1, "obl:zu")], [(6, "punct")], [(1, "conj")]]
    assert graph(nlp(second))[1] == [(2, "case"), (2, "det")]  # two words in one token
    assert "7.1" not in (text := written([first, second])) and validation_errors(text) == ""
    assert (
        run("convert", tmp_path / "sample.conllu", tmp_path / "a.spacy", "--enhanced").status == 0
    )
    assert run("convert", tmp_path / "a.spacy", "-", "--to", "conllu").out == text


def test_the_component_scores(nlp):
    reference = nlp(parsed(nlp))
    reference[3].dep_ = "obj"
    scores = nlp.evaluate([Example(parsed(nlp), reference)])
    assert scores["parsekit_elas"] == pytest.approx(2 * 3 / (4 + 5))


def test_what_cannot_be_enhanced(nlp):
    with pytest.raises(ParsekitError, match="Run a dependency parser"):
        nlp("Not parsed")
    assert len(nlp("")) == 0
    flags = "-", "--to", "conllu", "--enhanced"
    assert "UD trees" in run("convert", SAMPLES / "tiny.ptb", *flags).err
    assert "line 1: some words have no head" in run("convert", "-", *flags, stdin=table("1 a")).err
    assert "UD's labels" in run("parse", *flags, "--scheme", "spacy", stdin="Go.").err
