"""Runs a command of project.yml, as `python -m` would, and the same on every platform.

    python -m spacy_parsekit.training.launch [--gpu-id N] MODULE ARGUMENTS...

On Windows, Weasel splits a command at the right places but leaves the quotes on its arguments.
`--gpu-id` chooses the device for a command that has no such option; -1 is the CPU.
"""

from __future__ import annotations

import runpy
import sys
from collections.abc import Sequence
from itertools import pairwise

from ..errors import ParsekitError


def unquoted(arguments: Sequence[str], platform: str) -> list[str]:
    """Return the arguments that Weasel passed on `platform`, as it passes them on POSIX."""
    if not platform.startswith("win"):
        return list(arguments)
    return [
        text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"" else text
        for text in arguments
    ]


def default_encoder(lang: str) -> str:
    return "FacebookAI/roberta-base" if lang == "en" else "FacebookAI/xlm-roberta-base"


def check_language(code: str) -> None:
    from spacy.util import get_lang_class

    try:
        get_lang_class(code)
    except ImportError:
        raise ParsekitError(
            f"spaCy has no language {code!r}. Pass --vars.lang xx, which serves any language: "
            "the tokenizer learns from the treebank."
        ) from None


def launch(arguments: Sequence[str]) -> None:
    """Run the module that the arguments name, in this process."""
    if arguments[0] == "--gpu-id":
        gpu, arguments = int(arguments[1]), arguments[2:]
        if gpu >= 0:
            from thinc.api import require_gpu

            try:
                require_gpu(gpu)
            except ValueError as error:
                raise ParsekitError(f"vars.gpu is {gpu}, but: {error}") from None
    for option, value in pairwise(arguments):
        if option == "--nlp.lang":
            check_language(value)
            auto = "--encoder.name=auto"
            arguments = [own.replace(auto, auto[:-4] + default_encoder(value)) for own in arguments]
    sys.argv = list(arguments)
    runpy.run_module(arguments[0], run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    try:
        launch(unquoted(sys.argv[1:], sys.platform))
    except ParsekitError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
