"""Running text, cut into paragraphs of bounded size."""

from __future__ import annotations

import unicodedata
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import accumulate, chain, pairwise
from typing import NamedTuple

import regex

from .files import PathLike, read_lines

MAX_PARAGRAPH = 100_000

# Where to cut a paragraph that is too long, the safest first. Short words and words with a capital
# or an inner full stop may be abbreviations.
_CUTS = (
    regex.compile(r"\s[^\W\dA-Z]{4,20}[.!?][\"'”’)]?\s+(?=[A-Z\"“])|[^\P{SB=STerm}!?]\s*(?=\w)"),
    regex.compile(r"[.!?][\"'”’)]?\s+(?![a-z\d\s])"),
    regex.compile(r"\n\s*"),
    regex.compile(r"\s+"),
)
# Shorter lines of Chinese or Japanese were not broken for lack of room.
_NARROWEST_WRAP = 10
# Korean has spaces between its words.
_WIDE_LETTERS = regex.compile(r"(?V1)[[\p{L}&&[\p{ea=W}\p{ea=F}]]--\p{Hangul}]+")


class Passage(NamedTuple):
    """Running text that is parsed as one document."""

    text: str
    #: A JSONL record's other fields, each as JSON.
    fields: Mapping[str, str] | None = None
    #: Whether it is a later part of a paragraph or a record that was too long.
    continues: bool = False
    #: Where it starts in that paragraph or record.
    start: int = 0
    #: The text as the record has it, if its accents were decomposed there.
    original: str | None = None

    def locate(self) -> Callable[[int], int]:
        """Return a function from offsets in `text` to offsets in the paragraph or record."""
        if self.original is None:
            return self.start.__add__
        composed, original = (
            list(accumulate((len(unicodedata.normalize("NFD", c)) for c in text), initial=0))
            for text in (self.text, self.original)
        )
        return lambda offset: self.start + bisect_left(original, composed[offset])


def read_paragraphs(path: PathLike, encoding: str | None) -> Iterator[tuple[int, Passage]]:
    return passages(read_lines(path, encoding=encoding))


def read_sentences(path: PathLike, encoding: str | None) -> Iterator[tuple[int, Passage]]:
    lines = enumerate(read_lines(path, encoding=encoding), 1)
    return ((number, Passage(line.strip())) for number, line in lines if line.strip())


def paragraphs(lines: Iterable[str], *, limit: int = MAX_PARAGRAPH) -> Iterator[tuple[int, str]]:
    """Yield the text of each of the `passages`, with the number of its first line."""
    return ((line, passage.text) for line, passage in passages(lines, limit=limit))


def passages(lines: Iterable[str], *, limit: int = MAX_PARAGRAPH) -> Iterator[tuple[int, Passage]]:
    """Yield each paragraph with the number of its first line. Blank lines separate paragraphs.

    Line ends and indentation stay, since they show where headings and list items end. A paragraph
    of more than `limit` characters comes in parts, cut between sentences where that can be seen.
    """
    held: list[str] = []
    first = size = offset = 0  # `offset` is where the held text starts, after any indentation
    previous, continues = "", False
    for number, line in enumerate(map(str.rstrip, chain(lines, [""])), 1):
        if line:
            if not held:
                first, offset = number, len(line.lstrip()) - len(line)
            is_joined = not held or _is_wrapped_inside_a_word(previous, line)
            held.append(line if is_joined else f"\n{line}")
            previous, size = line, size + len(held[-1])
        if size > limit or not line:
            text = "".join(held)
            bounds = cuts(text, limit)
            for start, end in pairwise(bounds[:-1] if line else bounds):
                if part := text[start:end].strip():
                    yield first, Passage(part, None, continues, offset + text.index(part, start))
                    continues = True
                first = number - (not line) - text.count("\n", end)
            held = [text[bounds[-2] :]] if line else []
            size, offset = sum(map(len, held)), offset + bounds[-2]
            continues = continues and bool(line)


def cuts(text: str, limit: int = MAX_PARAGRAPH) -> list[int]:
    """Return where each part of at most `limit` characters starts, and where the last ends."""
    starts = [0]
    while len(text) - starts[-1] > limit:
        starts.append(_cut(text, starts[-1] + limit // 2, starts[-1] + limit))
    return [*starts, len(text)]


def _is_wrapped_inside_a_word(line: str, following: str) -> bool:
    """Chinese and Japanese wrap between any two letters, and a line end would cut the word."""
    is_full = len(line) >= max(_NARROWEST_WRAP, 0.8 * len(following))
    return is_full and bool(_WIDE_LETTERS.fullmatch(line[-1] + following[0]))


def _cut(text: str, earliest: int, latest: int) -> int:
    for pattern in _CUTS:
        if ends := [match.end() for match in pattern.finditer(text, earliest, latest)]:
            return ends[-1]
    return latest
