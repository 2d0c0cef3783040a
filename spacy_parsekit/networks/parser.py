"""The Thinc model of every parser: an encoder, a sentence finder, and a scorer for each task."""

# Annotations are evaluated here: older spaCy checks configs against them and cannot read strings.
from collections.abc import Callable
from typing import Any

from thinc.api import Model
from torch import nn

from .bridge import TorchShim
from .sentence_finder import SentenceFinder


class ParserNetwork(nn.Module):
    """All but the encoder. The component adds the scorers once it knows their labels."""

    def __init__(self, sentence_width: int) -> None:
        super().__init__()
        self.sentence_finder = SentenceFinder(sentence_width)
        self.scorers = nn.ModuleDict()


def parser(tok2vec: Model | None = None, sentence_width: int = 48) -> Model:
    """spacy_parsekit.Parser.v1. A parser that reads no vectors, like the PCFG, has no `tok2vec`."""
    return Model(
        "parsekit_parser",
        _encode,
        layers=[] if tok2vec is None else [tok2vec],
        refs={"tok2vec": tok2vec},
        shims=[TorchShim(ParserNetwork(sentence_width))],
    )


def _encode(model: Model, docs: Any, is_train: bool) -> tuple[Any, Callable]:
    return model.get_ref("tok2vec")(docs, is_train)
