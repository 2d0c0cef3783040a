"""What a treebank teaches comes back out, and the scores that training prints are a user's."""

import json
import random
from itertools import accumulate

import pytest
import spacy
from spacy.cli.train import train

from spacy_parsekit.training.corpus import corpus
from tests.cli.running import run
from tests.conllu_samples import RICH, columns, saved, table
from tests.pipelines import ROOT, SAMPLES, SMALL, fit

# Letters, the stop, and what parts words.
SCRIPTS = {
    "latin": ("abdeiklmnoprstuzçé", ".", " "),
    "cyrillic": ("абвгдеиклмнопрсту", "!", " "),
    "hebrew": ("אבגדהוזחטילמנסעקרשת", ".", " "),
    "devanagari": ("कखगचजटतदनपबमरलसह", "।", " "),
    "chinese": ("山水火木金土日月天人大小中上下手口心田石花鸟鱼马", "。", ""),
}
CLASSES = ("NOUN", "VERB", "ADJ", "ADP", "DET", "PUNCT")
# UPOS and XPOS.
TAG_SETS = {
    "universal": lambda tag: f"{tag} {tag[:3].lower()}",
    "own": lambda tag: f"{tag.lower()} _",
    "one foreign": lambda tag: f"{tag.replace('ADP', 'PRT')} _",
}
TOKENIZER = {"nlp": {"tokenizer": {"@tokenizers": "spacy_parsekit.Tokenizer.v1"}}}


class Language:
    """Random words, and sentences of them. A preposition and an article may be one token."""

    def __init__(self, script, tag_set, roots, seed):
        letters, self.stop, self.space = SCRIPTS[script]
        self.tags, self.roots, self.random = TAG_SETS[tag_set], roots, random.Random(seed)
        letters = self.random.sample(letters, len(letters))
        words = iter(a + b + c for a, b, c in zip(letters, letters[1:], letters[3:], strict=False))
        self.words = {tag: [next(words), next(words)] for tag in CLASSES[:-1]}
        # One token has letters for both its words, and one is too short for that.
        self.contractions = [next(words), letters[-1]]

    def word(self, tag, head, label, choice=None):
        choice = self.random.randrange(2) if choice is None else choice
        form, features = self.words[tag][choice], f"Number={('Sing', 'Plur')[choice]}"
        return f"{form} {form[:2]} {self.tags(tag)} {features} {head} {label}"

    def tokens(self):
        """Return a sentence's tokens, each as its text and its words' rows."""
        choice, root = self.random.randrange(2), 2
        if self.random.random() < 0.25:
            rows = [[self.word("ADJ", 2, "amod")], [self.word("NOUN", 0, self.roots[1])]]
        else:
            rows = [
                [self.word("NOUN", 2, "nsubj")],
                [self.word("VERB", 0, self.roots[0])],
                [self.word("ADP", 5, "case", choice), self.word("DET", 5, "det", choice)],
                [self.word("NOUN", 2, "obl")],
            ]
        rows.append([f"{self.stop} {self.stop} {self.tags('PUNCT')} _ {root} punct"])
        return [(self.contractions[choice] if own[1:] else own[0].split()[0], own) for own in rows]

    def sentence(self, spacing):
        """Return its text, and its CoNLL-U with the spaces given in one way, or in "none"."""
        tokens, lines, number = self.tokens(), [], 1
        gaps = [self.space] * (len(tokens) - 2) + ["", self.space]
        spelled = [text + gap for (text, _), gap in zip(tokens, gaps, strict=True)]
        for (text, rows), gap, start in zip(
            tokens, gaps, accumulate(map(len, spelled), initial=0), strict=False
        ):
            misc = {
                "marks": "_" if gap else "SpaceAfter=No",
                "offsets": f"start_char={start}|end_char={start + len(text)}",
                "none": "_",
            }[spacing]
            if rows[1:]:
                lines.append(f"{number}-{number + 1} {text} {'_ ' * 7}{misc}")
            for row in rows:
                lines.append(f"{number} {row} _ {'_' if rows[1:] else misc}")
                number += 1
        return "".join(spelled), table("\n".join(lines))


