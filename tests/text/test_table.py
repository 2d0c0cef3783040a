from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import spacy
from hypothesis import given
from hypothesis import strategies as st

from spacy_parsekit.text import table
from spacy_parsekit.text.table import LINE, NOTHING, SpellingTable
from tests.pipelines import analysis

ROWS = 8


@pytest.fixture(autouse=True, scope="module")
def small_bound():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(table, "MAX_BYTES", ROWS * (table._ROW_BYTES + 8))
        yield


def lengths(spellings):
    return np.array([[len(word)] for word in spellings.written])


def spelling(key):
    return "x" * key or "\n"


def look_up(spellings, keys, asked=None):
    """Check the row of each key, and return the page."""

    def spell(new):
        if asked is not None:
            asked.extend(new)
        return [*map(spelling, new)]

    page, rows = spellings.look_up(np.array(keys, dtype=np.int64), spell)
    words = [*map(spelling, keys)]
    assert [page.texts[row] for row in rows] == words
    assert page.terms[0][rows, 0].tolist() == page.lengths[rows].tolist() == [*map(len, words)]
    assert page.gaps[rows].tolist() == [NOTHING if key else LINE for key in keys]
    assert [page.lemmas[row].setdefault(0, page.texts[row]) for row in rows] == words
    return page


@given(st.lists(st.lists(st.integers(0, 15), max_size=14), max_size=8))
def test_rows_are_right_and_the_table_stays_within_its_bound(calls):
    spellings = SpellingTable([lengths])
    for keys in calls:
        look_up(spellings, keys)
        assert len(look_up(spellings, []).texts) <= ROWS


def test_a_spelling_is_met_once_and_a_common_one_outlasts_the_rare():
    spellings, asked = SpellingTable([lengths]), []
    for rare in range(2, 22):
        look_up(spellings, [rare, 1, 1], asked)
    assert sorted(asked) == [*range(1, 22)]


@pytest.mark.parametrize("keys", [[*range(2000)], [100_000]], ids=["many", "long"])
def test_a_call_larger_than_the_table_is_served_and_not_kept(keys):
    spellings = SpellingTable([lengths])
    assert len(look_up(spellings, keys).texts) == len(keys)
    assert look_up(spellings, [1]).texts == ["x"]


def test_a_call_that_fails_leaves_no_row_half_filled():
    spellings = SpellingTable([lengths])
    look_up(spellings, [1, 2])
    with pytest.raises(KeyError):
        spellings.look_up(np.array([2, 3]), lambda new: [{}[key] for key in new])
    assert sorted(look_up(spellings, [4, 3, 2, 1]).texts) == ["x", "xx", "xxx", "xxxx"]


def test_threads_can_share_a_table_that_keeps_filling_up():
    spellings = SpellingTable([lengths])
    calls = [[n * step % 23 for step in range(5)] for n in range(1, 1000)]
    with ThreadPoolExecutor(4) as pool:
        sizes = [*pool.map(lambda keys: len(look_up(spellings, keys).texts), calls)]
    assert max(sizes) == ROWS


def test_a_pipeline_gives_the_same_results_when_its_table_keeps_filling_up(monkeypatch):
    texts = [
        "The old ferry, which nobody had repaired since spring, sank quietly. We swam.",
        "She's left the leaves\nin the old ferry.",
        "Did the cats scratch people with claws? Nobody had left.",
    ] * 2

    def results(max_bytes):
        monkeypatch.setattr(table, "MAX_BYTES", max_bytes)
        nlp = spacy.load("spacy_parsekit")
        found = [(analysis(doc), [token.lemma_ for token in doc]) for doc in map(nlp, texts)]
        page, _ = nlp.get_pipe("parser").runtime.table.look_up(np.zeros(0, np.int64), list)
        return found, len(page.texts)

    (expected, met), (found, kept) = results(1 << 22), results(60_000)
    assert found == expected and 0 < kept < met
