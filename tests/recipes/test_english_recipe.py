import subprocess
import sys
from random import Random

import spacy
from spacy.tokens import Doc, Span

from recipes.english import augmenting, masc, shortening
from recipes.english.sentences import Sentence, Tree, Word
from spacy_parsekit.components import english
from tests.pipelines import ROOT, SAMPLES, tiny_pretrained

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
    made = augmenting.contracted(full, Random(1))
    assert made == full._replace(forms=["We", "'d", "left"], spaces=[False, True, True])
    assert full.forms[1] == "had"


def test_labels_outside_penns_are_left_out():
    doc = Doc(spacy.blank("en").vocab, list(SENTENCE.forms), tags=["NN"] * 7)
    phrases = [(0, 7, "HEADING"), (0, 2, "NP"), (2, 3, "REF")]
    doc.spans["constituents"] = [Span(doc, *phrase) for phrase in phrases]
    made = masc.with_penn_labels(doc)
    assert [(s.start, s.end, s.label_) for s in made.spans["constituents"]] == [
        *((0, 7, "FRAG"), (0, 2, "NP"))
    ]
    assert not made.has_annotation("TAG")


def tiny_data(folder):
    def write(name, content):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(content, "utf-8")

    trees, brackets = ((SAMPLES / name).read_text("utf-8") for name in ("tiny.conllu", "tiny.ptb"))
    for split in ("train", "dev", "test"):
        write(f"ud/en_ewt/en_ewt-ud-{split}.conllu", trees * 4)
        write(f"ud/en_gum/en_gum-{split}.conllu", trees)
        write(f"ptb/masc/{split}/blog.mrg", brackets)
        write(f"ptb/masc/{split}/email.mrg", brackets)
    lines = [line[9:] for line in trees.split("\n") if line.startswith("# text = ")]
    write("text/en/sample.txt", "\n".join(lines * 4))
    return folder


def second_teacher():
    return english.load(scheme="spacy")


def test_the_recipe_makes_a_model_with_both_schemes(tmp_path, monkeypatch):
    model, steps = tmp_path / "model", "teacher label augment student bundle"
    command = [sys.executable, "-m", "recipes.english", tiny_data(tmp_path), *steps.split()]
    command += ["--folder", tmp_path / "run", "--target", model]
    command += ["--encoder", tiny_pretrained(tmp_path / "encoder")]
    command += ["--second-teacher", "tests.recipes.test_english_recipe:second_teacher"]
    command += ["--teacher-overrides", " --training.max_steps 120"]
    command += [
        "--overrides",
        " --training.max_steps 200 --components.parser.model.tok2vec.depth 1",
    ]
    subprocess.run(command, cwd=ROOT, check=True)
    monkeypatch.setattr(english, "MODEL", model)
    for scheme, label in ("ud", "obj"), ("spacy", "dobj"):
        nlp = english.load(scheme=scheme)
        doc = nlp(Doc(nlp.vocab, ["She", "has", "a", "bike", "."]))
        assert [token.dep_ for token in doc] == ["nsubj", "ROOT", "det", label, "punct"]
        assert doc.spans["constituents"][0].label_ == "S"
