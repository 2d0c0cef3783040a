"""Text for people to read: in columns, and without characters that a terminal would obey."""

from __future__ import annotations

import io
import re

from rich.cells import cell_len as width

# All control characters but the tab and the line feed, and what XML cannot hold.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    r"""Return `text` with each control character as an escape, such as \x1b."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


class Terminal(io.TextIOWrapper):
    """A stream that writes only `printable` text."""

    def write(self, text: str) -> int:
        super().write(printable(text))
        return len(text)


def align(rows: list[list[str]]) -> list[str]:
    """Return rows as lines, with their columns under each other."""
    rows = [[printable(cell) for cell in row] for row in rows]
    # One enormous word must not pad every other row.
    widths = [min(max(map(width, column)), 40) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            cell + " " * (size - width(cell)) for cell, size in zip(row, widths, strict=True)
        ).rstrip()
        for row in rows
    ]
