"""Undoing what a spreadsheet does to a table that it saves as tab-separated text."""

from __future__ import annotations

import re

_QUOTED = re.compile(r'"(?:[^"]|"")+"')
_PADDING = re.compile(r'(\t(""| *))+$')


def is_quoted(cell: str) -> bool:
    return bool(_QUOTED.fullmatch(cell))


def unquoted(cell: str) -> str:
    return cell[1:-1].replace('""', '"') if is_quoted(cell) else cell


def needed_quotes(cell: str) -> bool:
    """Say whether a quoted cell holds a character for which spreadsheets add the quotes."""
    return any(character in cell[1:-1] for character in '",;')


def plain_comment(line: str) -> str:
    """Return a comment without the quotes and the empty cells that make it a row."""
    if line.endswith("\t") or line.startswith('"'):
        return unquoted(_PADDING.sub("", line))
    return line


def is_empty_row(line: str) -> bool:
    return line.startswith('""') and set(line.split("\t")) == {'""'}
