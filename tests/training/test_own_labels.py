"""A model gives back the tags and root labels of a treebank that has its own."""

import json

import pytest
import spacy
from spacy.tokens import DocBin

from spacy_parsekit import k_best, read_conllu
from spacy_parsekit.annotations.multiword import copy_words
from spacy_parsekit.training.corpus import corpus
from tests.cli.running import run
from tests.conllu_samples import columns, saved, table, validation_errors, written
from tests.pipelines import fit, trained, untrained

ROWS = """
    1 Give give {verb} _ 0 {first}
    2 up up {particle} _ 1 AuxV
    3 . . {stop} _ 1 AuxK

    1 Good good {adjective} _ 2 Atr
    2 night night {noun} _ 0 {second}
    3 . . {stop} _ 2 AuxK
"""
CLASSES = ("verb", "particle", "stop", "adjective", "noun")
TAG_SETS = {
    "own": ["v _", "prt _", "punct _", "adj _", "n _"],
    "one foreign": ["VERB _", "PRT _", "PUNCT _", "ADJ _", "NOUN _"],
    "coarse and fine": ["V VB", "T T", "Z Z:", "A AA", "N NN"],
}


def treebank(tags, first="Pred", second="ExD"):
    cells = dict(zip(CLASSES, TAG_SETS[tags], strict=True))
    return table(ROWS.format(**cells, first=first, second=second))


def learned(path, factory="parsekit_biaffine"):
    nlp = untrained(factory, tags=["pos", "tag", "morph", "lemma"])
    examples = list(corpus(path)(nlp))
    fit(nlp, examples)
    nlp.to_disk(path.parent / "model")
    return nlp, examples


@pytest.mark.parametrize(
    ("tags", "roots", "factory"),
    [
        ("own", ("Pred", "ExD"), "parsekit_biaffine"),
        ("one foreign", ("root", "ExD"), "parsekit_arc_standard"),
        ("coarse and fine", ("ROOT", "ROOT"), "parsekit_stack_pointer"),
    ],
)
def test_every_column_comes_back(tmp_path, tags, roots, factory):
    path = saved(tmp_path, text := treebank(tags, *roots))
    nlp, examples = learned(path, factory)
    parsed = run("parse", path, "-m", tmp_path / "model").out
    assert columns(parsed) == columns(text)
    scores = nlp.evaluate(examples)
    assert scores["parsekit_las"] == scores["parsekit_upos"] == 1
    for example in examples:
        assert example.reference.text in ("Give up.", "Good night.")
        doc = nlp(example.reference.text)
        assert [token.dep_ for token in doc if token.head == token] == ["ROOT"]
        assert [(t.pos_, t.tag_) for t in doc] == [(t.pos_, t.tag_) for t in example.reference]


# The words of "à" hang on one head, or one on the other; and "y" is a root with a dependent.
SHARED_TOKENS = table("""
    1 Vou ir VERB _ _ 0 root
    2-3 à
    2 a a ADP _ _ 4 case
    3 a o DET _ Definite=Def 4 det
    4 feira feira NOUN _ _ 1 obl

    1 Volto voltar VERB _ _ 0 root
    2-3 à
    2 a a ADP _ _ 3 case
    3 a ela PRON _ Person=3 1 obl
    4 antiga antigo ADJ _ _ 3 amod

    1-2 y
    1 il il PRON _ _ 2 nsubj
    2 va ir VERB _ _ 0 root
    3 bem bem ADV _ _ 2 advmod
""")


def test_words_that_share_a_token_come_back(tmp_path):
    nlp, examples = learned(path := saved(tmp_path, SHARED_TOKENS))
    assert columns(run("parse", path, "-m", tmp_path / "model").out) == columns(SHARED_TOKENS)
    assert nlp.evaluate(examples)["parsekit_blex"] == 1
    docs = [nlp(copy_words(example.reference)) for example in examples]
    assert columns(written(docs)) == columns(SHARED_TOKENS)
    for doc in docs:
        (trees,) = k_best(nlp, doc, 9)
        assert not validation_errors(written(tree.doc for tree in trees))


def test_every_one_of_the_best_trees_has_a_root_label_of_the_treebank(tmp_path):
    nlp, _ = learned(saved(tmp_path, treebank("own")))
    (trees,) = k_best(nlp, "Give up.", 9)
    roots = [row for row in columns(written(tree.doc for tree in trees)) if row[6] == "0"]
    assert {row[1] for row in roots} == {"Give", "up", "."}
    assert {row[7] for row in roots} <= {"Pred", "ExD"}


def test_training_scores_further_roots_as_evaluate_does(tmp_path):
    path = saved(tmp_path, treebank("own").replace("2\tAuxK", "0\tAuxK"), "a.conll")
    nlp, examples = learned(path)
    run("parse", path, "-m", tmp_path / "model", "-o", parsed := tmp_path / "b.conllu")
    scores = json.loads(run("evaluate", path, parsed, "--json").out)
    assert scores["las"] == round(100 * nlp.evaluate(examples)["parsekit_las"], 2) < 100


def test_another_model_writes_its_own_root_label(tmp_path):
    nlp = trained("parsekit_biaffine")
    docs = nlp.pipe(read_conllu(saved(tmp_path, treebank("own")), nlp.vocab))
    assert {row[7] for row in columns(written(docs)) if row[6] == "0"} == {"root"}


@pytest.mark.parametrize("tags", TAG_SETS)
def test_a_doc_that_was_stored_without_the_marks_is_written_as_it_was_read(tmp_path, tags):
    vocab = spacy.blank("xx").vocab
    docs = list(read_conllu(saved(tmp_path, text := treebank(tags)), vocab))
    for doc in docs:
        doc.user_data = {k: v for k, v in doc.user_data.items() if k[1] == "parsekit_conllu"}
    assert written(DocBin(store_user_data=True, docs=docs).get_docs(vocab)) == text
