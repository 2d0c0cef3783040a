"""Pretrained vectors, kept frozen, under a learned linear map onto the embedding."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import srsly
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from ...array_types import Floats
from ...runtime.embeddings import BYTE, RANGE, Index, WordIndex, read_index
from ...text.spelling import plain_spelling
from ..batch import Batch


class StaticVectors(NamedTuple):
    """A table of word vectors, such as that of a spaCy vocabulary, and each word's row in it."""

    table: Floats
    rows: Mapping[str, int]


class FrozenVectors(nn.Module):
    """A table of one byte a value, saved with the model, and the names of its rows.

    Row 0 is zeros, for a spelling that has no vector. `kind` looks a spelling up.
    """

    table: Tensor
    names: Tensor
    kind: type[Index]

    def __init__(self, width: int, *, dropout: float) -> None:
        super().__init__()
        self.dropout = dropout
        self.weight = nn.Parameter(torch.zeros(0, width, dtype=torch.float32))
        self.register_buffer("table", torch.zeros(0, 0, dtype=torch.int8))
        self.register_buffer("names", torch.zeros(0, dtype=torch.uint8))
        self._index: Index | None = None

    def fill(
        self,
        vectors: Floats,
        inputs: int,
        names: list[str],
        values: NDArray,
        habits: Sequence[str] = (),
    ) -> None:
        """Take a new table, and names with a number for each. The map starts from zero."""
        unit = float(np.linalg.norm(vectors)) / np.sqrt(vectors.size) * RANGE / 127 or 1
        table = np.zeros((1 + len(vectors), vectors.shape[1]), dtype=np.int8)
        for start in range(0, len(vectors), 10_000):
            block = vectors[start : start + 10_000] / unit
            table[1 + start : 1 + start + len(block)] = block.round().clip(-127, 127)
        packed = srsly.msgpack_dumps({"names": names, "values": values, "habits": list(habits)})
        self.table = torch.from_numpy(table).to(self.table.device)
        self.names = torch.frombuffer(bytearray(packed), dtype=torch.uint8)
        self.weight = nn.Parameter(self.weight.new_zeros(inputs, self.weight.shape[1]))
        self._index = None

    def forward(self, batch: Batch) -> Tensor:
        """[sentences, words, width]. Each distinct spelling of the batch is read once."""
        if self._index is None:
            self._index = read_index(self.kind, self.names.cpu().numpy())
        features = self._index.features(batch.distinct[0].plain, self.table.cpu().numpy())
        features *= BYTE
        if self.training and self.dropout:
            draws = np.random.randint(256, size=features.shape, dtype=np.uint8)
            features *= draws >= 256 * self.dropout
            features /= 1 - self.dropout
        # oneDNN would build a bfloat16 kernel for each number of spellings.
        with torch.autocast(batch.device.type, enabled=False):
            return batch.spread(batch.tensor(features) @ self.weight)

    def _load_from_state_dict(self, state: dict[str, Tensor], prefix: str, *args: object) -> None:
        self.table = self.table.new_empty(state[prefix + "table"].shape)
        self.names = self.names.new_empty(state[prefix + "names"].shape)
        self.weight.data = self.weight.new_empty(
            len(state[prefix + "weight"]), self.weight.shape[1]
        )
        self._index = None
        super()._load_from_state_dict(state, prefix, *args)

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "_index": None}


class WordVectors(FrozenVectors):
    """A vector for each whole word, found as it is written or else in lower case."""

    kind = WordIndex

    def take(self, vectors: StaticVectors) -> None:
        # Where several names have one plain spelling, that spelling's own vector wins.
        rows = {plain_spelling(name): row for name, row in vectors.rows.items()}
        rows.update((name, row) for name, row in vectors.rows.items() if name in rows)
        numbers = 1 + np.array(list(rows.values()), dtype="<i4")
        self.fill(vectors.table, vectors.table.shape[1], list(rows), numbers)
