import numpy as np
from hypothesis import given

from spacy_parsekit.algorithms.transition.arc_standard import MOVES, build_heads, oracle, supervised
from spacy_parsekit.algorithms.transition.stack_machine import pad_runs, replay
from spacy_parsekit.trees import is_projective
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


def test_moves_that_rest_on_a_guessed_head_are_not_supervised():
    states = replay(pad_runs([oracle([0, 1, 5, 5, 1])]), np.array([5]))
    all_but_morning = np.array([[True, True, True, True, False, True]])
    assert np.flatnonzero(~supervised(states, all_but_morning)).tolist() == [5, 6]
