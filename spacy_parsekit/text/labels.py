"""A scorer's labels: their names, their numbers, and spaCy's keys for them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from spacy.strings import get_string_id
from spacy.vocab import Vocab

from ..array_types import Hashes

# Joins the labels of a unary chain, outermost first, into one label.
CHAIN = "\t"


class Labels:
    """Label names, numbered in the order in which they were first seen."""

    def __init__(self, names: Iterable[str] = ()) -> None:
        self.names = list(names)
        self.numbers = {name: number for number, name in enumerate(self.names)}
        self._keys: tuple[Hashes, Vocab | None] = np.zeros(0, dtype=np.uint64), None

    def __len__(self) -> int:
        return len(self.names)

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __contains__(self, name: str) -> bool:
        return name in self.numbers

    def add(self, name: str) -> int:
        """Return the number of a label, which may be new."""
        if name not in self.numbers:
            self.numbers[name] = len(self.names)
            self.names.append(name)
        return self.numbers[name]

    def keys(self, vocabs: Sequence[Vocab]) -> Hashes:
        """Return spaCy's key for each label, and intern their parts past any memory zone."""
        keys, interned_in = self._keys
        for vocab in vocabs:
            if vocab is not interned_in or len(keys) != len(self.names):
                for name in set(CHAIN.join(self.names).split(CHAIN)):
                    vocab.strings.add(name, allow_transient=False)  # type: ignore[call-arg]
                keys = np.array([*map(get_string_id, self.names)], dtype=np.uint64)
                # In a zone, a label may have been met as a word, and then it does not last.
                if not vocab.in_memory_zone:  # type: ignore[attr-defined]
                    self._keys = keys, vocab
        return keys

    def __reduce__(self) -> tuple[type, tuple]:
        return Labels, (self.names,)
