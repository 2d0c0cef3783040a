"""The chart of the third and fourth order, and its pruning, against every projective tree."""

from math import comb, log

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from spacy_parsekit.algorithms.dependency import pruning
from spacy_parsekit.algorithms.dependency.higher_order import inside_outside
from spacy_parsekit.algorithms.dependency.pruning import candidate_arcs
from spacy_parsekit.algorithms.forests import ArcForest
from spacy_parsekit.errors import ParsekitError
from tests.algorithms.enumeration import (
    arc_marginals,
    every_tree,
    higher_order_scores,
    padded,
    posterior,
    score_matrices,
    tree_score,
)

both_orders = pytest.mark.parametrize("order", [3, 4])


@both_orders
@pytest.mark.parametrize("best_only", [False, True])
@given(seed=st.integers(0, 2**32), words=st.integers(1, 6), pruned=st.sampled_from([0, 0.2, 0.5]))
def test_totals_and_gradients(order, best_only, seed, words, pruned):
    random = np.random.default_rng(seed)
    scores = random.normal(size=(words + 1, words + 1))
    scores[random.random(scores.shape) < pruned] = -np.inf
    factors = random.normal(size=(words + 1, order + 1, 3))
    padding = np.pad(factors, ((0, 1), (0, 0), (0, 0)), constant_values=np.nan)
    batch = np.pad(scores, (0, 1), constant_values=np.nan)[None]
    found = inside_outside(batch, [words], padding[None], best_only=best_only)

    trees = every_tree(words, True)
    trees = trees[tree_score(scores, trees) > -np.inf]
    if not len(trees):
        assert found.log_partition[0] == -np.inf
        assert not found.marginals.any() and not found.factor_gradients.any()
        return
    weights = [torch.tensor(array, requires_grad=True) for array in (scores, factors)]
    each = higher_order_scores(*weights, trees)
    total = each.max() if best_only else each.logsumexp(0)
    marginals, gradients = torch.autograd.grad(total, weights, materialize_grads=True)
    assert found.log_partition[0] == pytest.approx(total.item())
    np.testing.assert_allclose(found.marginals[0, :-1, :-1], marginals, atol=1e-9)
    np.testing.assert_allclose(found.factor_gradients[0, :-1], gradients, atol=1e-9)


@both_orders
def test_counts_the_trees_over_20_words(order):
    found = inside_outside(np.zeros((1, 21, 21)), [20], np.zeros((1, 21, order + 1, 1)))
    assert found.log_partition[0] == pytest.approx(log(comb(58, 19) // 20))


@both_orders
def test_ranks_every_tree_and_scales_by_the_temperature(order):
    random = np.random.default_rng(order)
    scores, factors = random.normal(size=(5, 5)), random.normal(size=(5, order + 1, 3))
    each = higher_order_scores(torch.tensor(scores), torch.tensor(factors), every_tree(4, True))
    forest = ArcForest(scores[None], np.array([4]), True, factors[None]).at_temperature(2.0)
    found = [2 * score for score, _ in forest.ranked(0)]
    assert found == pytest.approx(sorted(each.tolist(), reverse=True))


def test_a_factor_that_is_nan_is_an_error():
    factors = np.zeros((1, 4, 4, 2))
    factors[0, 2, 3, 1] = np.nan
    with pytest.raises(ParsekitError, match="NaN"):
        inside_outside(np.zeros((1, 4, 4)), [3], factors, best_only=True)


@given(st.lists(score_matrices(), min_size=1, max_size=3), st.integers(1, 6))
def test_pruning_keeps_the_best_tree_and_then_the_likeliest_heads(matrices, count):
    all_kept = candidate_arcs(*padded(matrices), count, 4)
    for scores, kept in zip(matrices, all_kept, strict=True):
        size = len(scores)
        allowed = (scores > -np.inf) & ~np.eye(size, dtype=bool)
        allowed[0] = False
        assert kept.sum() == (kept[:size, :size] & allowed).sum()
        kept = kept[:size, :size]
        assert kept.sum(1).tolist() == allowed.sum(1).clip(max=count).tolist()
        trees = every_tree(size - 1, True)
        each = tree_score(scores, trees)
        assert tree_score(np.where(kept, scores, -np.inf), trees).max() == each.max()
        for own, marginals in zip(kept, arc_marginals(trees, posterior(each)[1]), strict=True):
            # Only the best tree's arc may be less likely than one that was pruned.
            assert (marginals[own] < marginals[~own].max() - 1e-9).sum() <= 1


@both_orders
def test_a_sentence_whose_chart_is_too_large_keeps_fewer_heads(order, monkeypatch):
    scores, lengths = np.random.default_rng(0).normal(size=(2, 41, 41)), np.array([40, 8])

    def most_heads(steps):
        monkeypatch.setattr(pruning, "MAX_STEPS", steps)
        return candidate_arcs(scores, lengths, 8, order).sum(axis=2).max(axis=1).tolist()

    assert most_heads(10**7) == [8, 8]
    long, short = most_heads(10**4)
    assert 1 < long < short == 8
    assert most_heads(0) == [1, 1]
