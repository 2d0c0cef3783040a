"""The partition functions and their gradients, against sums over every tree."""

from math import comb, log

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from spacy_parsekit.algorithms.constituency.span_crf import span_marginals
from spacy_parsekit.algorithms.dependency.eisner import inside_outside
from spacy_parsekit.algorithms.dependency.matrix_tree import matrix_tree
from spacy_parsekit.algorithms.dependency.mst import mst
from spacy_parsekit.errors import ParsekitError
from tests.algorithms.enumeration import (
    adjacent_siblings,
    arc_marginals,
    bracketing_score,
    every_span_set,
    every_tree,
    padded,
    posterior,
    score_matrices,
    tree_score,
)

both_sums = pytest.mark.parametrize("sum_trees", [matrix_tree, inside_outside])


@both_sums
@given(matrices=st.lists(score_matrices(), min_size=1, max_size=3))
def test_arc_marginals(sum_trees, matrices):
    totals, marginals, *_ = sum_trees(*padded(matrices))
    for row, scores in enumerate(matrices):
        trees = every_tree(len(scores) - 1, sum_trees is inside_outside)
        total, probabilities = posterior(tree_score(scores, trees))
        expected = np.zeros_like(marginals[row])
        expected[: len(scores), : len(scores)] = arc_marginals(trees, probabilities)
        assert totals[row] == pytest.approx(total, abs=1e-9)
        np.testing.assert_allclose(marginals[row], expected, atol=1e-9)


@pytest.mark.parametrize("best_only", [False, True])
@pytest.mark.parametrize("words", range(1, 6))
def test_second_order_totals_and_gradients(words, best_only):
    torch.manual_seed(words)
    scores = torch.randn(words + 1, words + 1, dtype=torch.float64, requires_grad=True)
    factors = torch.randn(words + 1, 3, 4, dtype=torch.float64, requires_grad=True)
    triples = torch.einsum("hk,ik,ok->hio", *factors.unbind(1))
    each = torch.stack(
        [
            scores[range(1, words + 1), heads].sum()
            + sum((triples[triple] for triple in adjacent_siblings(heads)), 0 * triples.sum())
            for heads in every_tree(words, True).tolist()
        ]
    )
    total = each.max() if best_only else each.logsumexp(0)
    total.backward()
    result = inside_outside(
        scores.detach().numpy()[None], [words], factors.detach().numpy()[None], best_only=best_only
    )
    assert result.log_partition[0] == pytest.approx(total.item())
    np.testing.assert_allclose(result.marginals[0], scores.grad, atol=1e-9)
    np.testing.assert_allclose(result.factor_gradients[0], factors.grad, atol=1e-9)


@pytest.mark.parametrize(
    ("sum_trees", "log_count"),
    [(matrix_tree, 499 * log(500)), (inside_outside, log(comb(1498, 499) // 500))],
)
def test_counts_the_trees_over_500_words(sum_trees, log_count):
    totals, marginals, *_ = sum_trees(np.full((1, 501, 501), 1000.0), [500])
    assert totals[0] - 500_000 == pytest.approx(log_count)
    np.testing.assert_allclose(marginals[0, 1:].sum(axis=1), 1, atol=1e-6)


@both_sums
def test_stable_for_500_words_with_scores_of_a_thousand(sum_trees):
    scores = np.random.default_rng(0).uniform(-1000, 1000, (501, 501))
    scores = (scores + scores.T) / 2  # pairs of words that prefer each other: nearly singular
    totals, marginals, *_ = sum_trees(scores[None], [500])
    if sum_trees is matrix_tree:
        best = tree_score(scores, mst(scores))
    else:
        best = inside_outside(scores[None], [500], best_only=True).log_partition[0]
    assert best <= totals[0] < best + 500
    assert best - 500 < (marginals[0] * scores).sum() <= best
    np.testing.assert_allclose(marginals[0, 1:].sum(axis=1), 1, atol=1e-6)
    assert marginals[0, :, 0].sum() == pytest.approx(1)


@given(st.lists(score_matrices(max_words=4), min_size=1, max_size=3))
def test_span_marginals(matrices):
    totals, marginals = span_marginals(padded(matrices)[0], 0.0, padded(matrices)[1])
    for row, scores in enumerate(matrices):
        trees = every_span_set(len(scores) - 1)
        total, probabilities = posterior(np.array([bracketing_score(scores, t) for t in trees]))
        expected = np.zeros(marginals[row].shape)
        for spans, probability in zip(trees, probabilities, strict=True):
            for span in spans:
                expected[span] += probability
        assert totals[row] == pytest.approx(total, abs=1e-3)
        np.testing.assert_allclose(marginals[row], expected, atol=1e-6)


@pytest.mark.parametrize(
    "sum_trees",
    [matrix_tree, inside_outside, lambda scores, lengths: span_marginals(scores, 0.0, lengths)],
)
def test_nan_is_an_error(sum_trees):
    scores = np.zeros((1, 4, 4))
    scores[0, 1, 3] = np.nan
    with pytest.raises(ParsekitError, match="NaN"):
        sum_trees(scores, [3])
