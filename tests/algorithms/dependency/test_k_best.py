from itertools import islice

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacy_parsekit.algorithms import eisner, mst
from spacy_parsekit.algorithms.constituency.span_crf import best_bracketings
from spacy_parsekit.algorithms.dependency.k_best import trees_by_score
from spacy_parsekit.errors import ParsekitError
from tests.algorithms.enumeration import (
    bracketing_score,
    every_span_set,
    every_tree,
    score_matrices,
    tree_score,
)


def scored(decoder, calls):
    def decode(scores):
        calls.append(None)
        try:
            heads = decoder(scores)
        except ParsekitError:
            return -np.inf, None
        return tree_score(scores, heads), heads

    return decode


@pytest.mark.parametrize("decoder", [mst, eisner])
@given(scores=score_matrices(max_words=4), first_order=st.booleans())
def test_yields_every_dependency_tree_once_in_order(decoder, scores, first_order):
    expected = tree_score(scores, every_tree(len(scores) - 1, decoder is eisner))
    found = list(trees_by_score(scores, scored(decoder, []), first_order=first_order))
    assert [score for score, _ in found] == pytest.approx(
        sorted(expected[expected > -np.inf], reverse=True)
    )
    assert len({tuple(heads) for _, heads in found}) == len(found)
    assert all(tree_score(scores, heads) == pytest.approx(score) for score, heads in found)


@pytest.mark.parametrize("noise", [0, 1])
def test_confident_scores_take_few_decodings(noise):
    scores = noise * np.random.default_rng(0).normal(size=(101, 101))
    scores[range(1, 101), np.arange(100) // 10] += 8
    calls = []
    assert len(list(islice(trees_by_score(scores, scored(mst, calls)), 10))) == 10
    assert len(calls) < 150


@given(score_matrices(max_words=4), st.sampled_from([1, 3, 40]))
def test_the_best_bracketings(scores, count):
    trees = every_span_set(len(scores) - 1)
    expected = np.array([bracketing_score(scores, spans) for spans in trees])
    found = best_bracketings(scores, np.zeros_like(scores), count)
    assert [score for score, _ in found] == pytest.approx(
        sorted(expected[expected > -np.inf], reverse=True)[:count], abs=1e-3
    )
    assert len({tuple(spans) for _, spans in found}) == len(found)
    for score, spans in found:
        assert tuple(spans) in trees
        assert bracketing_score(scores, spans) == pytest.approx(score, abs=1e-3)
