from __future__ import annotations

import sys
from typing import Annotated

from typer import Argument, Option

from ..formats.files import atomic_output
from ..formats.ptb import MAX_DEPTH
from .console import progress, with_flags
from .options import Encoding, From, MaxDepth, Output


def evaluate(
    gold: Annotated[str, Argument(metavar="GOLD", help="The right trees: a file or a folder.")],
    system: Annotated[str, Argument(metavar="SYSTEM", help="A parser's trees of the same text.")],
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
) -> None:
    """Score trees in percent: dependencies as CoNLL 2018 does, brackets as EVALB does."""
    from ..render.scores import format_scores
    from ..treebanks.evaluate import compare
    from ..treebanks.registry import ReadOptions

    with progress("sentences") as advance:
        comparison = compare(
            gold,
            system,
            source_format=source_format,
            options=ReadOptions(encoding, max_depth),
            evalb_params=evalb_params,
            gold_punctuation=gold_punctuation,
            advance=advance,
        )
    for note in comparison.notes:
        print(f"parsekit: {with_flags(note, evaluate)}", file=sys.stderr)
    with atomic_output(output) as file:
        print(format_scores(comparison, as_json=as_json), file=file)
