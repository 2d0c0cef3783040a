"""Draw accuracy against speed, from the tables of docs/benchmarks.md.

python benchmarks/plot.py
"""

import re

import matplotlib.pyplot as plt
from harness.data import ROOT

DOCS = ROOT / "docs"
# A row of the table of speeds: the table and row that have its LAS.
POINTS = {
    '`spacy.load("spacy_parsekit")`': ("test set", "EWT"),
    "`parsekit_english`, no constituents": ("test set", "EWT"),
    "spaCy's tagger and parser": ("baseline", "spaCy's tagger and parser"),
}


def figure_of(table: str, row: str, column: str) -> float:
    """Return a cell of the first table whose header starts with `table`. NaN is not drawn."""
    page = (DOCS / "benchmarks.md").read_text("utf-8")
    lines = re.findall(rf"(?m)^\| {table} \|.*\n(?:\|.*\n)+", page)[0].splitlines()
    header, *rows = ([cell.strip() for cell in line.split("|")[1:]] for line in lines)
    cell = {cells[0]: cells for cells in rows}[row][header.index(column)]
    return float(cell.replace(",", "") or "nan")


if __name__ == "__main__":
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": ""})
    figure, axes = plt.subplots(figsize=(8, 4.5), layout="constrained")
    for marker, (name, accuracy) in zip("osD", POINTS.items(), strict=True):
        point = figure_of("fresh words", name, "words a second"), figure_of(*accuracy, "LAS")
        axes.plot(*point, marker, label=name.replace("`", ""), markersize=8)
    axes.set(xlabel="words a second, raw text, one core", ylabel="EWT test LAS, gold words")
    axes.set_xlim(0, 1.1 * axes.get_xlim()[1])
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right upper", frameon=False)
    figure.savefig(DOCS / "images" / "speed.svg", metadata={"Date": None})
