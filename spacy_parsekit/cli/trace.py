from __future__ import annotations

from typing import Annotated

from typer import Argument, Option

from ..formats.files import atomic_output
from ..formats.ptb import MAX_DEPTH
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
    from ..bulk.models import load_model
    from ..render.tracing import trace_file
    from ..treebanks.inputs import find_inputs
    from ..treebanks.registry import ReadOptions

    inputs = find_inputs([file], source_format, ("conllu", "ptb"))
    nlp = None if model is None else load_model(model)
    with atomic_output(output) as out:
        for path, file_format in inputs:
            out.writelines(trace_file(path, file_format, ReadOptions(encoding, max_depth), nlp))
