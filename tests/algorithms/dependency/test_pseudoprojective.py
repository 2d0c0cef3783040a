from hypothesis import given
from hypothesis import strategies as st

from spacy_parsekit.algorithms.dependency.pseudoprojective import (
    complete,
    lift,
    lift_marks,
    restore,
)
from spacy_parsekit.trees import NO_HEAD, dependency_fault, is_projective
from tests.algorithms.random_trees import projective_trees, trees


def is_tree(heads):
    return min(heads) == 0 and dependency_fault(heads) is None


def test_a_hearing_is_scheduled_on_the_issue_today():
    heads = [2, 4, 4, 0, 7, 7, 2, 4]
    labels = ["det", "nsubj", "aux", "root", "case", "det", "nmod", "obl"]
    lifted = lift(heads)
    assert lifted == [2, 4, 4, 0, 7, 7, 4, 4]
    assert lift_marks(heads, lifted, labels) == {7: "nsubj"}
    assert restore(lifted, labels, {7: "nsubj"}) == heads


@given(trees())
def test_lifting_moves_words_to_ancestors_until_no_arcs_cross(heads):
    lifted = lift(heads)
    assert is_tree(lifted) and is_projective(lifted)
    for old, new in zip(heads, lifted, strict=True):
        while old not in (new, 0):
            old = heads[old - 1]
        assert old == new


@given(projective_trees())
def test_a_projective_tree_is_left_alone(heads):
    assert lift(heads) == heads


@given(trees())
def test_distinct_labels_restore_any_tree(heads):
    labels, lifted = range(len(heads)), lift(heads)
    assert restore(lifted, labels, lift_marks(heads, lifted, labels)) == heads


@given(projective_trees(), st.data())
def test_any_marks_give_a_tree(heads, data):
    label = st.integers(0, 2)
    labels = [data.draw(label) for _ in heads]
    marks = data.draw(st.dictionaries(st.integers(1, len(heads)), label))
    assert is_tree(restore(heads, labels, marks))


@given(trees(), st.data())
def test_completing_keeps_the_given_heads(heads, data):
    partial = [data.draw(st.sampled_from([head, NO_HEAD])) for head in heads]
    tree = complete(partial)
    assert is_tree(tree)
    assert all(old in (new, NO_HEAD) for old, new in zip(partial, tree, strict=True))


def test_a_guess_does_not_cross_the_arc_over_it():
    assert complete([0, 4, NO_HEAD, 1]) == [0, 4, 4, 1]
