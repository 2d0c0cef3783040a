"""The kernels that stand in for several NumPy calls, against those calls."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from spacy_parsekit.kernels.tables import distinct_keys, find_first_column, normalised_sums
from tests.kernels.samples import exact_noise

quick = settings(max_examples=50, deadline=None, derandomize=True, database=None)


@quick
@given(st.lists(st.integers(0, 5) | st.integers(0, 2**64 - 1), max_size=80))
def test_distinct_keys_are_numbered_as_they_first_appear(keys):
    column = np.array([keys, keys], dtype=np.uint64).T[:, 0]
    found, places = distinct_keys(column)
    assert found.tolist() == list(dict.fromkeys(keys))
    assert found[places].tolist() == keys == column.tolist()


@quick
@given(st.sets(st.integers(0, 30)).map(sorted))
def test_a_key_is_found_at_its_place_or_not_at_all(known):
    rows = np.stack([np.arange(-1, 32), np.full(33, 7)], axis=1)
    find_first_column(rows, np.array(known, dtype=np.int64))
    assert rows.tolist() == [[known.index(k) + 1 if k in known else 0, 7] for k in range(-1, 32)]


@quick
@given(st.integers(0, 9), st.integers(1, 5), st.integers(1, 40))
def test_sums_are_normalised_as_by_numpy(count, features, width):
    table, gain, bias = exact_noise(1, 11, width), exact_noise(2, width), exact_noise(3, width)
    rows = np.arange(count * features).reshape(count, features) ** 2 % 11
    sums = table[rows].sum(axis=1).astype(float)
    sums = (sums - sums.mean(axis=1, keepdims=True)) / np.sqrt(sums.var(1, keepdims=True) + 1e-5)
    found = normalised_sums(table, rows, gain, bias, 1e-5)
    assert np.allclose(found, sums * gain + bias, atol=1e-4)
