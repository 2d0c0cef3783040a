"""Draw accuracy against speed from the table under "Speed" in docs/benchmarks.md.

python benchmarks/plot.py
"""

from pathlib import Path

import matplotlib.pyplot as plt

DOCS = Path(__file__).resolve().parents[1] / "docs"


def points() -> list[tuple[str, float, float]]:
    """Return the name, words a second and LAS of each row that has both figures."""
    section = (DOCS / "benchmarks.md").read_text("utf-8").split("\n## Speed\n")[1]
    table = next(block for block in section.split("\n\n") if block.startswith("|"))
    header, _, *rows = ([c.strip() for c in line.split("|")] for line in table.splitlines())
    speed, las = header.index("words a second"), header.index("EWT test LAS")
    return [
        (row[1].replace("`", ""), float(row[speed].replace(",", "")), float(row[las]))
        for row in rows
        if row[las]
    ]


if __name__ == "__main__":
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": ""})
    figure, axes = plt.subplots(figsize=(8, 4.5), layout="constrained")
    for number, (name, speed, las) in enumerate(points()):
        axes.plot(speed, las, "osD^v"[number % 5], label=name, markersize=8)
    axes.set(xscale="log", xlabel="words a second, raw text, one core", ylabel="EWT test LAS")
    axes.grid(alpha=0.3, which="both")
    figure.legend(loc="outside right upper", frameon=False)
    figure.savefig(DOCS / "images" / "speed.svg", metadata={"Date": None})
