"""The features of a spelling against plain Python. Saved weights depend on every number here."""

import re
from unicodedata import category
from zlib import crc32

import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st

from spacy_parsekit.kernels.spellings import SENTER_ROWS, with_usage
from spacy_parsekit.text.spelling import plain_spelling
from spacy_parsekit.text.word_types import BULLETS, FINAL_MARKS, Spellings

quick = settings(max_examples=150, deadline=None, derandomize=True, database=None)
# Every length in UTF-8, every kind of case, and letters that change in number when read.
TRICKY = "aaXxd1٣²Aİßǅǆ猫ΣⅣⓐ🙂..!…-•(’«$\n \u200b\ufb03\u0301"
words = st.lists(st.text(TRICKY, min_size=1, max_size=14) | st.text(min_size=1), max_size=6)


def hashes_of(form):
    word = form.lower()
    kinds = "".join(
        "X" if c.isupper() else "x" if c.isalpha() else "d" if c.isdigit() else c for c in form
    )
    shape = re.sub(r"(.)\1\1+", r"\1\1", kinds)[:8]
    parts = [word, word[:3], word[:5], *(word[-n:] for n in range(1, 5)), shape]
    return [crc32(part.encode(), seed) for seed, part in enumerate(parts)]


def senter_rows_of(form):
    stem = plain_spelling(form).lower().rstrip(".")
    case = 0 if form[0].islower() else 2 + form.isupper() if form[0].isupper() else 1
    stopped = form.endswith(".") and stem != ""
    length = min(len(stem), 6) + 7 * stopped + 14 * ("." in stem)
    classes = ["Ps", "Pe", "Pi", "Pf", "Pd", "Po", "So", "Nd"]
    kinds = [set(form) <= FINAL_MARKS, form in [*BULLETS], *map(category(form[0]).__eq__, classes)]
    kind = kinds.index(True) + 1 if any(kinds) else 0
    return [crc32(stem.encode()) >> 1, 11 * case, 44 + 11 * stopped, 66 + length, 94 + kind]


@quick
@given(words)
@example(["-LRB-", "``", "U.S.", "...", "\n\n\n\n", "AAAAbbbb1111----CCCC", "ΟΔΟΣ", "Aǅ"])
def test_hashes_and_rows_are_those_of_plain_python(words):
    found = Spellings(words)
    assert found.plain == [*map(plain_spelling, words)]
    assert found.hashes.tolist() == [*map(hashes_of, found.plain)]
    assert found.senter_rows.tolist() == [*map(senter_rows_of, words)]
    assert (found.senter_rows[:, 1:] < SENTER_ROWS).all()


@quick
@given(st.dictionaries(st.integers(0, 12), st.tuples(st.integers(0, 10), st.integers(0, 10))))
def test_the_codes_of_a_known_stem_move_its_first_two_rows(usage):
    keys = np.array(sorted(usage), dtype=np.int64)
    codes = np.array([usage[key] for key in keys], dtype=np.uint8).reshape(-1, 2)
    found = with_usage(np.array([[key, 11, 44, 70, 99] for key in range(13)]), keys, codes)
    moves = [usage.get(key, (0, 0)) for key in range(13)]
    assert found.T.tolist() == [[11 + capital, 44 + stop, 70, 99] for capital, stop in moves]
