from __future__ import annotations

import sys
from contextlib import ExitStack
from typing import Annotated

from typer import Argument, Option

from ..bulk import SHARD_SIZE
from ..components.loading import DEFAULT_MODEL
from ..errors import ParsekitError
from ..formats.files import atomic_output
from ..formats.ptb import MAX_DEPTH
from . import options
from .console import progress, skipping


def parse(
    files: Annotated[
        list[str], Argument(metavar="FILE...", help="Files or folders; - is standard input.")
    ],
    model: options.Model = DEFAULT_MODEL,
    source_format: Annotated[
        str | None,
        Option(
            "--from",
            metavar="FORMAT",
            help="text, lines (a sentence a line), tokens (the same, split on spaces), jsonl, "
            "conllu, ptb, auto or spacy. Guessed from the extension and the content.",
        ),
    ] = None,
    to: Annotated[
        str | None,
        Option(
            metavar="FORMAT",
            help="conllu, ptb, auto, jsonl or table. By default, what the output's extension says, "
            "or else the first that the model can fill.",
        ),
    ] = None,
    output: options.Output = "-",
    confidence: options.Confidence = False,
    k_best: Annotated[
        int | None, Option(min=1, metavar="N", help="Give each sentence's N most probable trees.")
    ] = None,
    max_length: options.MaxLength = None,
    on_long: options.OnLong = None,
    skip_invalid: options.SkipInvalid = False,
    encoding: options.Encoding = None,
    max_depth: options.MaxDepth = MAX_DEPTH,
    processes: Annotated[int, Option(min=1, metavar="N", help="How many processes parse.")] = 1,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Parse on this Dask cluster, into --output-dir.")
    ] = None,
    output_dir: Annotated[
        str | None, Option(metavar="DIR", help="Write shards here. A rerun skips finished ones.")
    ] = None,
    shard_size: Annotated[
        int | None,
        Option(
            min=1, metavar="N", help=f"A shard's characters of input; {SHARD_SIZE:,} by default."
        ),
    ] = None,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace shards that came from other input or settings.")
    ] = False,
    text_field: options.TextField = None,
    scheme: options.Scheme = None,
    keep: Annotated[
        bool,
        Option("--keep", help="Keep CoNLL-U's tags, lemmas and heads, and fill in only the _."),
    ] = False,
    enhanced: options.Enhanced = False,
) -> None:
    """Parse text, or the words and sentences of a treebank."""
    if scheduler and not output_dir:
        raise ParsekitError("--scheduler writes shards. Name their folder with --output-dir.")
    if scheduler and processes > 1:
        raise ParsekitError("the cluster sets the number of workers. Leave out --processes.")
    if output_dir and output != "-":
        raise ParsekitError("give either --output or --output-dir, not both.")
    if not output_dir and (overwrite or shard_size is not None):
        raise ParsekitError("--shard-size and --overwrite are for shards. Name their --output-dir.")

    from ..bulk.cluster import cluster_runner
    from ..bulk.job import Job, read_chunks
    from ..bulk.processes import local_runner
    from ..bulk.shards import write_shards
    from ..formats.conllu import required_opening
    from ..treebanks.inputs import (
        find_inputs,
        holds_data,
        refuse_empty_result,
        refuse_unused_options,
    )
    from ..treebanks.registry import ReadOptions, output_format

    to = output_format(output) if to is None else to
    job = Job(
        model, to, confidence, max_length, on_long, skip_invalid, k_best, scheme, keep, enhanced
    )
    with ExitStack() as stack:
        on_fault = stack.enter_context(skipping(skip_invalid, parse))
        reading = ReadOptions(encoding, max_depth, on_fault=on_fault, text_field=text_field)
        inputs = find_inputs(files, source_format, reading)
        refuse_unused_options(inputs, reading)
        runner = stack.enter_context(
            cluster_runner(job, scheduler) if scheduler else local_runner(job, processes)
        )
        advance = stack.enter_context(progress("tokens", output=output_dir or output))
        chunks = read_chunks(inputs, reading, would_replace=overwrite, keep=keep)
        if output_dir:
            shards = write_shards(
                runner, chunks, output_dir, shard_size or SHARD_SIZE, overwrite, on_fault, advance
            )
            kept = sum(not is_new for _, is_new in shards)
            report = f"{len(shards):,} shards in {output_dir}; {kept:,} were finished already."
            print(report, file=sys.stderr)
            return
        file, is_empty = stack.enter_context(atomic_output(output)), True
        for result in runner.run(chunks):
            if is_empty and result.text:
                file.write(required_opening(output, result.text) if runner.to == "conllu" else "")
                is_empty = False
            result.write(file, on_fault)
            advance(result.tokens)
        if is_empty:
            refuse_empty_result(inputs, reading, would_replace=holds_data(output))
