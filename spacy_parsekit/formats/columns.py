"""From the rows of CoNLL-U's relatives, and of a spreadsheet's copy, to CoNLL-U's ten columns."""

from __future__ import annotations

import re
from collections.abc import Sequence
from statistics import median_low

from ..errors import InputError
from .files import Head, source_name

COLUMNS = ("ID", "FORM", "LEMMA", "UPOS", "XPOS", "FEATS", "HEAD", "DEPREL", "DEPS", "MISC")
CORENLP = ("ID", "FORM", "LEMMA", "XPOS", "NER", "HEAD", "DEPREL")
# Each column of the annotators has a predicted twin.
_CONLL_2009 = (
    *("ID", "FORM", "LEMMA", "PLEMMA", "XPOS", "PPOS", "FEATS", "PFEAT", "HEAD", "PHEAD"),
    *("DEPREL", "PDEPREL", "FILLPRED", "PRED"),
)
_QUOTED = re.compile(r'"(?:[^"]|"")+"')
_PADDING = re.compile(r'(\t(""| *))+$')

Row = list[str]


def own_columns(head: Head) -> Sequence[str] | None:
    """Return the columns of a file in CoNLL-2009 or in CoreNLP's format, which declare none."""
    rows = _first_rows(head)
    # A letter for each cell: a number, nothing, or a word.
    shapes = [
        "".join("n" if cell.isdecimal() else "_" if cell in "_" else "w" for cell in cells(row, 7))
        for row in rows
    ]

    def are_most(pattern: str) -> bool:
        return 2 * sum(bool(re.fullmatch(pattern, shape)) for shape in shapes) > len(shapes)

    if are_most("n.{4}nw") or (are_most("n.{4}__") and len(rows[0]) < 8):
        return CORENLP
    if not are_most("n.{5}[^n].[n_]{2}[w_].+"):
        return None
    names = list(_CONLL_2009)
    filled = {column for shape in shapes for column, kind in enumerate(shape) if kind != "_"}
    for gold in range(2, 12, 2):  # a parser's output may fill only the twins
        if gold not in filled and gold + 1 in filled:
            names[gold : gold + 2] = names[gold + 1], names[gold]
    return names


def with_arguments(columns: Sequence[str], rows: list[Row]) -> Sequence[str]:
    """Return the `own_columns` of one sentence, since in CoNLL-2009 each predicate adds one."""
    if columns is CORENLP:
        return columns
    width = max(12, median_low(len(cells(row, len(columns))) for row in rows))
    return [*columns, *(f"APRED{n}" for n in range(1, width))][:width]


def refuse_other_columns(head: Head) -> None:
    """Raise once for a table whose every row would be a fault."""
    rows = [cells(row, len(COLUMNS)) for row in _first_rows(head)]
    widths = {len(row) if any(row[8:]) else min(len(row), 8) for row in rows}
    if len(rows) > 2 and len(widths) == 1 and not widths & {8, 10}:
        raise InputError(
            source_name(head.path),
            None,
            f"expected 10 columns separated by tabs, but found {len(rows[0])} in every row. This "
            "is not CoNLL-U, CoNLL-X, CoNLL-2009 or CoreNLP's format. Name its columns in a first "
            "line such as `# global.columns = FORM XPOS HEAD DEPREL`.",
        )


def _first_rows(head: Head) -> list[Row]:
    if "global.columns" in head.text:
        return []
    lines = (line.split("\t") for line in head.text.split("\n")[:-1][:200])
    rows = (["" if cell == '""' else unquoted(cell) for cell in row] for row in lines)
    return [row for row in rows if (text := "".join(row).strip()) and not text.startswith("#")]


def declared_columns(declaration: str, source: str) -> Sequence[str]:
    columns = tuple(
        name.upper() if name.upper() in COLUMNS else name for name in declaration.split()
    )
    if "FORM" not in columns:
        raise InputError(source, None, "`# global.columns` must name a FORM column.")
    return COLUMNS if columns == COLUMNS else columns


def fit_row(row: Row, columns: Sequence[str], position: int, *, is_conllx: bool) -> str | None:
    """Bring a sentence's row at `position` to ten columns, in place, or return why it cannot be."""
    row[:] = cells(row, len(columns))
    if columns is COLUMNS and is_conllx and len(row) >= 8 and not any(row[8:]):
        row[8:] = ["_", "_"]
    if row[0].startswith("#"):
        return "a comment stands among the words; a blank line must end the sentence before it"
    if len(row) != len(columns):
        return f"expected {len(columns)} columns separated by tabs, but found {len(row)}"
    named = {"ID": str(position), **dict(zip(columns, row, strict=True))}
    if empty := [name for name in ("ID", "FORM") if not named[name]]:
        return f"the column {empty[0]} is empty"
    *row[:], misc = [named.pop(name, "") or "_" for name in COLUMNS]
    others = [f"{name}={value}" for name, value in named.items() if value not in ("", "_", "*")]
    items = [misc] * (misc != "_") + [item.replace("|", r"\p") for item in others]
    row.append("|".join(items) or "_")
    return None


def cells(row: Row, count: int) -> Row:
    """Return a row without indentation, or the empty cells that pad it beyond `count`."""
    text = "\t".join(row)
    if "\t" not in text.strip() and " " in text.strip():
        return text.split()
    kept = [cell.strip(" ") for cell in row]
    while len(kept) > count and not (kept[0].strip() and kept[-1].strip()):
        kept.pop(-1 if kept[0].strip() else 0)
    return kept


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
