from __future__ import annotations

from typing import Annotated

from typer import Argument, Option

from ..formats.ptb import MAX_DEPTH
from .console import progress, skipping
from .options import Encoding, Enhanced, From, FunctionTags, HeadRules, MaxDepth, SkipInvalid


def convert(
    source: Annotated[str, Argument(metavar="IN", help="A treebank file, or a folder of them.")],
    target: Annotated[str, Argument(metavar="OUT", help="The file to write.")],
    source_format: From = None,
    to: Annotated[
        str | None, Option(metavar="FORMAT", help="conllu, ptb, auto or spacy, if OUT doesn't say.")
    ] = None,
    function_tags: FunctionTags = False,
    head_rules: HeadRules = None,
    skip_invalid: SkipInvalid = False,
    encoding: Encoding = None,
    max_depth: MaxDepth = MAX_DEPTH,
    enhanced: Enhanced = False,
) -> None:
    """Convert between .conllu, .ptb (.mrg, .tree, .psd), .auto and .spacy files.

    Brackets become dependencies by head rules.
    """
    from ..treebanks.convert import convert_treebank, target_format
    from ..treebanks.inputs import find_inputs, refuse_unused_options
    from ..treebanks.registry import TREEBANK_FORMATS, ReadOptions

    written = target_format(target, to)
    with skipping(skip_invalid, convert) as on_fault:
        options = ReadOptions(encoding, max_depth, function_tags, on_fault=on_fault)
        inputs = find_inputs([source], source_format, options, TREEBANK_FORMATS)
        refuse_unused_options(inputs, options)
        with progress("sentences" if inputs[0][1].layer else "documents", output=target) as advance:
            convert_treebank(
                inputs,
                target,
                written,
                options=options,
                head_rules=head_rules,
                enhanced=enhanced,
                advance=advance,
            )
