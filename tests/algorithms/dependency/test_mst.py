import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacy_parsekit.algorithms import eisner, mst
from spacy_parsekit.algorithms.dependency.mst import mst_flat
from spacy_parsekit.errors import ParsekitError
from spacy_parsekit.trees import dependency_fault
from tests.algorithms.enumeration import every_tree, score_matrices, tree_score

both_decoders = pytest.mark.parametrize("decode", [mst, eisner])


def decode_together(matrices):
    bounds = np.cumsum([0, *(len(scores) - 1 for scores in matrices)])
    cells = np.concatenate([scores.ravel() for scores in matrices], dtype=np.float32)
    return np.split(mst_flat(cells, bounds), bounds[1:-1])


@both_decoders
@given(scores=score_matrices())
def test_finds_the_best_single_root_tree_or_says_there_is_none(decode, scores):
    trees = every_tree(len(scores) - 1, decode is eisner)
    best = tree_score(scores, trees).max()
    if best == -np.inf:
        with pytest.raises(ParsekitError, match="single root has a finite score"):
            decode(scores)
    else:
        heads = decode(scores)
        assert heads.tolist() in trees.tolist()
        assert tree_score(scores, heads) == pytest.approx(best)


@given(st.lists(score_matrices(), min_size=1, max_size=4))
def test_a_batch_is_decoded_as_its_sentences_are(matrices):
    try:
        expected = [tree_score(scores, mst(scores)) for scores in matrices]
    except ParsekitError:
        with pytest.raises(ParsekitError, match="of the batch"):
            decode_together(matrices)
        return
    for scores, heads, best in zip(matrices, decode_together(matrices), expected, strict=True):
        assert dependency_fault(heads.tolist()) is None
        assert tree_score(scores, heads) == pytest.approx(best)


@pytest.mark.parametrize("seed", range(5))
def test_agrees_with_networkx_on_longer_sentences(seed):
    networkx = pytest.importorskip("networkx")
    scores = np.random.default_rng(seed).normal(size=(21, 21))
    scores[:, 0] += 2
    graph = networkx.DiGraph()
    for word, head in np.ndindex(scores.shape):
        if word not in (0, head):
            graph.add_edge(head, word, weight=scores[word, head] + (100 if head else 10))
    heads = {word: head for head, word in networkx.maximum_spanning_arborescence(graph).edges}
    assert mst(scores).tolist() == [heads[word] for word in range(1, 21)]


def test_cycles_nested_deeper_than_the_recursion_limit():
    positions = np.arange(1501.0)
    scores = -abs(positions[:, None] - positions) + 1e-3 * (positions[:, None] > positions)
    scores[:, 0] = -np.inf
    scores[-1, 0] = 0.0
    assert mst(scores).tolist() == [*range(2, 1501), 0]


@both_decoders
def test_the_scale_of_the_scores_does_not_matter(decode):
    scores = np.random.default_rng(0).uniform(-1, 1, (9, 9))
    for scale in (1e-300, 1e30, 1.7e308):
        assert decode(scores * scale).tolist() == decode(scores).tolist()


@both_decoders
@given(scores=score_matrices())
def test_a_huge_finite_mask_acts_as_minus_infinity(decode, scores):
    best = tree_score(scores, every_tree(len(scores) - 1, decode is eisner)).max()
    if best > -np.inf:
        for masked in (scores.clip(min=-1e30), np.nan_to_num(scores.astype(np.float64))):
            assert tree_score(scores, decode(masked)) == pytest.approx(best)


@both_decoders
def test_unused_cells_are_ignored_and_the_input_is_left_alone(decode):
    scores = np.array([[np.nan, np.inf, 9], [1, np.nan, 0], [0, 1, np.inf]])
    before = scores.copy()
    assert decode(scores).tolist() == [0, 1]
    np.testing.assert_array_equal(scores, before)
    assert decode([[0]]).tolist() == []


@both_decoders
@pytest.mark.parametrize(
    ("scores", "message"),
    [
        ([[0, 0], [np.nan, 0]], r"scores\[1, 0\] is nan"),
        ([[0, 0], [np.inf, 0]], r"scores\[1, 0\] is inf"),
        (np.zeros((3, 4)), r"shape \(3, 4\)"),
        (np.zeros((0, 0)), r"shape \(0, 0\)"),
        ([1, 2], r"shape \(2,\)"),
        ([[1, 2], [3]], "matrix of numbers"),
    ],
)
def test_bad_scores_are_explained(decode, scores, message):
    with pytest.raises(ParsekitError, match=message):
        decode(scores)


def test_nan_in_a_batch_is_an_error():
    scores = np.zeros((2, 3, 3))
    scores[1, 2, 1] = np.nan
    with pytest.raises(ParsekitError, match="sentence 1 of the batch"):
        decode_together(scores)


def test_the_exports_are_lazy_and_not_hidden_by_their_modules():
    script = """
import sys
import spacy_parsekit.algorithms as algorithms
assert "numba" not in sys.modules
from spacy_parsekit.algorithms.dependency.mst import mst
assert algorithms.mst is mst and callable(algorithms.eisner)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
