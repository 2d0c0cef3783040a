"""The sentence finder, on a made-up treebank that has no line ends, lists or abbreviations."""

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
from spacy_parsekit.kernels.cpu import cpu_has
from spacy_parsekit.networks.sentences import layout
from spacy_parsekit.networks.sentences.finder import SentenceFinder
from spacy_parsekit.networks.sentences.word_usage import UsageCounts, learn_usage, spelling_rows
from spacy_parsekit.parsers.gold import Reference
from spacy_parsekit.parsers.layouts import Layouts, Word
from spacy_parsekit.parsers.running_text import gaps_of
from spacy_parsekit.parsers.segmenter import Segmenter
from spacy_parsekit.parsers.sentences import Text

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
    segmenter = Segmenter(SentenceFinder(16))
    if plain_text:
        segmenter.observe_plain_text(plain_text)
    segmenter.observe(reference)
    forms = reference.text.forms
    segmenter.initialize(Counter(forms.types[number] for number in forms.ids))
    return segmenter


@cache
def trained():
    segmenter, batch = initialized(treebank(150)), treebank(1)
    optimizer = torch.optim.Adam(segmenter.finder.train().parameters(), 0.02, fused=True)
    for step in range(300):
        optimizer.param_groups[0]["lr"] = 0.02 * (1 - step / 300)
        segmenter.loss(batch).backward()
        optimizer.step()
        optimizer.zero_grad()
    segmenter.finder.eval()
    return segmenter


def scores_of(segmenter, *texts):
    with torch.inference_mode():
        return segmenter.score(Text([*map(NLP, texts)]))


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
    lengths = [len(Text([NLP(sentence)])) for sentence in sentences]
    assert np.flatnonzero(scores > 0).tolist() == np.cumsum(lengths)[:-1].tolist()


@pytest.mark.skipif(not cpu_has("avx2"), reason="the compiled path needs AVX2")
def test_the_compiled_path_agrees_with_float32():
    choose = random.Random(1)
    long = "".join(" ".join(made_up(choose)) + choose.choice("  \n") for _ in range(300))
    texts = ["", "The", long, "\n", "- river\n  - garden\n\nThe end", ""]
    compiled = trained().score_compiled(Text([*map(NLP, texts)]))
    expected = scores_of(trained(), *texts)
    assert np.ptp(expected) > 5
    np.testing.assert_allclose(compiled, expected, atol=0.5)


def test_a_text_is_scored_the_same_beside_others():
    texts = ["The river\npaints the basket", "  A far longer line than either of those\nis here."]
    alone = np.concatenate([scores_of(trained(), text) for text in texts])
    np.testing.assert_allclose(scores_of(trained(), *texts), alone, atol=1e-4)


def test_gaps_are_read_from_any_kind_of_line_end():
    text = Text([NLP("a,  b\r\nc \n\td\n \ne\rf\n"), NLP(""), NLP("\ng h")])
    names = "NOTHING SPACE LINE INDENTED_LINE PARAGRAPH LINE PARAGRAPH SPACE PARAGRAPH"
    assert gaps_of(text).tolist() == [getattr(layout, name) for name in names.split()]


@settings(max_examples=30)
@given(st.lists(st.text("ab", min_size=1, max_size=9), min_size=30, max_size=60))
def test_every_line_that_textwrap_breaks_counts_as_full(words):
    text = Text([NLP(textwrap.fill(" ".join(words), 30))])
    gaps = gaps_of(text)
    rows = layout.layout_rows(text.forms, gaps)[gaps == layout.LINE, 0]
    short = Text([NLP(f"{'a' * 20}\nb {'a' * 28}")])
    assert len(set(rows.tolist())) == 1
    assert layout.layout_rows(short.forms, gaps_of(short))[0, 0] not in rows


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
        usage = initialized(treebank(10), plain_text).finder.usage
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
    st.sampled_from([layout.NOTHING, layout.SPACE]),
)
def test_any_sentences_can_be_laid_out(spellings, gap):
    sentences = [
        (Word(first, gap, 1), *(Word(form, gap) for form in rest)) for first, *rest in spellings
    ]
    choose = random.Random(0)
    layouts = Layouts(sentences, choose)
    for _ in range(20):
        words = layouts.paragraph(iter(lambda: choose.choice(sentences), None))
        assert all(word.form for word in words)
        assert words[-1].gap == layout.PARAGRAPH
        starts = [0, *(i for i, word in enumerate(words) if word.start == 1), len(words)]
        # A marker, two quotation marks and an attribution at most; each stop may be cut off.
        assert len(starts) > 2 and max(np.diff(starts)) <= 2 * 12 + 12
