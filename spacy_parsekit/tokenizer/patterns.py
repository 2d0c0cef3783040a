"""Kinds of text that treebanks hold too rarely to learn: emoticons, footnote marks, clusters.

Training keeps each pattern unless the treebank speaks against it.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache

import regex
from spacy.lang.tokenizer_exceptions import emoticons

_FACES = "|".join(
    regex.escape(face)
    for face in sorted(emoticons, key=lambda face: (-len(face), face))
    if not regex.fullmatch(r"\w+|\d\W|\W\d|\):", face)
)
_NO_ADDRESS = r"^(?!.*(?:[@/\\_]|www\.))"

# Each group is a token, and an empty group is a cut. What lies between the groups is tokenized as
# if spaces stood around it. Saved tokenizers hold their patterns, so a change here alters none.
PATTERNS = (
    # A web address with brackets in it.
    r"((?:\b\p{Ll}+://|www\.)[^\s()\[\]<>\"]+(?:(?:\([^\s()]*\)|\[[^\s\[\]]*\])[^\s()\[\]<>\"]*)+"
    r"(?<![.,;:!?']))",
    # An emoticon, alone or after a word.
    rf"^({_FACES})[.,!?]*$",
    r"(?<=[^\W\d_])[.!?]*([:;]-?[()DP]|:-[/|p])$",
    # C++ and F#, but not the grade A++.
    r"(?<![\w+#])([C-Zc-z]\+\+|[A-Za-z]#)(?![\w+#])",
    # Footnote marks: 1932.[4]
    r"(?:(?<=[^\W\d_]{2})|(?<=[\d.,;:!?)\]\"']))(\[)(\d{1,3}|[a-z])(\])(?![\w(])",
    # A range of prices or percentages.
    r"(?<=\w)([-–—/])(?=\p{Sc}\d)",
    r"(?<=\d[%\p{Sc}])([-–—])(?=\d)",
    # A missing space after a sentence that ends in a word, in a name, or in a number.
    _NO_ADDRESS + r"\W*(?:\w+['-])*\p{Ll}+[.!?]+()(?:\p{Lu}\p{Ll}*)(?:['-]\w+)*[^\w.]*\.*$",
    _NO_ADDRESS + r"\W*\p{Lu}\p{Ll}+[.!?]+()(?:\p{Lu}\p{Ll}+)(?:'\w+)?,?$",
    r"^\W*\d+[.!?]()(?:\p{Lu}\p{Ll}+)(?:'\w+)?,?$",
)
_MAX_LENGTH = 2000

# Unicode's sentence terminals beyond ASCII. Those that also serve as decimal points or in
# abbreviations, such as the full-width one, count only after a letter without case.
TERMINALS = regex.compile(r"((?:[^\P{SB=STerm}!?]\p{M}*)+|(?<=[\p{Lo}\p{M}])[^\P{SB=ATerm}.]+)")


@cache
def _compiled(pattern: str) -> regex.Pattern[str]:
    return regex.compile(pattern)


def parts(chunk: str, patterns: Sequence[str]) -> Iterator[tuple[int, int, bool]]:
    """Yield the start and end of each part of a chunk, and whether it is a finished token."""
    position = 0
    if not chunk.isalnum() and len(chunk) <= _MAX_LENGTH:
        spans = [
            match.span(group)
            for pattern in map(_compiled, patterns)
            # Letting go of the GIL for so short a time would slow other threads down.
            for match in pattern.finditer(chunk, concurrent=False)
            for group in range(1, pattern.groups + 1)
        ]
        for start, end in sorted(spans, key=lambda span: (span[0], -span[1])):
            if start >= position:
                if start > position:
                    yield position, start, False
                if end > start:
                    yield start, end, True
                position = end
    if position < len(chunk):
        yield position, len(chunk), False


def cluster_ends(text: str) -> list[int] | None:
    """Return for each offset the nearest one, there or later, that parts no grapheme cluster.

    None means that every character is a cluster of its own.
    """
    if text.isascii() or max(text) < "\u0300":
        return None
    ends = [0]
    for cluster in regex.findall(r"\X", text, concurrent=False):
        ends += [ends[-1] + len(cluster)] * len(cluster)
    return None if len(set(ends)) == len(ends) else ends
