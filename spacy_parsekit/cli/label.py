from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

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
    from ..training.distill.labelling import label_text, plain_text_files

    files = plain_text_files(texts, encoding)
    with progress("tokens") as advance:
        for tokens in label_text(load_model(model), files, output_dir, encoding=encoding):
            advance(tokens)
