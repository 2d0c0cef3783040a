"""Running text, cut into paragraphs of bounded size."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Iterator

MAX_PARAGRAPH = 100_000

# Where to cut a paragraph that is too long, the safest first. Short words and words with a capital
# or an inner full stop may be abbreviations.
_CUTS = (
    re.compile(r"\s[^\W\dA-Z]{4,20}[.!?][\"'”’)]?\s+(?=[A-Z\"“])|[。！？](?=\w)"),
    re.compile(r"[.!?][\"'”’)]?\s+(?![a-z\d\s])"),
    re.compile(r"\s+"),
)


def paragraphs(lines: Iterable[str], *, limit: int = MAX_PARAGRAPH) -> Iterator[tuple[int, str]]:
    """Yield each paragraph with the number of its first line. Blank lines separate paragraphs.

    The lines of hard-wrapped text are joined. A paragraph of more than `limit` characters comes in
    parts, cut between sentences where that can be seen.
    """
    held: list[str] = []
    first = size = 0
    for number, line in enumerate(lines, 1):
        line = line.strip()
        if not line:
            if held:
                yield first, "".join(held)
            held, size = [], 0
            continue
        if not held:
            first = number
        elif not (_is_wide(held[-1][-1]) and _is_wide(line[0])):
            line = f" {line}"
        held.append(line)
        size += len(line)
        if size > limit:
            text, start = "".join(held), 0
            while len(text) - start > limit:
                cut = _cut(text, start + limit // 2, start + limit)
                if part := text[start:cut].strip():
                    yield first, part
                first, start = number, cut
            held = [text[start:].lstrip()]
            size = len(held[0])
    if held:
        yield first, "".join(held)


def _cut(text: str, earliest: int, latest: int) -> int:
    for pattern in _CUTS:
        if ends := [match.end() for match in pattern.finditer(text, earliest, latest)]:
            return ends[-1]
    return latest


def _is_wide(character: str) -> bool:
    """Whether a character is Chinese or Japanese, where a line's end is no space."""
    return (
        character > "\u2e7f"
        and unicodedata.east_asian_width(character) in "WF"
        and not "\uac00" <= character <= "\ud7a3"
    )
