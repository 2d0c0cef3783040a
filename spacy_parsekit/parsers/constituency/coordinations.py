"""Labels of coordinations, which one phrase and a last word cannot be, as in `(UCP (VP …) .)`."""

from __future__ import annotations

import numpy as np

from ...array_types import Floats, Ints
from ..base import Labels, State
from .base import CHAIN
from .tag_agreement import PENALTY


class Coordinations:
    """Keeps those labels off such spans, as the scorer cannot: it does not see their children.

    Training does not find the labels. The English model's recipe names them.
    """

    def __init__(self) -> None:
        self.labels: list[str] = []
        self._row: tuple[object, Floats] = None, np.zeros(0, dtype=np.float32)

    def penalise(self, scores: Floats, chains: Labels, words: Ints, lengths: Ints) -> None:
        """Lower the [phrases, chains] `scores` of phrases in pre-order, which start at `words`."""
        if self.labels:
            is_alone = (words[:-1] == words[1:]) & (lengths[:-1] == lengths[1:] + 1)
            scores[is_alone.nonzero()[0]] -= self._penalties(chains)

    def _penalties(self, chains: Labels) -> Floats:
        if self._row[0] != (self.labels, chains.names):
            barred = [chain.rpartition(CHAIN)[2] in self.labels for chain in chains]
            self._row = ([*self.labels], [*chains]), np.array(barred, dtype=np.float32) * PENALTY
        return self._row[1]

    def state(self) -> State:
        return {"coordinations": self.labels} if self.labels else {}

    def restore(self, state: State) -> None:
        self.labels = list(state.get("coordinations", ()))
