"""The compiled searches, against every run of a plain Python machine."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacy_parsekit.algorithms.transition.stack_machine import (
    DISTANCES,
    KEEP_SECOND,
    KEEP_TOP,
    NO_MOVE,
    SHIFT,
    Classifier,
    beam,
    greedy,
    pad_runs,
    replay,
    violations,
)

seeds = st.integers(0, 2**32)
move_counts = st.sampled_from([2, 3])


def random_classifier(seed, lengths, n_moves=3, units=5):
    random = np.random.default_rng(seed)
    bounds = np.cumsum([0, *(length + 2 for length in lengths)])
    shapes = (bounds[-1], 4, 2, units), (2 * DISTANCES, 2, units), (n_moves, units), (n_moves,)
    precomputed, *rest = (random.normal(0, 0.5, shape).astype(np.float32) for shape in shapes)
    return Classifier(precomputed, bounds[:-1], *rest)


def prefixes(classifier, length, *, normalize=False, width=None):
    """Return the score of each run that is alive after each step, best first."""
    alive, steps = [(0.0, (), (0,), 1)], []
    for _ in range(2 * length):
        extended = []
        for total, run, stack, front in alive:
            after = {SHIFT: ((*stack, front), front + 1)} if front <= length else {}
            if len(stack) > 2 or front > length:
                after[KEEP_SECOND] = stack[:-1], front
            if len(stack) > 2 and len(classifier.bias) == 3:
                after[KEEP_TOP] = (*stack[:-2], stack[-1]), front
            seen = (0, 0, *stack, front)[-4:]
            rows = [seen[2] - seen[1] if seen[1] else 0, DISTANCES + front - seen[2] - 1]
            precomputed = classifier.precomputed[seen, range(4)].astype(float)
            gates, values = precomputed.sum(0) + classifier.distances[rows].sum(0)
            scores = classifier.weights @ (gates.clip(0) * values) + classifier.bias
            if normalize:
                scores -= np.logaddexp.reduce(scores[list(after)])
            extended += [(total + scores[m], (*run, m), *state) for m, state in after.items()]
        alive = sorted(extended, reverse=True)[:width]
        steps.append({run: total for total, run, _, _ in alive})
    return steps


@given(seeds, st.integers(1, 5), move_counts, st.booleans())
def test_a_wide_beam_finds_the_best_of_all_runs(seed, length, n_moves, normalize):
    classifier = random_classifier(seed, [length], n_moves)
    runs = prefixes(classifier, length, normalize=normalize)[-1]
    found = beam(classifier, np.array([length]), width=500, normalize=normalize)
    assert runs[tuple(found[0])] == pytest.approx(max(runs.values()), abs=1e-4)


@given(seeds, st.integers(1, 12), st.integers(1, 4), st.booleans())
def test_a_narrow_beam_keeps_the_best_at_each_step(seed, length, width, normalize):
    classifier = random_classifier(seed, [length])
    best = next(iter(prefixes(classifier, length, normalize=normalize, width=width)[-1]))
    assert tuple(beam(classifier, np.array([length]), width=width, normalize=normalize)[0]) == best


@given(seeds, st.lists(st.integers(1, 60), min_size=1, max_size=4), move_counts, st.booleans())
def test_a_beam_of_one_is_greedy(seed, lengths, n_moves, normalize):
    classifier, lengths = random_classifier(seed, lengths, n_moves), np.array(lengths)
    found = beam(classifier, lengths, width=1, normalize=normalize)
    assert found.tolist() == greedy(classifier, lengths).tolist()


@pytest.mark.parametrize("value", [0, np.nan, np.inf, -np.inf])
def test_any_scores_give_complete_legal_runs(value):
    lengths = np.array([7, 1, 30])
    classifier = random_classifier(0, lengths)
    classifier.weights[:], classifier.bias[:] = 0, value
    for moves in greedy(classifier, lengths), beam(classifier, lengths, width=3, normalize=True):
        assert np.bincount(replay(moves, lengths).sentences).tolist() == [14, 2, 60]


@given(seeds, st.integers(1, 4), st.integers(1, 4), st.data())
def test_the_violation_is_the_worst_in_the_beam(seed, length, width, data):
    classifier = random_classifier(seed, [length])
    every, kept = prefixes(classifier, length), prefixes(classifier, length, width=width)
    gold = data.draw(st.sampled_from(sorted(every[-1])))[: data.draw(st.integers(1, 2 * length))]
    excess = {(): 0.0} | {
        run: total + 1 - every[step][gold[: step + 1]]
        for step in range(len(gold))
        for run, total in kept[step].items()
        if run != gold[: step + 1]
    }
    found = violations(classifier, np.array([length]), pad_runs([gold]), width=width, margin=1)[0]
    assert excess[tuple(found[found != NO_MOVE])] == pytest.approx(max(excess.values()), abs=1e-4)


def test_replay_shows_the_stack_and_the_buffer():
    run = [SHIFT, SHIFT, SHIFT, KEEP_TOP, KEEP_SECOND, KEEP_SECOND]
    states = replay(pad_runs([run, [SHIFT]]), np.array([3, 2]))
    assert states.positions.tolist() == [
        [0, 0, 0, 1],
        [0, 0, 1, 2],
        [0, 1, 2, 3],
        [1, 2, 3, 4],
        [0, 1, 3, 4],
        [0, 0, 1, 4],
        [0, 0, 0, 1],
    ]
    assert states.legal.sum(axis=1).tolist() == [1, 1, 3, 2, 2, 1, 1]


@pytest.mark.parametrize(
    "run",
    [[KEEP_SECOND], [SHIFT, KEEP_TOP], [SHIFT, KEEP_SECOND], [SHIFT] * 3, [3], [0, 0, 1, 1, 1]],
)
def test_replay_refuses_an_illegal_move(run):
    with pytest.raises(ValueError, match="illegal"):
        replay(pad_runs([run]), np.array([2]))
