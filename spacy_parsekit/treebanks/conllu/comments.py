"""The comments that Universal Dependencies asks of sentences, paragraphs and documents."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable, Iterator
from itertools import pairwise

from spacy.tokens import Doc

from ...formats import conllu
from ...formats.conllu import FORM, HEAD, MISC, UPOS, Sentence
from .writing import export_sentences

NEWDOC, NEWPAR = "# newdoc", "# newpar"


def numbered_sentences(
    docs: Iterable[Doc], *, written: int = 0, are_documents: bool = True
) -> Iterator[Sentence]:
    """Yield the Docs' sentences ready to be written, in a file that has `written` sentences so far.

    If the Docs `are_documents`, the start of each is marked, and so are its paragraphs.
    """
    for doc in docs:
        exported = list(export_sentences(doc))
        has_paragraphs = any(one.ends_paragraph for one in exported[:-1])
        marks = [NEWDOC] * are_documents + [NEWPAR] * has_paragraphs
        for sentence, is_as_read, has_source, ends_paragraph, _ in exported:
            if written:
                conllu.drop_column_declaration(sentence)
            written += 1
            if not has_source:
                sentence.comments[:0] = marks
            if not is_as_read:
                complete(sentence, str(written))
            marks = [NEWPAR] * ends_paragraph
            yield sentence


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
