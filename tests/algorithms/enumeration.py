"""Every tree over a few words, by brute force, and scores to try the algorithms on."""

from functools import cache
from itertools import pairwise, product

import numpy as np
from hypothesis import strategies as st

from spacy_parsekit.trees import dependency_fault, is_projective


@cache
def every_tree(words, projective=False):
    """Return heads[tree, word] for every single-root tree."""
    if projective:
        return np.array([heads for heads in every_tree(words) if is_projective(heads.tolist())])
    candidates = product(range(words + 1), repeat=words)
    return np.array([heads for heads in candidates if dependency_fault(heads) is None])


@cache
def every_bracketing(start, end):
    """Return every binary bracketing, each as its spans in pre-order."""
    if end - start == 1:
        return [((start, end),)]
    return [
        ((start, end), *left, *right)
        for split in range(start + 1, end)
        for left in every_bracketing(start, split)
        for right in every_bracketing(split, end)
    ]


def tree_score(scores, heads):
    """Score one tree, or each row of an array of trees."""
    return scores[np.arange(1, len(scores)), heads].sum(axis=-1, dtype=np.float64)


def bracketing_score(scores, spans):
    return sum(float(scores[start, end]) for start, end in spans)


def adjacent_siblings(heads):
    """Yield (head, inner, outer) for neighbouring dependents on the same side of a word."""
    for head in range(1, len(heads) + 1):
        dependents = [word for word, its_head in enumerate(heads, 1) if its_head == head]
        left = [word for word in reversed(dependents) if word < head]
        right = [word for word in dependents if word > head]
        for inner, outer in [*pairwise(left), *pairwise(right)]:
            yield head, inner, outer


def arc_contexts(heads):
    """Yield (head, sibling, dependent, grandparent, the sibling before) for each word's arcs."""
    inner = {outer: sibling for _, sibling, outer in adjacent_siblings(heads)}
    for word, head in enumerate(heads, 1):
        if head:
            sibling = inner.get(word, 0)
            yield head, sibling, word, heads[head - 1], inner.get(sibling, 0)


def higher_order_scores(scores, factors, trees):
    """Score each row of `trees` from torch tensors `scores[dependent, head]` and `factors`."""
    words, roles = trees.shape[1], factors.shape[1]
    contexts = [(i, *c) for i, heads in enumerate(trees.tolist()) for c in arc_contexts(heads)]
    rows = np.array(contexts, dtype=np.int64).reshape(-1, 6)
    parts = factors[rows[:, 1 : roles + 1], np.arange(roles)].prod(1).sum(1)
    arcs = scores[np.arange(1, words + 1), trees].sum(1)
    return arcs.index_put((arcs.new_tensor(rows[:, 0]).long(),), parts, accumulate=True)


@st.composite
def score_matrices(draw, max_words=5):
    """Draw float32 scores: smooth, full of ties, or far apart, and with few or many -inf."""
    size = draw(st.integers(1, max_words)) + 1
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    scores = random.uniform(-1, 1, (size, size)) * draw(st.sampled_from([2, 30, 1000]))
    if draw(st.booleans()):
        scores = scores.round()
    scores[:, 0] += draw(st.sampled_from([0, 0, 50, -50]))
    scores[random.random((size, size)) < draw(st.sampled_from([0, 0, 0.15, 0.5]))] = -np.inf
    return scores.astype(np.float32)


def padded(matrices):
    """Stack square matrices, with NaN wherever an algorithm must not look."""
    size = max(map(len, matrices)) + 1
    batch = np.full((len(matrices), size, size), np.nan, dtype=np.float32)
    for slot, matrix in zip(batch, matrices, strict=True):
        slot[: len(matrix), : len(matrix)] = matrix
    return batch, np.array([len(matrix) - 1 for matrix in matrices])


def posterior(tree_scores):
    """Return the log partition function and each tree's probability."""
    total = np.logaddexp.reduce(tree_scores)
    return total, np.exp(tree_scores - total) if total > -np.inf else np.zeros(len(tree_scores))


def arc_marginals(trees, probabilities):
    size = trees.shape[1] + 1
    marginals = np.zeros((size, size))
    np.add.at(marginals, (np.arange(1, size), trees), probabilities[:, None])
    return marginals


@cache
def every_span_set(words):
    """Return every set of spans in which no two cross."""
    return sorted(
        {
            tuple(span for span, kept in zip(spans, keep, strict=True) if kept)
            for spans in every_bracketing(0, words)
            for keep in product([False, True], repeat=len(spans))
        }
    )
