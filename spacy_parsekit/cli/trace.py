from __future__ import annotations

from typing import Annotated

from typer import Argument, Option

from ..formats.files import atomic_output
from ..formats.ptb import MAX_DEPTH
from ..formats.terminal import printable
from .options import Encoding, From, MaxDepth, Output


def trace(
    file: Annotated[str, Argument(metavar="FILE", help="A CoNLL-U or bracket file.")],
    model: Annotated[
        str | None,
        Option("--model", "-m", metavar="NAME_OR_DIR", help="Show this parser's steps instead."),
    ] = None,
    source_format: From = None,
    output: Output = "-",
    encoding: Encoding = None,
    max_depth: MaxDepth = MAX_DEPTH,
) -> None:
    """Show the steps that build each tree: arc-standard, or shift-reduce for brackets."""
    from ..components.loading import load_model
    from ..render.tracing import trace_file
    from ..treebanks.inputs import find_inputs, holds_data, refuse_empty_result
    from ..treebanks.registry import ReadOptions

    options = ReadOptions(encoding, max_depth)
    inputs = find_inputs([file], source_format, options, ("conllu", "ptb"))
    nlp = None if model is None else load_model(model)
    tables = (table for path, one in inputs for table in trace_file(path, one, options, nlp))
    with atomic_output(output) as out:
        if not sum(map(out.write, map(printable, tables))):
            refuse_empty_result(inputs, options, would_replace=holds_data(output))
