"""The kernels over pairs of positions, against NumPy on one sentence at a time."""

from itertools import combinations, pairwise

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from spacy_parsekit.kernels.pairs import arc_features, fenceposts, pair_scores, span_features
from tests.kernels.samples import exact_noise

quick = settings(max_examples=25, deadline=None, derandomize=True, database=None)
sentences = st.lists(st.integers(1, 9), min_size=1, max_size=4).map(lambda n: np.cumsum([0, *n]))
widths = st.integers(1, 40)


def check(expected, kernel, *arguments):
    found = np.zeros(np.shape(expected), dtype=np.float32)
    kernel(*arguments, found)
    np.testing.assert_allclose(found, expected, atol=1e-4)


@quick
@given(sentences, widths)
def test_arc_scores_equal_a_matrix_product(bounds, width):
    left, views = exact_noise(1, bounds[-1], width), exact_noise(2, bounds[-1], 3 * width)
    root, bias, expected = exact_noise(3, width), exact_noise(4, 7), []
    for first, end in pairwise(bounds):
        i, j = np.indices((end - first, end - first + 1))
        square = left[first:end] @ np.vstack([root, views[first:end, width:-width]]).T
        square += bias[3 + np.where(j, j - i - 1, 0).clip(-3, 3)]
        expected.extend(np.pad(square, ((1, 0), (0, 0))).ravel())
    check(expected, pair_scores, left, views, root, bounds, bias)


@quick
@given(sentences, widths)
def test_span_scores_equal_a_matrix_product(bounds, width):
    posts, bias, expected = bounds + np.arange(len(bounds)), exact_noise(4, 7), []
    left, views = exact_noise(1, posts[-1], width), exact_noise(2, posts[-1], 3 * width)
    for first, end in pairwise(posts):
        i, j = np.indices((end - first, end - first))
        square = left[first:end] @ views[first:end, width:-width].T + bias[3 + (j - i).clip(0, 3)]
        expected.extend(np.triu(square, 1).ravel())
    check(expected, pair_scores, left, views, bias[:0], bounds, bias)


@quick
@given(sentences, widths, st.randoms())
def test_an_arc_joins_its_word_and_its_head(bounds, width, random):
    views, root = exact_noise(1, bounds[-1], 3 + 2 * width), exact_noise(2, width)
    (words, as_heads), heads, chosen = np.hsplit(views[:, 3:], 2), [], []
    for first, end in pairwise(bounds.tolist()):
        heads += (own := [random.randint(0, end - first) for _ in range(first, end)])
        chosen.extend(np.vstack([root, as_heads[first:end]])[own])
    expected = np.hstack([words, chosen, words * chosen])
    check(expected, arc_features, views, 3, root, np.array(heads), bounds)


@quick
@given(sentences, widths)
def test_a_span_joins_its_two_fenceposts(bounds, width):
    posts, nodes, expected = bounds + np.arange(len(bounds)), [], []
    views = exact_noise(1, posts[-1], 3 + 2 * width)
    for sentence, (first, end) in enumerate(pairwise(posts)):
        starts, ends = np.hsplit(views[first:end, 3:], 2)
        for i, j in combinations(range(end - first), 2):
            nodes.append((sentence, i, j))
            expected.append(np.hstack([starts[i], ends[j], starts[i] * ends[j]]))
    check(expected, span_features, views, 3, np.array(nodes), bounds)


@quick
@given(sentences, widths, st.booleans())
def test_a_fencepost_reads_the_words_beside_it_or_the_edge(bounds, width, halves):
    vectors, edge, expected = exact_noise(1, bounds[-1], width), exact_noise(2, width), []
    before, after = (width // 2, width - width // 2) if halves else (width, width)
    for first, end in pairwise(bounds):
        framed = np.vstack([edge, vectors[first:end], edge])
        expected.extend(np.hstack([framed[:-1, :before], framed[1:, -after:]]))
    check(expected, fenceposts, vectors, edge, bounds)
