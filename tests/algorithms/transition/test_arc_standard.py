from functools import cache

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from spacy_parsekit.algorithms.transition.arc_standard import (
    MOVES,
    RIGHT_ARC,
    build_heads,
    oracle,
    partial_oracle,
)
from spacy_parsekit.algorithms.transition.stack_machine import SHIFT, pad_runs, replay
from spacy_parsekit.trees import NO_HEAD, is_projective
from tests.algorithms.enumeration import every_tree
from tests.algorithms.random_trees import projective_trees


def test_book_me_the_morning_flight():
    assert " ".join(MOVES[move] for move in oracle([0, 1, 5, 5, 1])) == (
        "SHIFT SHIFT RIGHT-ARC SHIFT SHIFT SHIFT LEFT-ARC LEFT-ARC RIGHT-ARC RIGHT-ARC"
    )


@given(projective_trees(), projective_trees())
def test_replaying_the_oracle_gives_the_tree_back(first, second):
    moves, lengths = pad_runs([oracle(first), oracle(second)]), np.array([len(first), len(second)])
    assert len(replay(moves, lengths).moves) == 2 * lengths.sum()
    heads = build_heads(moves, lengths.max()).tolist()
    assert (heads[0][: len(first)], heads[1][: len(second)]) == (first, second)


def test_the_oracle_builds_exactly_the_projective_trees():
    for heads in every_tree(5).tolist():
        assert (oracle(heads) is not None) == is_projective(heads)
    assert oracle([0, 0]) is oracle([0, 3, 2]) is None


@cache
def every_run(length):
    """Return each legal run over so many words, with the heads that it builds."""
    runs = [((), 0, 0)]
    for _ in range(2 * length - 1):
        runs = [
            ((*run, move), depth + (1 if move == SHIFT else -1), used + (move == SHIFT))
            for run, depth, used in runs
            for move in range(3)
            if (used < length if move == SHIFT else depth > 1)
        ]
    moves = [(*run, RIGHT_ARC) for run, _, _ in runs]
    return list(zip(moves, build_heads(pad_runs(moves), length).tolist(), strict=True))


@given(projective_trees(max_words=6), st.integers(0, 2**32))
@settings(max_examples=150)
def test_the_partial_oracle_allows_exactly_the_moves_that_keep_the_given_arcs(tree, seed):
    random = np.random.default_rng(seed)
    heads = [head if random.random() < 0.6 else NO_HEAD for head in tree]
    moves, consistent = partial_oracle(heads, lambda *positions: random.random(3))
    runs = [
        run
        for run, built in every_run(len(heads))
        if all(given in (NO_HEAD, head) for given, head in zip(heads, built, strict=True))
    ]
    for step, move in enumerate(moves):
        assert set(np.flatnonzero(consistent[step])) == {run[step] for run in runs}
        runs = [run for run in runs if run[step] == move]
    assert runs
