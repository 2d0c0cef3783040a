import subprocess
import sys
from collections import Counter
from importlib.util import find_spec
from random import Random

import numpy as np
import pytest
import spacy
import torch
from spacy.tokens import Doc

from recipes.english import doubts, gold, shortening, text, variants
from recipes.english.muon import orthogonalised
from recipes.english.sentences import Sentence, Tree, Word
from recipes.english.targets import Corpus
from spacy_parsekit import read_conllu
from spacy_parsekit.components.schemes import load_scheme
from spacy_parsekit.components.scorers import biaffine
from spacy_parsekit.parsers.dependency.graph import GraphTask
from spacy_parsekit.runtime.saved import SPACY_SCHEME
from tests.pipelines import ROOT, SAMPLES

NEEDED = ("en_core_web_trf", "en_core_web_lg", "spacy_lookups_data")
PAST = "Mood=Ind|Number=Sing|Person=3|Tense=Past|VerbForm=Fin"
TREE = Tree(
    [2, 4, 4, 0, 6, 4, 4],
    [
        Word("det", "DET", "DT", ""),
        Word("nsubj", "NOUN", "NN", "Number=Sing"),
        Word("advmod", "ADV", "RB", ""),
        Word("ROOT", "VERB", "VBD", PAST),
        Word("det", "DET", "DT", ""),
        Word("obj", "NOUN", "NN", "Number=Sing"),
        Word("punct", "PUNCT", ".", ""),
    ],
)
SENTENCE = Sentence(
    ["The", "clerk", "often", "carried", "the", "post", "."],
    [True] * 5 + [False] * 2,
    ["the", "clerk", "often", "carry", "the", "post", "."],
    TREE,
    TREE,
    [(0, 7, "S"), (0, 2, "NP"), (2, 3, "ADVP"), (3, 6, "VP"), (4, 6, "NP")],
)


def test_a_headline_is_in_the_present_and_has_no_articles():
    made = shortening.headline(SENTENCE, 3, Random(0))
    assert " ".join(made.forms).title() == "Clerk Carries Post"
    assert made.ud.heads == [2, 0, 2] and made.ud.words[1].tag == "VBZ"
    assert made.phrases == [(0, 3, "S"), (0, 1, "NP"), (1, 3, "VP"), (2, 3, "NP")]


def test_a_command_is_a_clause_without_a_subject():
    made = shortening.command(SENTENCE, 3, Random(0))
    assert made.forms == ["Carry", "the", "post", "."]
    assert made.ud.heads == [0, 3, 1, 1] and "Mood=Imp" in made.ud.words[0].morph
    assert made.phrases == [(0, 4, "S"), (0, 3, "VP"), (1, 3, "NP")]


def test_a_question_opens_with_do():
    made = shortening.question(SENTENCE, 3, Random(3))
    assert made.forms == ["Does", "the", "clerk", "carry", "the", "post", "?"]
    assert made.ud.heads == made.spacy.heads == [4, 3, 4, 0, 6, 4, 4]
    assert [word.tag for word in made.ud.words][:4] == ["VBZ", "DT", "NN", "VB"]
    assert made.phrases == [(0, 7, "SQ"), (1, 3, "NP"), (3, 6, "VP"), (4, 6, "NP")]


def made_of(text, heads, phrases):
    """Each word is form/dep/pos/tag, and its own lemma."""
    forms, *labels = zip(*(word.split("/") for word in text.split()), strict=True)
    tree = Tree(heads, [Word(*own, "") for own in zip(*labels, strict=True)])
    return Sentence([*forms], [True] * len(forms), [*forms], tree, tree, phrases)


def test_a_noun_that_is_also_a_verb_is_given_to_verbs_that_take_either():
    def going(verb, rest, heads):
        length = 2 + len(heads)
        phrases = [(0, length, "S"), (0, 1, "NP"), (1, length, "VP")]
        return made_of(f"we/nsubj/PRON/PRP {verb}/ROOT/VERB/VBP {rest}", [2, 0, *heads], phrases)

    to = "to/case/ADP/IN"
    sentences = [
        *[going("go", f"{to} camp/obl/NOUN/NN", [4, 2])] * 11,
        *[going("like", "to/mark/PART/TO camp/xcomp/VERB/VB", [4, 2])] * 11,
        going("like", f"{to} Oslo/obl/PROPN/NNP", [4, 2]),
        going("row", f"{to} the/det/DET/DT isles/obl/NOUN/NNS", [5, 5, 2]),
    ]
    made = [*shortening.with_bare_goals(sentences, Random(0))]
    found = {(one.lemmas[1], one.lemmas[3], one.ud.words[3].tag) for one in made}
    assert found == {("go", "camp", "NN"), ("like", "camp", "VB"), ("row", "camp", "NN")}
    assert made[-1].ud.words[3] == Word("obl", "NOUN", "NN", "Number=Sing")
    assert sentences[-1].forms[-1] == "isles"


def test_a_contraction_keeps_its_labels_and_loses_its_space():
    full = made_of("We/nsubj/PRON/PRP had/aux/AUX/VBD left/ROOT/VERB/VBN", [3, 3, 0], [])
    made = variants.contracted(full, Random(1))
    assert made == full._replace(forms=["We", "'d", "left"], spaces=[False, True, True])
    assert full.forms[1] == "had"


@pytest.mark.parametrize(
    ("rest", "heads", "lemma"),
    [
        ("aux/AUX/VBZ been/cop/AUX/VBN fun/ROOT/ADJ/JJ", [4, 4, 4, 0], "have"),
        ("aux/AUX/VBZ being/aux:pass/AUX/VBG sold/ROOT/VERB/VBN", [4, 4, 4, 0], "'s"),
        ("aux:pass/AUX/VBZ sold/ROOT/VERB/VBN", [3, 3, 0], "'s"),
    ],
)
def test_the_clitic_of_a_perfect_is_a_form_of_have(rest, heads, lemma):
    sentence = made_of(f"It/nsubj/PRON/PRP 's/{rest}", heads, [])
    assert variants.tidied(sentence).lemmas[1] == lemma


