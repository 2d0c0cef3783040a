from __future__ import annotations

from pathlib import Path
from typing import Annotated, cast

from typer import Argument, Option

from ..errors import InputError
from ..formats.files import find_files, peek, source_name
from .console import progress
from .options import Encoding, Model


def label(
    texts: Annotated[
        list[str], Argument(metavar="TEXT...", help=".txt files or folders, a paragraph a line.")
    ],
    model: Model,
    output_dir: Annotated[Path, Option(metavar="DIR", help="Where to write the .spacy shards.")],
    encoding: Encoding = None,
) -> None:
    """Label plain text with a teacher pipeline, as training data. A rerun resumes."""
    from ..components.loading import load_model
    from ..training.distillation import label_text
    from ..treebanks.registry import format_by_content

    heads = [peek(file, encoding) for text in texts for file in find_files(text, [".txt"])]
    for head in heads:
        if found := format_by_content(head):
            name = found if isinstance(found, str) else found.title
            cause = f"this is {name}, but label reads plain text. Extract its text first."
            raise InputError(source_name(head.path), None, cause)
    files = cast(list[Path], [head.path for head in heads])  # they are only read
    with progress("tokens") as advance:
        for tokens in label_text(load_model(model), files, output_dir, encoding=encoding):
            advance(tokens)
