"""The kernels that stand in for several NumPy calls, against those calls."""

from collections import Counter

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from spacy_parsekit.kernels.tables import distinct_pairs, embedding_rows, find_rows, normalised_sums
from tests.kernels.samples import exact_noise

quick = settings(max_examples=50, deadline=None, derandomize=True, database=None)


keys = st.integers(0, 5) | st.integers(-(2**63), 2**63 - 1)


@quick
@given(st.lists(st.lists(keys, max_size=20), max_size=4), st.integers(1, 31))
def test_keys_are_numbered_as_they_first_appear_until_there_is_no_room(calls, size):
    slots, (row_keys, uses) = np.zeros(32, dtype=np.int64), np.zeros((2, size), dtype=np.int64)
    count, seen = 0, Counter()
    for call in calls:
        seen.update(call)
        rows = np.empty(len(call), dtype=np.int64)
        count = find_rows(slots, row_keys, uses, count, np.array(call, dtype=np.int64), rows)
        if len(seen) > size:
            assert count == -1
            break
        assert row_keys[rows].tolist() == call
        assert (row_keys[:count].tolist(), uses[:count].tolist()) == ([*seen], [*seen.values()])


@quick
@given(st.lists(st.tuples(st.integers(0, 5), keys), max_size=80))
def test_distinct_pairs_are_numbered_as_they_first_appear(pairs):
    columns, found = np.array(pairs, np.int64).reshape(-1, 2).T.copy(), np.empty((3, 80), np.int64)
    count = distinct_pairs(*columns, np.zeros(128, dtype=np.int64), found)
    distinct, places = [*map(tuple, found[:2, :count].T.tolist())], found[2, : len(pairs)]
    assert distinct == [*dict.fromkeys(pairs)]
    assert [distinct[place] for place in places] == pairs


@quick
@given(st.sets(st.integers(0, 30)).map(sorted))
def test_a_word_has_its_own_row_or_the_unknown_one_and_is_hashed_if_none_is_known(known):
    hashes = np.stack([np.arange(32), np.full(32, 12)], axis=1)
    own = [known.index(k) + 1 if k in known else 0 if known else 1 + k % 5 for k in range(32)]
    rows = embedding_rows(hashes, np.array(known, dtype=np.int64), 5)
    assert rows.tolist() == [[row, 1 + len(known) + 12 % 5] for row in own]


@quick
@given(st.integers(0, 9), st.integers(1, 5), st.integers(1, 40))
def test_sums_are_normalised_as_by_numpy(count, features, width):
    table, gain, bias = exact_noise(1, 11, width), exact_noise(2, width), exact_noise(3, width)
    rows = np.arange(count * features).reshape(count, features) ** 2 % 11
    sums = table[rows].sum(axis=1).astype(float)
    sums = (sums - sums.mean(axis=1, keepdims=True)) / np.sqrt(sums.var(1, keepdims=True) + 1e-5)
    found = normalised_sums(table, rows, gain, bias, 1e-5)
    assert np.allclose(found, sums * gain + bias, atol=1e-4)
