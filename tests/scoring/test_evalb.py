import json
import re
from collections import Counter

import nltk
import pytest
from hypothesis import assume, given

from spacy_parsekit.errors import InputError
from spacy_parsekit.formats.ptb import Block, parse_block
from spacy_parsekit.scoring.analysis import by_label
from spacy_parsekit.scoring.evalb import BracketScorer, read_parameters
from spacy_parsekit.trees import ConstituencyTree
from tests.cli.running import run
from tests.formats.brackets import bracketings
from tests.pipelines import SAMPLES


def trees(text):
    return parse_block(Block(1, text), "text", traces=True)


def test_the_rows_of_evalbs_sample(shared):
    folder = shared / "data/scorers/evalb"
    scorer = BracketScorer(read_parameters(folder / "sample.prm"))
    gold, system = ((folder / f"sample.{end}").read_text().splitlines() for end in ("gld", "tst"))
    for one, other in zip(gold, system, strict=True):
        scorer.add_sentence(*trees(one), *trees(f"(TOP {other})"))
    lines = (folder / "sample.rsl").read_text().splitlines()[3:27]
    for row, line in zip(scorer.evaluation.sentences, lines, strict=True):
        _, length, status, _, _, *counts, words, tags, _ = map(float, line.split())
        assert (row.length, row.status) == (length, ["valid", "mismatched", "skipped"][int(status)])
        assert [row.matched, row.gold, row.system, row.crossing] == counts
        assert (row.words, row.correct_tags) == (words * (not status), tags)


def brackets_by_nltk(text):
    tree = nltk.Tree.fromstring(text)
    leaves = [at for at in tree.treepositions("leaves") if tree[at] != ","]
    found = Counter()
    for at in tree.treepositions():
        if not isinstance(tree[at], str) and tree[at].height() > 2:
            under = tuple(i for i, leaf in enumerate(leaves) if leaf[: len(at)] == at)
            found[under, tree[at].label().replace("PRT", "ADVP")] += bool(under)
    return found


@given(bracketings(), bracketings())
def test_both_alignments_agree_with_counting_by_nltk(one, other):
    # Pad both to the same words, so that any two shapes can be compared.
    texts = [re.sub(r"\((VB|DT) \w+\)", "(NN a)", text) for text in (one, other)]
    texts[1] = texts[1].replace("(, ,)", "(NN a)")
    size = max(text.count("(NN a)") for text in texts)
    texts = [f"(S {text} {'(NN a)' * (size - text.count('(NN a)'))})" for text in texts]
    gold, system = map(brackets_by_nltk, texts)
    assume(size)
    scorer = BracketScorer()
    scorer.add_sentence(*trees(texts[0]), *trees(texts[1]))
    if "," not in one:
        scorer.add_text(trees(texts[0]), trees(texts[1]))
    expected = (gold & system).total(), gold.total(), system.total()
    assert {(r.matched, r.gold, r.system) for r in scorer.evaluation.sentences} == {expected}


def test_other_words_and_sentences_are_aligned_by_character():
    scorer = BracketScorer()
    scorer.add_text(
        trees("(S (NP (NN ice) (HYPH -) (NN cap)) (VP (VB melts)) (. .)) (S (VP (VB Go)))"),
        trees("(S (S (NP (NN ice-cap)) (VP (VB melts.))) (VP (NN Go)))"),
    )
    summary = scorer.evaluation.summary()
    assert (summary["precision"], summary["recall"], summary["tagging"]) == (0.8, 0.8, 0.2)
    assert by_label(scorer.evaluation.judged)["VP"].rates()["f1"] == 1


def test_a_gold_sentence_without_a_tree_is_left_out():
    scorer, (tree,) = BracketScorer(), trees("(S (VB Go))")
    scorer.add_text([ConstituencyTree(["Go"], ["VB"], []), tree], [tree, tree])
    assert scorer.evaluation.summary()["precision"] == 1


def test_parameters(tmp_path):
    path = tmp_path / "own.prm"
    path.write_text("# unlabelled\nLABELED 0\n")
    scorer = BracketScorer(read_parameters(path))
    scorer.add_sentence(*trees("(A (T a) (B (. .)))"), *trees("(C (T a) (D (. .)))"))
    assert scorer.evaluation.sentences[0].matched == 2
    path.write_text("LABELED 0\nEQ_LABEL A\n")
    with pytest.raises(InputError, match="line 2"):
        read_parameters(path)


@pytest.mark.parametrize(("word", "status"), [("'", "valid"), ("--", "mismatched")])
def test_a_quote_that_one_side_takes_for_a_possessive_is_put_back(tmp_path, word, status):
    path = tmp_path / "own.prm"
    path.write_text("DELETE_LABEL ''\nQUOTE_LABEL ''\nQUOTE_LABEL POS\n")
    gold = f"(S (NP (NP (NNS cats) (POS {word})) (NN toy) ('' {word})) (VP (VBZ rolls)))"
    system = f"(S (NP (NNS cats)) ('' {word}) (NP (NN toy) ('' {word})) (VP (VBZ rolls)))"
    for pair in ((gold, system), (system, gold)):
        scorer = BracketScorer(read_parameters(path))
        scorer.add_sentence(*trees(" ".join(pair)))
        (row,) = scorer.evaluation.sentences
        assert row.status == status
        assert (row.words, row.matched) == ((4, 2) if status == "valid" else (0, 0))


@pytest.mark.parametrize(
    "system",
    [
        "(S (NP (NN Ice) (SYM --)) (ADJP (VBZ melts)) (. .))",
        "(S (NP (, Ice) (: --)) (ADJP (VBZ melts)) (NN .))",
        "(S (NP (-NONE- *) (NN Ice) (SYM --)) (ADJP (VBZ melts)) (. .))",
    ],
)
def test_evaluate_names_other_punctuation_and_can_go_by_the_gold_tags(tmp_path, system):
    gold, right = tmp_path / "gold.ptb", "(S (VP (VB Go)))\n"
    gold.write_text(f"(S (NP (NN Ice)) (: --) (VP (VBZ melts) (NP (-NONE- *))) (. .))\n{right * 2}")
    system += f"\n{right}{right.replace('Go', 'Run')}"
    as_evalb = run("evaluate", gold, "-", "--json", stdin=system)
    other_words, other_punctuation = as_evalb.err.splitlines()
    assert json.loads(as_evalb.out)["f1"] == 100
    assert "1 of 3 sentences" in other_words and "3. Their words differ" in other_words
    assert ": 1. " in other_punctuation and "--gold-punctuation" in other_punctuation
    by_gold = run("evaluate", gold, "-", "--json", "--gold-punctuation", stdin=system)
    assert json.loads(by_gold.out)["f1"] == 80
    assert by_gold.err.splitlines() == [other_words]


def test_gold_punctuation_is_refused_for_dependencies():
    file = SAMPLES / "tiny.conllu"
    refusal = run("evaluate", file, file, "--gold-punctuation")
    assert refusal.status == 2 and "--gold-punctuation is for constituents" in refusal.err
