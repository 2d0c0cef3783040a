from itertools import combinations

import numpy as np

from spacy_parsekit.algorithms.transition.shift_reduce import build_nodes, oracle
from spacy_parsekit.algorithms.transition.stack_machine import pad_runs, replay
from tests.algorithms.enumeration import every_bracketing, every_span_set


def nodes_of(span_sets, lengths):
    moves, lengths = pad_runs([*map(oracle, span_sets, lengths)]), np.array(lengths)
    assert len(replay(moves, lengths).moves) == 2 * lengths.sum()
    nodes = build_nodes(moves, lengths)
    return [tuple(map(tuple, nodes[nodes[:, 0] == i, 1:].tolist())) for i in range(len(lengths))]


def test_replaying_the_oracle_gives_each_binary_tree_back_in_pre_order():
    trees = [tree for length in (6, 1, 3) for tree in every_bracketing(0, length)]
    assert nodes_of(trees, [tree[0][1] for tree in trees]) == trees


def test_every_tree_is_binarised_around_its_phrases():
    span_sets = every_span_set(4)
    for spans, nodes in zip(span_sets, nodes_of(span_sets, [4] * len(span_sets)), strict=True):
        assert set(spans) <= set(nodes) and nodes in every_bracketing(0, 4)


def test_a_flat_phrase_is_binarised_from_the_left():
    assert nodes_of([[(0, 3)]], [3]) == [((0, 3), (0, 2), (0, 1), (1, 2), (2, 3))]


def test_crossing_spans_have_no_moves():
    for (a, b), (c, d) in combinations(combinations(range(6), 2), 2):
        assert (oracle([(a, b), (c, d)], 5) is None) == (a < c < b < d)
