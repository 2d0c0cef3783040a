from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacy_parsekit.algorithms import character_crf as crf


def scored_segmentations(table, rows, demands):
    for cuts in product((0, 1), repeat=len(demands)):
        if all(demand in (cut, crf.FREE) for demand, cut in zip(demands, cuts, strict=True)):
            tags = [2 * start + end for start, end in pairwise(cuts)]
            score = sum(int(table[row, tag].sum()) for row, tag in zip(rows, tags, strict=True))
            yield cuts, tags, score + sum(int(table[pair]) for pair in pairwise(tags))


@given(
    st.lists(st.sampled_from([crf.JOINED, crf.PARTED, crf.FREE, crf.FREE]), max_size=6),
    st.integers(0, 99),
)
def test_viterbi_and_marginals_agree_with_enumeration(inner, seed):
    random = np.random.default_rng(seed)
    demands = np.array([crf.PARTED, *inner, crf.PARTED])
    table = random.integers(-3, 4, (12, crf.TAGS), np.int8)
    rows = random.integers(crf.TAGS, 12, (len(inner) + 1, 3), np.int32)
    every = list(scored_segmentations(table, rows, demands))

    scores = {cuts: score for cuts, _, score in every}
    assert scores[tuple(crf.best_cuts(table, rows, demands).tolist())] == max(scores.values())

    expected = np.zeros((len(rows), crf.TAGS, crf.TAGS))
    for _, tags, score in every:
        expected[range(len(rows)), [3, *tags[:-1]], tags] += np.exp(score)
    found = crf.tag_marginals(table.astype(np.float32), rows, demands)
    assert found == pytest.approx(expected / expected[0].sum())


def test_a_word_of_the_units_own_fold_is_not_matched():
    keys = np.array([5, 6, 7])
    hashes = crf.prefix_hashes(keys, np.array([True, False, False, True]))
    order = np.argsort(hashes)
    words, folds = hashes[order], np.array([crf.EVERY_FOLD, crf.PREFIX, 4])[order]
    matches = crf.match_words(keys, np.full(3, 0), words, folds)
    assert matches.tolist() == [[3, 0, 0, 1], [0, 0, 3, 0], [0, 3, 0, 0]]
    matches = crf.match_words(keys, np.full(3, 4), words, folds)
    assert matches.tolist() == [[0, 0, 0, 1], [0, 0, 0, 0], [0, 0, 0, 0]]
