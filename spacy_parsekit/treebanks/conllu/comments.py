"""The comments that Universal Dependencies asks of a sentence."""

from __future__ import annotations

import unicodedata
from itertools import pairwise

from ...formats import conllu
from ...formats.conllu import FORM, HEAD, MISC, UPOS, Sentence


def complete(sentence: Sentence, sent_id: str) -> None:
    """Add what UD requires of a parsed sentence."""
    for row in sentence.words:
        if row[UPOS] == "_" and row[HEAD] != "_":
            row[UPOS] = "X"
    if sentence.metadata("sent_id") is None:
        sentence.comments.append(f"# sent_id = {sent_id}")
    if sentence.metadata("text") is None:
        rows = [token.row for token in sentence.tokens()]
        text = _spell(rows)
        if not unicodedata.is_normalized("NFC", text):
            # A token starts with an accent, which would merge with the letter before it.
            for row, following in pairwise(rows):
                if not following[FORM].isascii() and _would_merge(row[FORM], following[FORM]):
                    kept = [item for item in row[MISC].split("|") if item != conllu.NO_SPACE]
                    row[MISC] = "|".join(kept) or "_"
            text = _spell(rows)
        sentence.comments.append(f"# text = {text}")


def _would_merge(left: str, right: str) -> bool:
    return bool(unicodedata.combining(right[0])) or not unicodedata.is_normalized(
        "NFC", left + right
    )


def _spell(rows: list[conllu.Row]) -> str:
    return "".join(row[FORM] + " " * conllu.has_space_after(row) for row in rows).rstrip(" ")
