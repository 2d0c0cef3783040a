"""Labels that cannot stand over certain children, which the span scorer does not see."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from ...array_types import Floats
from ..base import State
from .base import CHAIN

# A label and a tag are barred only if chance would have put them together this often.
EXPECTED_PAIRS = 20
# More than any difference of scores, but finite, so that a constraint can still have its way.
PENALTY = 1e4
# The children of `(X (VP …) .)`, which no coordination has.
PHRASE_AND_WORD = "phrase word"

# A phrase's label, and its children: PHRASE_AND_WORD, or for one word the first letter of its XPOS,
# as in `(VP (NN work))`. That letter is the major class in most tag sets, and treebanks that are
# trained on together often differ in the rest, as RB and RP.
Pair = tuple[str, str]


class BarredLabels:
    """The barred `pairs`. Training finds those of single words."""

    def __init__(self, pairs: Iterable[Pair] = ()) -> None:
        self.pairs = frozenset(pairs)
        self._table: tuple[object, Floats] = None, np.zeros((0, 0), dtype=np.float32)

    @classmethod
    def learn(cls, seen: Counter[Pair]) -> BarredLabels:
        labels, tags = Counter[str](), Counter[str]()
        for (label, tag), count in seen.items():
            labels[label] += count
            tags[tag] += count
        least = EXPECTED_PAIRS * labels.total()
        likely = {(one, tag) for one in labels for tag in tags if labels[one] * tags[tag] >= least}
        return cls(likely - set(seen))

    def penalties(self, tags: Sequence[str], chains: Sequence[str]) -> Floats:
        """[tags and then PHRASE_AND_WORD, chains]."""
        key, table = self._table
        if key != (tags, chains):
            labels = [chain.rpartition(CHAIN)[2] for chain in chains]
            children = [*(tag[:1] for tag in tags), PHRASE_AND_WORD]
            barred = [[(label, own) in self.pairs for label in labels] for own in children]
            table = np.array(barred, dtype=np.float32) * PENALTY
            self._table = (tags[:], chains[:]), table
        return table

    def state(self) -> State:
        tags = sorted(pair for pair in self.pairs if pair[1] != PHRASE_AND_WORD)
        others = sorted(label for label, own in self.pairs if own == PHRASE_AND_WORD)
        return {key: own for key, own in (("barred_tags", tags), ("coordinations", others)) if own}

    @classmethod
    def from_state(cls, state: State) -> BarredLabels:
        others = [(label, PHRASE_AND_WORD) for label in state.get("coordinations", ())]
        return cls([*map(tuple, state.get("barred_tags", ())), *others])
