from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacy_parsekit.networks import type_cache
from spacy_parsekit.networks.type_cache import TypeCache


def small_cache(asked):
    def compute(types):
        asked.extend(types)
        return np.array([[hash(word)] for word in types])

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(type_cache, "MAX_TYPES", 8)
        return TypeCache(compute)


def is_right(cache, types):
    table, rows = cache(types)
    return table[rows, 0].tolist() == [*map(hash, types)]


@given(st.lists(st.lists(st.text("abc", max_size=3), unique=True, max_size=12), max_size=8))
def test_rows_are_right_and_the_table_stays_within_its_bound(calls):
    cache = small_cache([])
    for types in calls:
        assert is_right(cache, types)
        assert len(cache._table) <= 8 and len(cache._rows) <= 8


def test_a_spelling_is_computed_once_unless_it_is_very_long():
    cache = small_cache(asked := [])
    asked.clear()
    for types in (["x", "y" * 99], ["z", "x", "y" * 99]):
        assert is_right(cache, types)
    assert asked == ["x", "y" * 99, "z", "y" * 99]


def test_threads_can_share_a_cache_that_keeps_filling_up():
    cache = small_cache([])
    calls = [[str((n * step) % 23) for step in range(5)] for n in range(1, 2000)]
    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(lambda types: is_right(cache, types), calls))
