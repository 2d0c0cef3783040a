"""The senter, on a made-up treebank that has no line ends, lists or abbreviations."""

import random
import textwrap
from collections import Counter
from functools import cache

import numpy as np
import pytest
import spacy
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from spacy.tokens import Doc
from spacy.training import Example
from spacy.util import fix_random_seed

from spacy_parsekit.errors import InputError
from spacy_parsekit.kernels.cpu import int8_instructions
from spacy_parsekit.kernels.spellings import with_usage
from spacy_parsekit.networks.batch import Batch
from spacy_parsekit.networks.senter import Senter
from spacy_parsekit.parsers.senter.augmenting import Augmenter, Word
from spacy_parsekit.parsers.senter.boundaries import score_starts
from spacy_parsekit.parsers.senter.line_features import line_rows
from spacy_parsekit.parsers.senter.running_text import RunningText, Sample
from spacy_parsekit.parsers.senter.word_usage import UsageCounts, learn_usage
from spacy_parsekit.runtime import encoders
from spacy_parsekit.text.doc_batch import DocBatch
from spacy_parsekit.text.table import LINE, NOTHING, PARAGRAPH, SPACE, SpellingTable
from spacy_parsekit.text.word_types import Spellings, WordTypes
from spacy_parsekit.training.gold import Reference
from tests.runtime.test_layers import parameters_of

NLP = spacy.blank("xx")
NOUNS = ["river", "garden", "window", "teacher", "basket", "engine", "letter", "mountain"]
VERBS = ["follows", "carries", "paints", "watches"]
PLACES = ["Oslo", "Lima", "Kyoto", "Quito"]


def made_up(choose):
    words = ["The", choose.choice(NOUNS), choose.choice(VERBS), "the", choose.choice(NOUNS)]
    for _ in range(choose.randrange(3)):
        words += choose.choice([["in", choose.choice(PLACES)], ["of", "a", choose.choice(NOUNS)]])
    return [*words, "."]


def treebank(size):
    choose, examples = random.Random(0), []
    for words in (made_up(choose) for _ in range(size)):
        spaces = [True] * (len(words) - 2) + [False, False]
        gold = Doc(NLP.vocab, words, spaces, sent_starts=[True] + [False] * (len(words) - 1))
        examples.append(Example(Doc(NLP.vocab, words, spaces), gold))
    return Reference(examples, max_length=100, split_long=False)


def initialized(reference, plain_text=None):
    fix_random_seed(0)
    senter, running_text = Senter(16), RunningText()
    if plain_text:
        running_text.add_plain_text(plain_text)
    running_text.add(reference.text, reference.starts, reference.column)
    senter.initialize(Counter(reference.text.forms.words()), running_text.finish())
    return senter, running_text


@cache
def trained():
    (senter, running_text), batch = initialized(treebank(150)), treebank(1)
    optimizer = torch.optim.Adam(senter.train().parameters(), 0.02, fused=True)
    for step in range(300):
        optimizer.param_groups[0]["lr"] = 0.02 * (1 - step / 300)
        senter.loss(running_text.sample(batch.text, batch.starts)).backward()
        optimizer.step()
        optimizer.zero_grad()
    return senter.eval()


def scores_of(senter, *texts, int8=False):
    twin = encoders.Senter(parameters_of(senter, int8))
    return score_starts(DocBatch([*map(NLP, texts)], SpellingTable([twin.terms])), twin)


def torch_scores(senter, text):
    """Score each word in the window that decides on it."""
    words, (window, margin) = DocBatch([NLP(text)]), senter.window.tolist()
    sample = Sample(WordTypes.of(words.forms.words()), words.gaps(), None, None, None)
    scores, step = [], window - 2 * margin
    for start in range(0, len(words), step):
        first, end = max(start - margin, 0), min(start + step + margin, len(words))
        batch = Batch(sample.forms, np.array([first]), np.array([end - first]), torch.device("cpu"))
        log_odds = [0, *senter.log_odds(sample, batch)[0][0].tolist()]
        scores += log_odds[start - first :][:step]
    return scores


def spelling_rows(words, usage):
    keys, codes = map(np.asarray, usage)
    return with_usage(Spellings(words).senter_rows, keys.astype(np.int64), codes).T


@pytest.mark.parametrize(
    ("sentences", "between"),
    [
        (["The river paints the basket in Lima.", "The engine follows the letter."], " "),
        (["Mountain Garden", "The teacher carries the letter."], "\n"),
        (["1. The river paints the basket.", "2. The engine follows the letter."], "\n"),
        (["- garden in Oslo", "- window", "- basket of a teacher"], "\n"),
        (["The river paints the basket of a mountain in\nLima of a teacher in Oslo."], ""),
    ],
)
def test_it_learns_layouts_that_its_treebank_lacks(sentences, between):
    scores = scores_of(trained(), between.join(sentences))
    lengths = [len(DocBatch([NLP(sentence)])) for sentence in sentences]
    assert np.flatnonzero(scores > 0).tolist() == np.cumsum(lengths)[:-1].tolist()


