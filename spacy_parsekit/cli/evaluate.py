from __future__ import annotations

import json
import sys
from typing import Annotated

from typer import Argument, Option

from ..formats.files import atomic_output
from ..formats.ptb import MAX_DEPTH
from .options import Encoding, From, MaxDepth, Output


def evaluate(
    gold: Annotated[str, Argument(metavar="GOLD", help="The right trees: a file or a folder.")],
    system: Annotated[str, Argument(metavar="SYSTEM", help="A parser's trees of the same text.")],
    as_json: Annotated[bool, Option("--json", help="Write the scores as JSON.")] = False,
    evalb_params: Annotated[
        str | None, Option(metavar="FILE", help="EVALB's parameters, instead of Collins's.")
    ] = None,
    source_format: From = None,
    output: Output = "-",
    encoding: Encoding = None,
    max_depth: MaxDepth = MAX_DEPTH,
) -> None:
    """Score trees in percent: dependencies as CoNLL 2018 does, brackets as EVALB does."""
    from ..treebanks.evaluate import compare
    from ..treebanks.registry import Reading

    report = compare(gold, system, source_format, Reading(encoding, max_depth), evalb_params)
    for note in report.notes:
        print(f"parsekit: {note}", file=sys.stderr)
    with atomic_output(output) as file:
        scores = {name: round(100 * value, 2) for name, value in report.scores.items()}
        file.write((json.dumps(scores) if as_json else "\n".join(report.lines)) + "\n")
