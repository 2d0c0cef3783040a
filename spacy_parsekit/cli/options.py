"""Options that several commands share."""

from __future__ import annotations

from typing import Annotated

from typer import Option

from ..errors import ParsekitError

Encoding = Annotated[
    str | None,
    Option(metavar="NAME", help="The input's encoding, if it is neither UTF-8 nor UTF-16."),
]
Output = Annotated[
    str, Option("--output", "-o", metavar="FILE", help="Where to write; - is standard output.")
]
MaxDepth = Annotated[int, Option(min=1, metavar="N", help="The deepest bracketed tree to read.")]
Model = Annotated[
    str, Option("--model", "-m", metavar="NAME_OR_DIR", help="The spaCy pipeline to parse with.")
]
From = Annotated[
    str | None,
    Option("--from", metavar="FORMAT", help="The input's format, if its extension doesn't say."),
]
SkipInvalid = Annotated[
    bool, Option("--skip-invalid", help="Name each bad document or tree, and go on without it.")
]
Confidence = Annotated[
    bool, Option("--confidence", help="Give the probability of each head and constituent.")
]
Enhanced = Annotated[
    bool, Option("--enhanced", help="Derive enhanced dependencies from the UD trees, by rule.")
]
FunctionTags = Annotated[
    bool, Option("--function-tags", help="Keep function tags, such as the SBJ of NP-SBJ.")
]
HeadRules = Annotated[
    str | None, Option(metavar="FILE", help="Head rules, instead of the Penn Treebank's.")
]
Scheme = Annotated[
    str | None,
    Option(metavar="NAME", help="The bundled model's heads and labels: ud, the default, or spacy."),
]
MaxLength = Annotated[
    int | None, Option(min=1, metavar="N", help="The most words that are parsed as one sentence.")
]
OnLong = Annotated[
    str | None,
    Option(metavar="error|split", help="Refuse a longer sentence, or parse it in parts."),
]
TextField = Annotated[
    str | None,
    Option(metavar="NAME", help='The field of a JSONL record that holds its text, if not "text".'),
]


def refuse_limits(max_length: int | None, on_long: str | None) -> None:
    """Refuse a parser's limits where nothing is parsed."""
    if max_length is not None or on_long is not None:
        raise ParsekitError(
            "--max-length and --on-long are for parsing, but a treebank's own trees are used. "
            "Leave them out, or name a --model."
        )
