"""What other treebanks add to Penn brackets, rewritten as the Penn Treebank would have it.

Line ends stay where they are, so that a fault is still found at its line.
"""

from __future__ import annotations

import re

# Only ASCII spaces separate items, since words may hold thin and no-break spaces.
_LEAF = re.compile(r"\(\s*([^\s()]+)\s+([^\s()]+)\s*\)", flags=re.ASCII)
_LEAF_WITH_LEMMA = re.compile(r"(\(\s*[^\s()]+\s+([^\s()]+))[ \t]+([^\s()]+)(?=\s*\))", re.ASCII)
_BARE_PUNCTUATION = re.compile(r"\(([^\w\s()]+)\)")
_FEATURES = re.compile(r"(\(\s*[^\s()]+?)##[^\s()]*##(?=[\s(])", flags=re.ASCII)

_SENTENCE_ID = re.compile(r"\)\s*\(ID\s+[^\s()]+\)\s*\)\s*$")
_METADATA = re.compile(r"\(METADATA\b(?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)")
_NO_WORDS = re.compile(r"ID|CODE|CODING\b.*|LB")
_EMPTY_CATEGORY = re.compile(r"(\*([A-Za-z]+\*)?|0)([-=]\d+)*")
_NUMBER_TAGS = ("NUM", "CD")
_WORD_AND_LEMMA = re.compile(r".+-.+")


def to_penn(text: str, *, is_historical: bool = False) -> str:
    """Return the brackets of one or more trees in plain Penn notation.

    `is_historical` says that they come from a .psd file. An ID node shows that too.
    """
    if "##" in text:  # SPMRL: (NP##case=nom## ...)
        text = _FEATURES.sub(r"\1", text)
    if not _LEAF.search(text):  # AnCora: (tag word lemma)
        text = _without_lemmas(text)
    text = _BARE_PUNCTUATION.sub(r"(\1 \1)", text)  # Floresta: (.)
    if is_historical or (
        "(ID" in text and text[1:].lstrip()[:1] == "(" and _SENTENCE_ID.search(text)
    ):
        text = _without_historical_notes(text)
    return text


def _without_lemmas(text: str) -> str:
    pairs = [(word.lower(), lemma.lower()) for _, word, lemma in _LEAF_WITH_LEMMA.findall(text)]
    # Two words without tags, as in (NP the dog), have the same shape and must stay a fault.
    if any(word[:4] == lemma[:4] for word, lemma in pairs):
        return _LEAF_WITH_LEMMA.sub(r"\1", text)
    return text


def _without_historical_notes(text: str) -> str:
    """The Penn historical corpora and their kin write notes and traces as if they were words."""

    def is_word(tag: str, word: str) -> bool:
        is_empty = _EMPTY_CATEGORY.fullmatch(word) and not (
            word == "0" and tag.startswith(_NUMBER_TAGS)
        )
        return not (is_empty or tag == "-NONE-" or _NO_WORDS.fullmatch(tag))

    def blank(match: re.Match[str]) -> str:
        return "(-NONE- *)" + "\n" * match[0].count("\n")

    text = _METADATA.sub(blank, text)
    words = [word for tag, word in _LEAF.findall(text) if is_word(tag, word)]
    # Some of them write every word as word-lemma.
    has_lemmas = len(words) > 1 and all(map(_WORD_AND_LEMMA.fullmatch, words))

    def rewrite(leaf: re.Match[str]) -> str:
        tag, word = leaf.groups()
        if not is_word(tag, word):
            return blank(leaf)
        if not has_lemmas:
            return leaf[0]
        hyphens = [i for i in range(1, len(word) - 1) if word[i] == "-"]
        return f"({tag} {word[: hyphens[(len(hyphens) - 1) // 2]]})" + "\n" * leaf[0].count("\n")

    return _LEAF.sub(rewrite, text)
