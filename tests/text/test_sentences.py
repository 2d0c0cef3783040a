import numpy as np
import spacy
from hypothesis import given
from hypothesis import strategies as st
from spacy.tokens import Doc

from spacy_parsekit.text.doc_batch import DocBatch
from spacy_parsekit.text.sentences import MAX_PADDING, Sentences, group_by_length

VOCAB = spacy.blank("xx").vocab


@given(st.lists(st.integers(1, 900), max_size=80), st.integers(1, 1200))
def test_groups_hold_every_sentence_once_within_the_budget(lengths, budget):
    lengths = np.array(lengths, dtype=np.int64)
    groups = list(group_by_length(lengths, budget))
    assert sorted(index for group in groups for index in group) == list(range(len(lengths)))
    for group in groups:
        padded = len(group) * lengths[group].max()
        assert len(group) == 1 or padded <= budget
        assert padded - lengths[group].sum() <= MAX_PADDING


@given(st.lists(st.sampled_from([1, 2, 7, 1100]), max_size=6), st.sampled_from([0, 10]))
def test_blocks_hold_every_sentence_once_with_its_own_words(lengths, padded_words):
    expected = [(number, [str(number)] * length) for number, length in enumerate(lengths)]
    text = DocBatch([Doc(VOCAB, [word for _, words in expected for word in words])])
    sentences = Sentences(text, np.cumsum([0, *lengths]), np.zeros(len(lengths), dtype=bool))
    found = [
        (number, block.forms.words(*block.bounds[row : row + 2]))
        for block in sentences.blocks(padded_words)
        for row, number in enumerate(block.numbers)
    ]
    assert sorted(found) == expected
