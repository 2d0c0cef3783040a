"""The Thinc model of every parser: an encoder, a sentence finder, and a scorer for each task."""

# Annotations are evaluated here: older spaCy checks configs against them and cannot read strings.
from collections.abc import Callable, Sequence
from typing import Any

from thinc.api import Model
from torch import Tensor, nn

from .batch import Ints
from .bridge import TorchShim
from .layers import Dense, SharedDropout
from .sentence_finder import SentenceFinder


class ParserNetwork(nn.Module):
    """All but the encoder. The component adds the scorers once it knows their labels."""

    def __init__(self, sentence_width: int) -> None:
        super().__init__()
        self.sentence_finder = SentenceFinder(sentence_width)
        self.scorers = nn.ModuleDict()


class TagScorer(nn.Module):
    """Scores one label for each word. A large label set is reached through a narrow layer."""

    def __init__(self, width: int, n_labels: int, *, hidden_width: int = 0) -> None:
        super().__init__()
        self.hidden = Dense(width, hidden_width) if hidden_width else nn.Identity()
        self.output = Dense(hidden_width or width, n_labels)

    def forward(self, vectors: Tensor) -> Tensor:
        return self.output(self.hidden(vectors))

    def best(self, vectors: Tensor) -> Ints:
        return self.output.argmax(self.hidden(vectors))


class Projection(nn.Module):
    """Several narrow views of each vector, from one matrix product."""

    def __init__(self, width: int, widths: Sequence[int]) -> None:
        super().__init__()
        self.widths = list(widths)
        self.dense = Dense(width, sum(widths))
        self.dropout = SharedDropout()

    def forward(self, vectors: Tensor) -> Sequence[Tensor]:
        hidden = nn.functional.leaky_relu(self.dense(vectors), 0.1, inplace=True)
        return self.dropout(hidden).split(self.widths, dim=-1)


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
