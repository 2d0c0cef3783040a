from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ..components.loading import DEFAULT_MODEL
from ..errors import InputError, ParsekitError
from ..formats.files import atomic_output, source_name
from ..formats.ptb import MAX_DEPTH
from . import options

if TYPE_CHECKING:
    from spacy.tokens import Doc, Span


def draw(
    file: Annotated[str, Argument(metavar="FILE", help="A treebank, or text to parse first.")],
    output: Annotated[
        str,
        Option("--output", "-o", metavar="OUT", help="An .svg, .html or .tex file; - writes SVG."),
    ] = "-",
    sentences: Annotated[
        str, Option(metavar="N-M", help="Which to draw, counted from 1: 3, 3-10 or 3-.")
    ] = "1-",
    layer: Annotated[
        list[str] | None,
        Option(
            metavar="NAME", help="Draw dependencies, enhanced, constituents, ccg or a span group."
        ),
    ] = None,
    source_format: options.From = None,
    model: Annotated[
        str | None,
        Option("--model", "-m", metavar="NAME_OR_DIR", help="Draw this pipeline's parses."),
    ] = None,
    confidence: options.Confidence = False,
    max_length: options.MaxLength = None,
    on_long: options.OnLong = None,
    encoding: options.Encoding = None,
    max_depth: options.MaxDepth = MAX_DEPTH,
    text_field: options.TextField = None,
    scheme: options.Scheme = None,
) -> None:
    """Draw trees as an SVG image, a web page or LaTeX code."""
    start, stop = _range(sentences)

    from ..render import pictures
    from ..treebanks.inputs import find_inputs, refuse_unused_options
    from ..treebanks.registry import ReadOptions, to_docs

    form = "svg" if output == "-" else pictures.picture_format(output)
    reading = ReadOptions(encoding, max_depth, text_field=text_field)
    inputs = find_inputs([file], source_format, reading)
    refuse_unused_options(inputs, reading)
    has_trees = not (model or confidence or scheme) and inputs[0][1].to_doc is not None
    if has_trees:
        options.refuse_limits(max_length, on_long)

    def docs() -> Iterator[Doc]:
        if has_trees:
            for path, file_format in inputs:
                yield from to_docs(file_format.read(path, reading), file_format)
            return
        from ..bulk.job import Job, Worker, read_chunks

        job = Job(model or DEFAULT_MODEL, "jsonl", confidence, max_length, on_long, scheme=scheme)
        worker = Worker(job)
        for chunk in read_chunks(inputs, reading):
            yield from worker.each(chunk.documents, worker.parse)[0]

    chosen = list(islice((span for doc in docs() for span in _sentences(doc)), start, stop))
    if not chosen:
        raise InputError(source_name(file), None, f"there is no sentence {start + 1} to draw.")
    picture = pictures.draw(chosen, layers=layer)
    with atomic_output(output) as out:
        out.write(getattr(picture, form))


def _range(text: str) -> tuple[int, int | None]:
    match = re.fullmatch(r"([1-9]\d{0,11})(?:-(\d{0,12}))?", text)
    if not match or (match[2] and int(match[2]) < int(match[1])):
        raise ParsekitError(f"--sentences is {text!r}, but must be like 3, 3-10 or 3-.")
    return int(match[1]) - 1, None if match[2] == "" else int(match[2] or match[1])


def _sentences(doc: Doc) -> list[Span]:
    spans = doc.sents if len(doc) and doc.has_annotation("SENT_START") else [doc[:]]
    return [span for span in spans if span.text.strip()]
