"""The Thinc model of every parser: an encoder, a sentence finder, and a scorer for each task."""

# Annotations are evaluated here: older spaCy checks configs against them and cannot read strings.
from collections.abc import Callable

from thinc.api import Model
from torch import nn

from .bridge import TorchShim
from .precision import building
from .sentences.finder import SentenceFinder


class ParserNetwork(nn.Module):
    """All but the encoder. The component adds the scorers once it knows their labels."""

    def __init__(self, sentence_width: int) -> None:
        super().__init__()
        self.sentence_finder = SentenceFinder(sentence_width)
        self.scorers = nn.ModuleDict()


def parser(tok2vec: Model | None = None, sentence_width: int = 48) -> Model:
    """spacy_parsekit.Parser.v1: the networks that every parser has.

    tok2vec: the encoder. A parser that reads no vectors, like the PCFG, has none.
    sentence_width: the width of the sentence finder's embeddings, and of each side of its BiLSTM.
    """
    with building():
        shim = TorchShim(ParserNetwork(sentence_width))
    return Model(
        "parsekit_parser",
        _encode,
        layers=[] if tok2vec is None else [tok2vec],
        refs={"tok2vec": tok2vec},
        shims=[shim],
    )


def _encode(model: Model, docs: object, is_train: bool) -> tuple[object, Callable]:
    return model.get_ref("tok2vec")(docs, is_train)
