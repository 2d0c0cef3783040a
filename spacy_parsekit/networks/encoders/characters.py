"""Word vectors from a convolution over the word's characters."""

from __future__ import annotations

from torch import Tensor, nn

from ...runtime.embeddings import CHARACTER_ROWS, CHARACTER_WINDOW, character_windows
from ..batch import Batch
from ..layers import Dense


class CharacterCNN(nn.Module):
    """Filters over each three characters of a word, and the maximum of each filter."""

    def __init__(self, width: int, *, character_width: int, filters: int) -> None:
        super().__init__()
        self.characters = nn.Embedding(CHARACTER_ROWS + 1, character_width)
        self.filters = Dense(CHARACTER_WINDOW * character_width, filters)
        self.output = Dense(filters, width)

    def forward(self, batch: Batch) -> Tensor:
        """[sentences, words, width]. Each distinct spelling of the batch is read once."""
        words = batch.distinct[0].plain
        windows, owners = character_windows(words)
        features = self.filters(self.characters(batch.tensor(windows)).flatten(1)).float()
        # Starting from zeros makes the maximum a ReLU too.
        pooled = features.new_zeros(len(words), features.shape[1]).scatter_reduce(
            0, batch.tensor(owners)[:, None].expand_as(features), features, "amax"
        )
        return batch.spread(self.output(pooled))
