import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacy_parsekit.algorithms.transition.stack_pointer import PointerBeam, oracle
from spacy_parsekit.trees import dependency_fault
from tests.algorithms.random_trees import trees


def decode(table, lengths, width):
    """Search under `table[top, its head, its latest child, word]`."""
    beam = PointerBeam(np.array(lengths), width=width)
    for _ in range(2 * max(lengths) - 1):
        beam.advance(table[tuple(beam.context.transpose(2, 0, 1))].astype(np.float32))
    return beam


def every_run(table, length):
    """Yield the log probability and the heads of each run."""
    alive = [(0.0, {}, (0,), 0)]
    while alive:
        total, heads, stack, sibling = alive.pop()
        if len(heads) == length:
            yield total, [heads[word] for word in range(1, length + 1)]
            continue
        top = stack[-1]
        free = [word for word in range(1, length + 1) if word not in heads]
        scores = table[top, heads.get(top, 0), sibling]
        scores = total + scores - np.logaddexp.reduce(scores[[*free, top] if top else free])
        alive += [(scores[word], {**heads, word: top}, (*stack, word), 0) for word in free]
        if len(stack) > 2:
            alive.append((scores[top], heads, stack[:-1], top))


def test_children_come_inside_out():
    steps = oracle([3, 3, 0, 3, 3])
    assert [target for *_, target in steps] == [3, 2, 2, 1, 1, 4, 4, 5, 5]
    assert steps[3] == (3, 0, 2, 1)


@given(trees(), st.integers(1, 3))
def test_following_the_oracle_gives_any_tree_back(heads, width):
    table = np.zeros((len(heads) + 1,) * 4)
    table[tuple(np.array(oracle(heads)).T)] = 20
    assert decode(table, [len(heads)], width).heads[0].tolist() == heads


@given(st.integers(0, 2**32), st.integers(1, 4))
def test_a_wide_beam_finds_the_best_of_all_runs(seed, length):
    table = np.random.default_rng(seed).normal(0, 2, (length + 1,) * 4)
    total, heads = max(every_run(table, length))
    beam = decode(table, [length], 120)
    assert (beam.totals[0, 0], beam.heads[0].tolist()) == (pytest.approx(total, abs=1e-4), heads)


@given(st.integers(0, 2**32), st.integers(1, 3), st.sampled_from([0, np.nan, np.inf, -np.inf]))
def test_any_scores_give_trees_whatever_else_is_in_the_batch(seed, width, value):
    random, lengths = np.random.default_rng(seed), [3, 8, 1, 5]
    table = random.normal(0, 2, (9,) * 4)
    table[random.random(table.shape) < 0.3] = value
    for length, heads in zip(lengths, decode(table, lengths, width).heads.tolist(), strict=True):
        assert heads[:length].count(0) == 1 and dependency_fault(heads[:length]) is None
        assert heads[:length] == decode(table, [length], width).heads[0].tolist()