@pytest.mark.parametrize("int8", [False, True] if int8_instructions() else [False])
def test_the_twin_agrees_with_torch(int8):
    choose = random.Random(1)
    long = "".join(" ".join(made_up(choose)) + choose.choice("  \n") for _ in range(300))
    # Training puts a gap after a text's last word, so these do too.
    texts = ["", "The ", long, "\n", "- river\n  - garden\n\nThe end\n", ""]
    expected = [score for text in texts for score in torch_scores(trained(), text)]
    assert np.ptp(expected) > 5
    found = scores_of(trained(), *texts, int8=int8)
    np.testing.assert_allclose(found, expected, atol=0.5 if int8 else 1e-3)


def test_a_text_is_scored_the_same_beside_others():
    texts = ["The river\npaints the basket", "  A far longer line than either of those\nis here."]
    alone = np.concatenate([scores_of(trained(), text) for text in texts])
    np.testing.assert_allclose(scores_of(trained(), *texts), alone, atol=1e-4)


def starts_of(words, spaces):
    twin = encoders.Senter(parameters_of(trained(), False))
    text = DocBatch([Doc(NLP.vocab, words, spaces)], SpellingTable([twin.terms]))
    return score_starts(text, twin)


@pytest.mark.parametrize("terminal", "。।؟！።")
@pytest.mark.parametrize("is_spaced", [True, False])
def test_a_terminal_that_training_never_showed_ends_a_sentence(terminal, is_spaced):
    words = ["山", "很", "高", terminal, "”", "水", "很", "深", terminal, "天", "藍"]
    spaces = [is_spaced and word in "山很水天" for word in words]
    assert (starts_of(words, spaces)[[4, 5, 9]] > 0).tolist() == [False, True, True]


def test_marks_of_direction_change_no_boundary():
    words = ["The", "river", "paints", "Oslo", ".", "The", "engine", "follows", "Lima", "."]
    spaces = [True, True, True, False, True] * 2
    marked = [{"The": "\u202aThe", ".": ".\u202c"}.get(word, word) for word in words]
    assert starts_of(words, spaces)[5] > 0
    assert starts_of(marked, spaces) == pytest.approx(starts_of(words, spaces))


def lines_of(text):
    words = DocBatch([NLP(text)])
    return line_rows(np.array([*map(len, words.forms.words())]), words.gaps()), words.gaps()


@settings(max_examples=30)
@given(st.lists(st.text("ab", min_size=1, max_size=9), min_size=30, max_size=60))
def test_every_line_that_textwrap_breaks_counts_as_full(words):
    rows, gaps = lines_of(textwrap.fill(" ".join(words), 30))
    short, _ = lines_of(f"{'a' * 20}\nb {'a' * 28}")
    assert len(set(rows[gaps == LINE, 0].tolist())) == 1
    assert short[0, 0] not in rows[gaps == LINE, 0]


def test_a_part_is_trained_with_the_counts_of_the_others():
    parts = [UsageCounts(), UsageCounts()]
    parts[0].add("we met in Oslo today")
    parts[1].add("we met in Lima today")
    whole, (first, _) = learn_usage(parts)
    oslo, lima, unseen = spelling_rows(["Oslo", "Lima", "Riga"], first).tolist()
    assert oslo == unseen != lima
    assert spelling_rows(["Oslo"], whole).tolist() == [lima]


def test_plain_text_tells_an_abbreviation_from_a_word(tmp_path):
    (tmp_path / "a.txt").write_text("the qty. of a cup is the qty. of one cup of tea\n", "utf-8")
    for plain_text in (None, tmp_path):
        senter, _ = initialized(treebank(10), plain_text)
        usage = senter.usage_keys, senter.usage_codes
        abbreviation, word = spelling_rows(["qty", "cup"], usage).tolist()
        assert (abbreviation != word) == bool(plain_text)


def test_plain_text_without_words_is_refused(tmp_path):
    with pytest.raises(InputError, match="plain_text"):
        initialized(treebank(1), tmp_path)


@settings(max_examples=40)
@given(
    st.lists(
        st.lists(st.sampled_from([*'.,"?-1好。', "U.S.", "Colonel", "a"]), min_size=1, max_size=12),
        min_size=1,
        max_size=4,
    ),
    st.sampled_from([NOTHING, SPACE]),
)
def test_any_sentences_can_be_laid_out(spellings, gap):
    sentences = [
        (Word(first, gap, 1), *(Word(form, gap) for form in rest)) for first, *rest in spellings
    ]
    choose = random.Random(0)
    augmenter = Augmenter(sentences, choose)
    for _ in range(20):
        words = augmenter.paragraph(iter(lambda: choose.choice(sentences), None))
        assert all(word.form for word in words)
        assert words[-1].gap == PARAGRAPH
        starts = [0, *(i for i, word in enumerate(words) if word.start == 1), len(words)]
        # A marker, two quotation marks and an attribution at most; each stop may be cut off.
        assert len(starts) > 2 and max(np.diff(starts)) <= 2 * 12 + 12
