"""Rules that edit a word into its lemma, and so carry over to words never seen.

A rule is a string: a letter for the change of case, then an edit. An edit has two or four fields,
separated by tabs: an ending to take off and one to put on, then perhaps a part of the stem and
its replacement. That part is the stem's start if it opens with "^", and else lies inside it.
Saved pipelines hold these strings as labels.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from difflib import SequenceMatcher
from functools import lru_cache

CASES: dict[str, Callable[[str], str]] = {"l": str.lower, "=": str, "c": str.capitalize}
NO_EDIT = "\t"

# Where ı and İ are letters, I is not the capital of i. With these stand-ins, Python's case fits.
FOLD_DOTLESS, UNFOLD_DOTLESS = str.maketrans("Iıİ", "ⱢɫI"), str.maketrans("ⱢɫI", "Iıİ")

_AT_START, _INSIDE = "^", "~"
# Two words that share less than this are unrelated, as "was" and "be" are.
_SHORTEST_STEM = 2
_LONGEST_INFLECTED = 60
_PRIVATE = re.compile(r"@\w|\w@|://|www\.|\w{3}\.[a-z]{2,3}\b|\w\.\w+/|(?:\d\D{0,2}){5}")


def is_private(word: str) -> bool:
    """Addresses and numbers of five digits or more may be someone's, and no model may hold them."""
    return not word.isalpha() and _PRIVATE.search(word) is not None


def shared_start(first: str, second: str) -> int:
    for place, (one, other) in enumerate(zip(first, second, strict=False)):
        if one != other:
            return place
    return min(len(first), len(second))


def find_edit(form: str, lemma: str) -> str:
    """Return an edit that turns `form` into `lemma`, and keeps their longest common part."""
    if form == lemma:
        return NO_EDIT
    start = shared_start(form, lemma)
    of_ending = f"{form[start:]}\t{lemma[start:]}"
    if 2 * start >= min(len(form), len(lemma)) or len(form) > _LONGEST_INFLECTED:
        return of_ending
    in_form, in_lemma, size = SequenceMatcher(None, form, lemma, False).find_longest_match()
    if size <= start or size < _SHORTEST_STEM or in_form < start or in_lemma < start:
        return of_ending
    ending = f"{form[in_form + size :]}\t{lemma[in_lemma + size :]}"
    inside = f"{ending}\t{_INSIDE}{form[start:in_form]}\t{lemma[start:in_lemma]}"
    if 0 < start < in_form and apply_edit(inside, form) == lemma:
        return inside
    return f"{ending}\t{_AT_START}{form[:in_form]}\t{lemma[:in_lemma]}"


def apply_edit(edit: str, form: str) -> str:
    """Return the edited form, or "" if the edit does not fit it."""
    old, new, *in_stem = edit.split("\t")
    if not form.endswith(old):
        return ""
    stem = form[: len(form) - len(old)]
    if not in_stem:
        return stem + new
    place, part, replacement = in_stem[0][0], in_stem[0][1:], in_stem[1]
    at = 0 if place == _AT_START else stem.rfind(part, 1)
    if at < 0 or not stem.startswith(part, at) or len(stem) == len(part):
        return ""
    return stem[:at] + replacement + stem[at + len(part) :] + new


def letters_required(edit: str) -> tuple[int, int]:
    """Return how many letters of a word's ending, and of its stem, an edit must find."""
    old, _, *in_stem = edit.split("\t")
    return len(old), len(in_stem[0]) - 1 if in_stem else 0


def find_case(form: str, lemma: str) -> str:
    """Return the change of case that brings `form` closest to `lemma`."""
    if lemma == form.lower():
        return "l"
    if lemma == form:
        return "="
    return max(CASES, key=lambda case: shared_start(CASES[case](form), lemma))


def apply_case(case: str, form: str, lemma: str) -> str:
    """Give the lower-cased `lemma` of `form` its case."""
    if case != "=":
        return CASES[case](lemma)
    lower = form.lower()
    if lemma == lower:
        return form
    shared = shared_start(lower, lemma)
    # Counted from the end, since a capital may be longer in lower case, as "İ" is.
    return form[: max(len(form) - len(lower) + shared, 0)] + lemma[shared:] if shared else lemma


@lru_cache(maxsize=1 << 13)
def find_rule(form: str, lemma: str) -> str:
    case = find_case(form, lemma)
    return case + find_edit(CASES[case](form), lemma)


@lru_cache(maxsize=1 << 16)
def apply_rule(rule: str, form: str) -> str:
    """Return the lemma; where the edit does not fit the form, only its case changes."""
    form = CASES[rule[0]](form)
    return apply_edit(rule[1:], form) or form
