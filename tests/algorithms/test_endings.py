import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from spacy_parsekit.algorithms.endings import SMOOTHING, smooth_by_endings

LETTERS = 4
CUTS = np.array([0, 1, 3], dtype=np.int32)
WEIGHTS = np.array([1.0, 0.25])
PRIOR = np.array([0.5, 0.3, 0.2])
endings = st.lists(st.integers(1, 2), min_size=1, max_size=LETTERS).map(tuple)
entries = st.lists(st.tuples(endings, st.integers(0, 1), st.integers(0, 2)), min_size=1)


def by_the_formula(word, entries):
    edits = PRIOR
    for length in range(1, len(word) + 1):
        alike = [(tag, edit) for ending, tag, edit in entries if ending[:length] == word[:length]]
        counts = np.zeros(len(CUTS))
        for tag, edit in alike:
            counts[edit] += WEIGHTS[tag] * (CUTS[edit] <= length)
        total = sum(WEIGHTS[tag] for tag, _ in alike)
        edits = (counts + SMOOTHING * edits) / (total + SMOOTHING)
    return edits


@given(endings, entries, st.integers(0, LETTERS))
def test_smoothing_in_two_stages_follows_the_formula(word, entries, pause):
    rows = [(t, e, *ending, *[0] * (LETTERS - len(ending))) for ending, t, e in sorted(entries)]
    table = np.ascontiguousarray(np.array(rows, dtype=np.int32).T), CUTS, WEIGHTS
    letters, edits = np.array(word, dtype=np.int32), PRIOR.copy()
    known = smooth_by_endings(letters[:pause], (0, len(rows), 0), *table, edits)
    smooth_by_endings(letters, known, *table, edits)
    np.testing.assert_allclose(edits, by_the_formula(word, entries))
