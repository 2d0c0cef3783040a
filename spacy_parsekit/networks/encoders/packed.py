"""The BiLSTM encoder on the compiled path."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np
from torch import Tensor, nn

from ...array_types import Floats, Ints
from ..batch import Batch, Forms
from ..layers import pack_layers
from ..rows import Rows, blocks
from ..type_cache import TypeCache


class PackedEncoder:
    """The first layer's input depends on the spelling alone, so its product is kept for each."""

    def __init__(
        self, embed_types: Callable[[Sequence[str]], Floats], layers: Iterable[nn.Module]
    ) -> None:
        self.lstm = lstm = pack_layers(layers)
        self.terms = TypeCache(lambda types: lstm.terms(embed_types(types)))

    def rows(self, forms: Forms, bounds: Ints) -> Iterator[Rows]:
        """Encode the sentences that `bounds` cuts `forms` into, a block at a time."""
        terms, places = self.terms(forms.types)
        ids = places[forms.ids]
        for start, end, own in blocks(bounds):
            yield Rows(self.lstm(terms, ids[start:end], own), own, start)

    def padded(self, batch: Batch) -> Tensor:
        """The same vectors, for a scorer that runs in torch."""
        used, ids = np.unique(batch.forms.ids[batch.positions[batch.mask]], return_inverse=True)
        terms, places = self.terms([batch.forms.types[number] for number in used.tolist()])
        return batch.pad_rows(self.lstm(terms, places[ids], batch.bounds))
