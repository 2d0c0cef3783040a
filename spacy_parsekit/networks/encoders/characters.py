"""Word vectors from a convolution over the word's characters."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from torch import Tensor, nn

from ...array_types import Ints
from ..batch import Batch
from ..layers import Dense
from ..settings import check_at_least
from .spelling import plain_spelling

# Code points are folded onto this many rows, so no alphabet is learned and none is unknown.
ROWS = 1021
# A longer word is read by its two ends.
MAX_CHARACTERS = 20
_WINDOW = 3


class CharacterCNN(nn.Module):
    """Filters over each three characters of a word, and the maximum of each filter."""

    def __init__(self, width: int, *, character_width: int, filters: int) -> None:
        super().__init__()
        self.characters = nn.Embedding(ROWS + 1, character_width)
        self.filters = Dense(_WINDOW * character_width, filters)
        self.output = Dense(filters, width)

    def forward(self, batch: Batch) -> Tensor:
        """[sentences, words, width]. Each distinct spelling of the batch is read once."""
        used, inverse = np.unique(batch.forms.ids[batch.positions], return_inverse=True)
        windows, owners = _windows([batch.forms.types[i] for i in used.tolist()])
        features = self.filters(self.characters(batch.tensor(windows)).flatten(1)).float()
        # Starting from zeros makes the maximum a ReLU too.
        pooled = features.new_zeros(len(used), features.shape[1]).scatter_reduce(
            0, batch.tensor(owners)[:, None].expand_as(features), features, "amax"
        )
        vectors = self.output(pooled).index_select(0, batch.tensor(inverse.ravel()))
        return vectors.view(*batch.mask.shape, -1)


def _windows(forms: Sequence[str]) -> tuple[Ints, Ints]:
    """Return the rows around each character of the forms, and the form that each belongs to."""
    half = MAX_CHARACTERS // 2
    words = [
        word if len(word) <= MAX_CHARACTERS else word[:half] + word[-half:]
        for word in map(plain_spelling, forms)
    ]
    owners = np.repeat(np.arange(len(words)), [*map(len, words)])
    points = np.frombuffer("".join(words).encode("utf-32-le", "surrogatepass"), dtype="<u4")
    # Row 0 is the edge of a word, and stands between each two.
    places = np.arange(len(owners)) + owners + 1
    rows = np.zeros(len(owners) + len(words) + 1, dtype=np.int64)
    rows[places] = 1 + points % ROWS
    return rows[places[:, None] + np.arange(_WINDOW) - 1], owners


def character_cnn(character_width: int = 32, filters: int = 128) -> Callable:
    """spacy_parsekit.CharacterCNN.v1, for the `extra_embedding` of spacy_parsekit.BiLSTM.v1.

    The character encoder of Ma and Hovy (2016), https://aclanthology.org/P16-1101.

    character_width: the width of a character's embedding.
    filters: the number of filters.
    """
    check_at_least(1, character_width=character_width, filters=filters)
    return partial(CharacterCNN, character_width=character_width, filters=filters)
