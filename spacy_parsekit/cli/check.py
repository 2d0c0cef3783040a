from __future__ import annotations

from typing import Annotated

from typer import Argument, Exit

from ..formats.files import atomic_output
from ..formats.ptb import MAX_DEPTH
from ..formats.terminal import printable
from .options import Encoding, From, MaxDepth, Output


def check(
    files: Annotated[list[str], Argument(metavar="FILE...", help="Treebank files or folders.")],
    source_format: From = None,
    output: Output = "-",
    encoding: Encoding = None,
    max_depth: MaxDepth = MAX_DEPTH,
) -> None:
    """List a treebank's faults with their lines, then its size and labels. Status 1 on a fault."""
    from ..treebanks.check import Inspection
    from ..treebanks.inputs import find_inputs, refuse_unused_options
    from ..treebanks.registry import TREEBANK_FORMATS, ReadOptions
    from .console import progress, with_flags

    options = ReadOptions(encoding, max_depth)
    inputs = find_inputs(files, source_format, options, TREEBANK_FORMATS)
    refuse_unused_options(inputs, options)
    with atomic_output(output) as file:
        inspection = Inspection(lambda fault: print(with_flags(fault, check), file=file))
        with progress("sentences", output=output) as advance:
            for path, file_format in inputs:
                inspection.read(path, file_format, options, advance)
        summary = printable("\n".join(inspection.summary()))
        file.write("\n" * bool(inspection.faults) + summary + "\n")
    if inspection.faults:
        raise Exit(1)