def test_soft_targets_give_the_cross_entropy_of_both_choices():
    torch.manual_seed(0)
    task, scorer = GraphTask(biaffine()), biaffine()(8, 3)
    objective = doubts.SoftArcObjective(task, task.layers[0], {task.name: scorer}, None)
    batch = Corpus([Sentence(["a", "b", "c"], [True] * 3)]).batch(np.array([0]))
    vectors, heads, labels = torch.randn(1, 3, 8), np.array([2, 0, 2]), np.array([0, -1, 1])
    shares = np.array([[3, 0.25, 0, 0], [0, 0, 0, 0], [0, 0, 2, 0.5]], dtype=np.float16)
    soft = objective.loss(vectors, batch, [doubts.SoftArcs(heads, labels, shares)])
    arcs, score_labels = scorer(vectors, batch)
    arcs = arcs[0].masked_fill(torch.eye(4, dtype=torch.bool)[1:], -1e9).log_softmax(-1)
    relations = score_labels(torch.tensor(heads)[None])[0].log_softmax(-1)
    expected = 0.75 * arcs[0, 2] + 0.25 * arcs[0, 3] + arcs[1, 0] + arcs[2, 2]
    expected += relations[0, 0] + 0.5 * relations[2, 1] + 0.5 * relations[2, 2]
    assert soft.item() == pytest.approx(-expected.item(), abs=1e-4)


def test_of_two_nouns_with_one_plural_a_far_rarer_one_is_dropped():
    nouns = ["ax", "axe", "cookie", "cooky", "gnu", "pixie", "pixy", "tors", "torse"]
    counts = Counter(ax=5, axe=30, cookie=90, cooky=2, tors=1)
    assert text.usual_spellings(nouns, counts) == [
        *("ax", "axe", "cookie", "gnu", "pixie", "pixy", "tors")
    ]


def test_a_no_break_space_of_a_treebank_is_no_word(tmp_path):
    (path := tmp_path / gold.CORPORA["ewt"].format("dev")).parent.mkdir(parents=True)
    path.write_text(
        "# text = Ice\xa0melts\n"
        "1\tIce\tice\tNOUN\tNN\t_\t2\tnsubj\t_\tSpacesAfter=\\u00A0\n"
        "2\tmelts\tmelt\tVERB\tVBZ\t_\t0\troot\t_\t_\n\n",
        "utf-8",
    )
    assert len(next(read_conllu(path, spacy.blank("en").vocab))) == 3
    (sentence,) = gold.read(tmp_path, "ewt", "dev")
    assert (sentence.forms, sentence.lemmas) == (["Ice", "melts"], ["ice", "melt"])
    assert sentence.ud.heads == [2, 0] and sentence.spaces[0]


def test_labels_outside_penns_are_left_out():
    phrases = [(0, 7, "HEADING"), (0, 2, "NP"), (2, 3, "REF")]
    mapped = gold.with_penn_labels(SENTENCE._replace(phrases=phrases))
    assert mapped.phrases == [(0, 7, "FRAG"), (0, 2, "NP")]


@pytest.mark.parametrize("shape", [(8, 20), (20, 8)])
def test_muon_comes_near_the_orthogonal_factor_of_the_svd(shape):
    matrix = np.random.default_rng(0).standard_normal(shape, dtype=np.float32)
    left, _, right = np.linalg.svd(matrix, full_matrices=False)
    values = left.T @ orthogonalised(torch.from_numpy(matrix)).numpy() @ right.T
    np.testing.assert_allclose(values, np.eye(8), atol=0.35)


def tiny_data(folder):
    def write(name, content):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(content, "utf-8")

    trees, brackets = ((SAMPLES / name).read_text("utf-8") for name in ("tiny.conllu", "tiny.ptb"))
    for split in ("train", "dev", "test"):
        write(gold.CORPORA["ewt"].format(split), trees * 4)
        write(gold.CORPORA["gum"].format(split), trees)
        write(f"ptb/masc/{split}/blog.mrg", brackets)
        write(f"ptb/masc/{split}/email.mrg", brackets)
    lines = [line[9:] for line in trees.split("\n") if line.startswith("# text = ")]
    for genre in text.SHARES:
        write(f"text/en/{genre}-sample.txt", "\n".join(lines))
    return folder


@pytest.mark.skipif(not all(map(find_spec, NEEDED)), reason=f"needs {', '.join(NEEDED)}")
def test_the_recipe_makes_a_model_with_both_schemes(tmp_path):
    model, steps = tmp_path / "model", "features teacher label student splitter bundle test"
    command = [sys.executable, "-m", "recipes.english", tiny_data(tmp_path), *steps.split()]
    command += ["--folder", tmp_path / "run", "--target", model, "--cores", "1", "--words", "2000"]
    command += ["--teacher-steps", "60", "--student-steps", "300", "--splitter-steps", "60"]
    subprocess.run(command, cwd=ROOT, check=True)
    nlp = spacy.load(model)

    def labels():
        return [token.dep_ for token in nlp(Doc(nlp.vocab, ["She", "has", "a", "bike", "."]))]

    assert labels() == ["nsubj", "ROOT", "det", "obj", "punct"]
    load_scheme(nlp.get_pipe("parser"), model / SPACY_SCHEME)
    assert labels() == ["nsubj", "ROOT", "det", "dobj", "punct"]
