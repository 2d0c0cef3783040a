from __future__ import annotations

import gc
from typing import Annotated

from typer import Argument, Option

from ..components.loading import DEFAULT_MODEL
from ..errors import ParsekitError
from ..formats.files import atomic_output
from ..formats.ptb import MAX_DEPTH
from . import options
from .console import progress, skipping


def search(
    pattern: Annotated[
        str, Argument(metavar="PATTERN", help="Semgrex if it opens with {, and else Tregex.")
    ],
    files: Annotated[
        list[str], Argument(metavar="FILE...", help="Treebanks, or text to parse first.")
    ],
    count: Annotated[bool, Option("--count", help="Write how many nodes match.")] = False,
    frequencies: Annotated[
        str | None,
        Option(
            metavar="[NAME.]FIELD",
            help="Count the matching or the named nodes by text, lemma, upos, tag or label.",
        ),
    ] = None,
    to: Annotated[
        str | None,
        Option(
            metavar="FORMAT",
            help="concordance, jsonl, or the matching sentences as conllu or ptb. By default, "
            "what the output's extension says, or else the first.",
        ),
    ] = None,
    output: options.Output = "-",
    source_format: options.From = None,
    model: Annotated[
        str | None,
        Option("--model", "-m", metavar="NAME_OR_DIR", help="Search this pipeline's parses."),
    ] = None,
    function_tags: options.FunctionTags = False,
    head_rules: options.HeadRules = None,
    max_length: options.MaxLength = None,
    on_long: options.OnLong = None,
    skip_invalid: options.SkipInvalid = False,
    encoding: options.Encoding = None,
    max_depth: options.MaxDepth = MAX_DEPTH,
    text_field: options.TextField = None,
    scheme: options.Scheme = None,
) -> None:
    """Find the constituents that match a Tregex pattern, or the words that match a Semgrex one."""
    if count + (frequencies is not None) + (to is not None) > 1:
        raise ParsekitError("give only one of --count, --frequencies and --to.")

    from ..bulk.job import Job
    from ..bulk.searching import search_files
    from ..render import matches
    from ..treebanks.inputs import find_inputs, refuse_unused_options
    from ..treebanks.registry import ReadOptions
    from ..treebanks.search import Searcher

    searcher = Searcher(pattern, head_rules)
    if frequencies is not None:
        write = matches.frequencies_of(searcher, frequencies)
    else:
        write = matches.count if count else matches.listing(searcher, to, output)
    job = Job(
        model or DEFAULT_MODEL, "jsonl", False, max_length, on_long, skip_invalid, scheme=scheme
    )
    with skipping(skip_invalid, search) as on_fault:
        reading = ReadOptions(
            encoding, max_depth, function_tags, on_fault=on_fault, text_field=text_field
        )
        inputs = find_inputs(files, source_format, reading)
        refuse_unused_options(inputs, reading)
        reparse = bool(model or scheme)
        if not reparse and all(file_format.to_doc for _, file_format in inputs):
            options.refuse_limits(max_length, on_long)
        with progress("words", output=output) as advance, atomic_output(output) as file:
            hits = search_files(searcher, inputs, reading, job, reparse=reparse, advance=advance)
            # The collector need not go through the libraries' objects again and again.
            gc.freeze()
            try:
                file.writelines(write(hits))
            finally:
                gc.unfreeze()
