"""Markdown tables, as the docs have them."""

from collections.abc import Iterable, Sequence


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table whose first column is text, and the others figures. None is an empty cell."""
    print(f"| {' | '.join(header)} |\n|---|{'---:|' * (len(header) - 1)}")
    for row in rows:
        print("|" + "".join(" |" if cell is None else f" {cell} |" for cell in row), flush=True)
    print(flush=True)


def percent(fraction: float | None, digits: int = 1) -> str | None:
    return None if fraction is None else f"{100 * fraction:.{digits}f}"


def rounded(number: float) -> str:
    """Return a count or a rate to three significant digits, as in 34,800."""
    return f"{float(f'{number:.3g}'):,.0f}"
