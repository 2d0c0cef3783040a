from __future__ import annotations

import sys
from typing import Annotated

from typer import Argument, Option

from ..errors import ParsekitError
from ..formats.files import atomic_output, extension, source_name
from ..formats.ptb import MAX_DEPTH
from .console import progress, with_flags
from .options import Encoding, From, MaxDepth, Output

_WORST = 20


def evaluate(
    gold: Annotated[str, Argument(metavar="GOLD", help="The right trees: a file or a folder.")],
    system: Annotated[str, Argument(metavar="SYSTEM", help="A parser's trees of the same text.")],
    other: Annotated[
        str | None, Argument(metavar="[OTHER]", help="A second parser's trees, to test against.")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Write the scores as JSON.")] = False,
    evalb_params: Annotated[
        str | None, Option(metavar="FILE", help="EVALB's parameters, instead of Collins's.")
    ] = None,
    gold_punctuation: Annotated[
        bool, Option("--gold-punctuation", help="Tell punctuation by the gold tags, unlike EVALB.")
    ] = False,
    source_format: From = None,
    output: Output = "-",
    encoding: Encoding = None,
    max_depth: MaxDepth = MAX_DEPTH,
    by_label: Annotated[
        bool,
        Option("--by-label", help="Add scores by label, length and projectivity, and confusions."),
    ] = False,
    errors: Annotated[
        bool, Option("--errors", help="Write the worst sentences, and the scores, as a web page.")
    ] = False,
    worst: Annotated[
        int | None, Option(min=1, metavar="N", help=f"How many sentences; {_WORST} by default.")
    ] = None,
    seed: Annotated[
        int | None, Option(min=0, metavar="N", help="The seed of the bootstrap; 0 by default.")
    ] = None,
) -> None:
    """Score trees in percent: dependencies as CoNLL 2018 does, brackets as EVALB does."""
    if other and extension(other) in (".html", ".htm") and errors and output == "-":
        output = other  # as in --errors page.html
        other = None
    if worst is not None and not errors:
        raise ParsekitError("--worst is for --errors.")
    if seed is not None and other is None:
        raise ParsekitError("--seed is for comparing two systems. Name the OTHER.")
    if other is not None and (gold == "-" or system == other == "-"):
        raise ParsekitError("with two systems, only one of those can be standard input.")

    from ..render.scores import Report
    from ..treebanks.evaluate import compare
    from ..treebanks.registry import ReadOptions

    systems = [system] if other is None else [system, other]
    with progress("sentences") as advance:
        comparisons = [
            compare(
                gold,
                one,
                source_format=source_format,
                options=ReadOptions(encoding, max_depth),
                evalb_params=evalb_params,
                gold_punctuation=gold_punctuation,
                analyse=by_label or errors or other is not None,
                advance=advance,
            )
            for one in systems
        ]
    for name, comparison in zip(systems, comparisons, strict=True):
        for note in comparison.notes:
            place = f"{source_name(name)}: " * (other is not None)
            print(f"parsekit: {with_flags(place + note, evaluate)}", file=sys.stderr)
    second = None if other is None else comparisons[1]
    report = Report(comparisons[0], second, by_label, errors * (worst or _WORST), seed or 0)
    with atomic_output(output) as file:
        print(report.json() if as_json else report.html() if errors else report.text(), file=file)
