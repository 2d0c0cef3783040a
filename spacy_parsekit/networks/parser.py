"""The networks of a parser, all but its encoder."""

from __future__ import annotations

from collections.abc import Mapping

from torch import nn

from .senter import Senter


class ParserNetwork(nn.Module):
    """`scorers` has, for each layer, what builds its scorer and the arguments for that."""

    def __init__(self, sentence_width: int, scorers: Mapping[str, tuple]) -> None:
        super().__init__()
        # Saved weights fix the name.
        self.sentence_finder = Senter(sentence_width)
        self.scorers = nn.ModuleDict({name: own[0](*own[1:]) for name, own in scorers.items()})
