"""Pretrained vectors, kept frozen, under a learned linear map onto the embedding."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np
import srsly
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from ...array_types import Floats
from ...errors import ParsekitError
from ..batch import Batch, to_numpy
from ..layers import Packable
from .spelling import plain_spelling

# A byte holds values up to this many times a table's root mean square.
_RANGE = 5
# The root mean square of the map's input, at which it learns as fast as the embedding beside it.
_INPUT_SCALE = 0.25
_BYTE = _INPUT_SCALE * _RANGE / 127

# What finds the rows of a spelling.
Index = TypeVar("Index")


class StaticVectors(NamedTuple):
    """A table of word vectors, such as that of a spaCy vocabulary, and each word's row in it."""

    table: Floats
    rows: Mapping[str, int]


class FrozenVectors(Packable, Generic[Index]):
    """A table of one byte a value, saved with the model, and the names of its rows.

    Row 0 is zeros, for a spelling that has no vector. A subclass says how a spelling is looked up.
    """

    table: Tensor
    names: Tensor

    def __init__(self, width: int, *, dropout: float) -> None:
        super().__init__()
        self.dropout = dropout
        self.weight = nn.Parameter(torch.zeros(0, width, dtype=torch.float32))
        self.register_buffer("table", torch.zeros(0, 0, dtype=torch.int8))
        self.register_buffer("names", torch.zeros(0, dtype=torch.uint8))
        self._lookup: tuple[Index, NDArray[np.int8]] | None = None

    def build_index(self, names: list[str], values: NDArray) -> Index:
        """Turn the names and values that `fill` got into what `features` searches."""
        raise NotImplementedError

    def features(self, forms: Sequence[str]) -> Floats:
        """[forms, inputs]: the input of the map, in the units of the table."""
        raise NotImplementedError

    def fill(self, vectors: Floats, inputs: int, names: list[str], values: NDArray) -> None:
        """Take a new table, and names with a number for each. The map starts from zero."""
        unit = float(np.linalg.norm(vectors)) / np.sqrt(vectors.size) * _RANGE / 127 or 1
        table = np.zeros((1 + len(vectors), vectors.shape[1]), dtype=np.int8)
        for start in range(0, len(vectors), 10_000):
            block = vectors[start : start + 10_000] / unit
            table[1 + start : 1 + start + len(block)] = block.round().clip(-127, 127)
        packed = srsly.msgpack_dumps({"names": names, "values": values})
        self.table = torch.from_numpy(table).to(self.table.device)
        self.names = torch.frombuffer(bytearray(packed), dtype=torch.uint8)
        self.weight = nn.Parameter(self.weight.new_zeros(inputs, self.weight.shape[1]))
        self._lookup = self._packed = None

    def lookup(self) -> tuple[Index, NDArray[np.int8]]:
        """Return the index and the table, on the CPU."""
        if self._lookup is None:
            if not len(self.names):
                raise ParsekitError("The encoder has no vectors yet. Call nlp.initialize first.")
            saved = srsly.msgpack_loads(self.names.cpu().numpy().tobytes())
            index = self.build_index(saved["names"], saved["values"])
            self._lookup = index, self.table.cpu().numpy().copy()
        return self._lookup

    def pack(self) -> Floats:
        # In float32, BLAS would round a word's sums differently alone and among other words.
        return to_numpy(self.weight).astype(np.float64) * _BYTE

    def embed_types(self, forms: Sequence[str]) -> Floats:
        """[forms, width]: what `forward` gives each spelling at parse time, computed in NumPy."""
        return (self.features(forms) @ self.packed()).astype(np.float32)

    def forward(self, batch: Batch) -> Tensor:
        """[sentences, words, width]. Each distinct spelling of the batch is read once."""
        used, inverse = np.unique(batch.forms.ids[batch.positions], return_inverse=True)
        features = self.features([batch.forms.types[i] for i in used.tolist()])
        features *= _BYTE
        if self.training and self.dropout:
            draws = np.random.randint(256, size=features.shape, dtype=np.uint8)
            features *= draws >= 256 * self.dropout
            features /= 1 - self.dropout
        # oneDNN would build a bfloat16 kernel for each number of spellings.
        with torch.autocast(batch.device.type, enabled=False):
            vectors = batch.tensor(features) @ self.weight
        return vectors.index_select(0, batch.tensor(inverse.ravel())).view(*batch.mask.shape, -1)

    def _load_from_state_dict(self, state: dict[str, Tensor], prefix: str, *args: object) -> None:
        self.table = self.table.new_empty(state[prefix + "table"].shape)
        self.names = self.names.new_empty(state[prefix + "names"].shape)
        self.weight.data = self.weight.new_empty(
            len(state[prefix + "weight"]), self.weight.shape[1]
        )
        self._lookup = self._packed = None
        super()._load_from_state_dict(state, prefix, *args)

    def __getstate__(self) -> dict[str, object]:
        return {**super().__getstate__(), "_lookup": None}


class WordVectors(FrozenVectors[dict[str, int]]):
    """A vector for each whole word, found as it is written or else in lower case."""

    def take(self, vectors: StaticVectors) -> None:
        # Where several names have one plain spelling, that spelling's own vector wins.
        rows = {plain_spelling(name): row for name, row in vectors.rows.items()}
        rows.update((name, row) for name, row in vectors.rows.items() if name in rows)
        numbers = 1 + np.array(list(rows.values()), dtype="<i4")
        self.fill(vectors.table, vectors.table.shape[1], list(rows), numbers)

    def build_index(self, names: list[str], values: NDArray) -> dict[str, int]:
        return dict(zip(names, values.tolist(), strict=True))

    def features(self, forms: Sequence[str]) -> Floats:
        rows, table = self.lookup()
        found = [rows.get(word) or rows.get(word.lower(), 0) for word in map(plain_spelling, forms)]
        return table[found].astype(np.float32)
