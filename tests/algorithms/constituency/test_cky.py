import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacy_parsekit.algorithms.constituency.cky import best_phrases, cky_batch
from spacy_parsekit.errors import ParsekitError
from tests.algorithms.enumeration import (
    bracketing_score,
    every_bracketing,
    every_span_set,
    padded,
    score_matrices,
)


@given(st.lists(score_matrices(max_words=7), min_size=1, max_size=3))
def test_finds_each_best_bracketing_in_pre_order(matrices):
    best = [
        max(bracketing_score(scores, spans) for spans in every_bracketing(0, len(scores) - 1))
        for scores in matrices
    ]
    if -np.inf in best:
        with pytest.raises(ParsekitError, match=f"sentence {best.index(-np.inf)} of the batch"):
            cky_batch(*padded(matrices))
        return
    rows = cky_batch(*padded(matrices))
    assert rows[:, 0].tolist() == sorted(rows[:, 0])
    for index, scores in enumerate(matrices):
        spans = tuple(map(tuple, rows[rows[:, 0] == index, 1:].tolist()))
        assert spans in every_bracketing(0, len(scores) - 1)
        assert bracketing_score(scores, spans) == pytest.approx(best[index])


@given(st.lists(score_matrices(), min_size=1, max_size=3))
def test_the_best_phrases_are_the_best_set_of_spans_under_one_over_the_sentence(matrices):
    matrices = [scores.clip(min=-5000) for scores in matrices]
    lengths = np.array([len(scores) - 1 for scores in matrices])
    rows = best_phrases(np.concatenate([scores.ravel() for scores in matrices]), lengths)
    assert rows.tolist() == sorted(rows.tolist(), key=lambda row: (row[0], row[1], -row[2]))
    for index, (scores, length) in enumerate(zip(matrices, lengths.tolist(), strict=True)):
        spans = tuple(map(tuple, rows[rows[:, 0] == index, 1:].tolist()))
        totals = {
            own: sum(float(scores[span]) for span in own)
            for own in every_span_set(length)
            if (0, length) in own
        }
        assert totals[spans] == pytest.approx(max(totals.values()))
        assert all(scores[span] > 0 for span in spans[1:])


def test_ties_branch_right_and_an_empty_sentence_has_no_rows():
    rows = cky_batch(np.zeros((2, 4, 4)), [0, 3])
    assert rows.tolist() == [[1, 0, 3], [1, 0, 1], [1, 1, 3], [1, 1, 2], [1, 2, 3]]


def test_nan_is_an_error():
    scores = np.zeros((1, 4, 4))
    scores[0, 0, 2] = np.nan
    with pytest.raises(ParsekitError, match="NaN"):
        cky_batch(scores, [3])