@pytest.mark.parametrize(
    ("seed", "script", "tag_set", "roots", "spacing"),
    [
        (1, "latin", "one foreign", ("root", "root"), "none"),
        (2, "cyrillic", "own", ("Pred", "ExD"), "offsets"),
        (3, "hebrew", "universal", ("root", "ExD"), "marks"),
        (4, "devanagari", "universal", ("main", "main"), "none"),
        (5, "chinese", "own", ("root", "root"), "none"),
    ],
)
def test_a_treebank_comes_back_from_its_raw_text(tmp_path, seed, script, tag_set, roots, spacing):
    language = Language(script, tag_set, roots, seed)
    texts, sentences = zip(*(language.sentence(spacing) for _ in range(20)), strict=True)
    nlp = spacy.blank("xx", config=TOKENIZER)
    nlp.add_pipe("parsekit_biaffine", config={**SMALL, "tags": ["pos", "tag", "morph", "lemma"]})
    fit(nlp, list(corpus(saved(tmp_path, "".join(sentences)), sentences_per_doc=5)(nlp)))
    nlp.to_disk(tmp_path / "model")
    parsed = run("parse", "-", "-m", tmp_path / "model", "--to", "conllu", stdin="".join(texts)).out
    assert columns(parsed) == columns("".join(sentences))


def trained_on(output, config, train_path, dev_path, steps):
    overrides = {
        "paths.train": str(train_path),
        "paths.dev": str(dev_path),
        "training.max_steps": steps,
        "training.eval_frequency": steps,
        "training.optimizer.learn_rate.warmup_steps": 1,
        "components.parser.model.tok2vec.hidden_width": 32,
    }
    train(ROOT / "configs" / config, output, overrides=overrides)
    return output / "model-last"


@pytest.mark.parametrize(
    ("config", "sample", "more", "names"),
    [
        ("biaffine.cfg", "tiny.conllu", RICH, {"words": "words", "las": "las", "upos": "upos"}),
        (
            "constituency.cfg",
            "tiny.ptb",
            "(S (NP (NNP Jo)) (VP (VBZ re-read) (NP (-LRB- -LRB-) (NN it) (-RRB- -RRB-))) (. .))\n",
            {"bracket_p": "precision", "bracket_r": "recall", "bracket_f": "f1"},
        ),
    ],
    ids=["conllu", "brackets"],
)
def test_training_prints_the_scores_of_parse_and_evaluate(tmp_path, config, sample, more, names):
    dev = saved(tmp_path, more + (SAMPLES / sample).read_text("utf-8"), sample)
    model = trained_on(tmp_path, config, SAMPLES / sample, dev, 20)
    printed = json.loads((model / "meta.json").read_text())["performance"]
    paragraphs = corpus(dev, sentences_per_doc=10)(spacy.blank("xx"))
    text = "\n\n".join(example.reference.text for example in paragraphs)
    run("parse", "-", "-m", model, "-o", parsed := tmp_path / f"parsed{dev.suffix}", stdin=text)
    scores = json.loads(run("evaluate", dev, parsed, "--json").out)
    for name in {*names, *(name for name in scores if f"parsekit_{name}" in printed)}:
        assert scores[names.get(name, name)] == round(100 * printed[f"parsekit_{name}"], 2), name
    assert 0 < min(scores[name] for name in names.values()) < 100


def test_training_says_what_it_found_and_guessed(tmp_path, capsys):
    rows = "1 Işık ışık noun _ _ 2 Sb\n2 yandı yan VERB _ _ 0 Pred\n3 . . PUNCT _ _ 2 AuxK"
    path = saved(tmp_path, table(rows) * 2)
    trained_on(tmp_path, "biaffine.cfg", path, path, 1)
    said = capsys.readouterr().err
    for part in (
        "2 sentences, with 6 words",
        "does not mark spaces (file sample.conllu)",
        "found by spaCy's rules",
        "learns sentences, dependencies, UPOS, lemmas.",
        "does not learn XPOS, features",
        "the tag noun, which UD lacks",
        "the label Pred",
        "Turkish case",
    ):
        assert said.count(part) == 1, part
    nlp = spacy.blank("xx")
    nlp.add_pipe("parsekit_biaffine", config=SMALL)
    nlp.initialize(lambda: corpus(path)(nlp))
    assert not capsys.readouterr().err


def test_a_tokenizer_learns_the_same_from_named_treebanks_as_from_the_corpus(tmp_path):
    path = saved(tmp_path, table("1 Go\n2 on\n3 etc.\n4 !\n\n1 A\n2 b\n3 -\n4 c\n5 ."))
    first, second = (spacy.blank("xx", config=TOKENIZER) for _ in range(2))
    first.tokenizer.initialize(lambda: corpus(path)(first))
    second.tokenizer.initialize(list, treebanks=str(path))
    assert first.tokenizer.conventions == second.tokenizer.conventions
    assert [token.text for token in second("b-c etc.!")] == ["b", "-", "c", "etc.", "!"]
