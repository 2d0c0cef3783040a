"""Labels that the treebank never puts over a single word with some tag, as in `(VP (NN work))`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
from spacy.attrs import TAG

from ...array_types import Floats, Ints
from ...networks.scorers.tags import WordVectors
from ..base import Labels, State, Task
from ..gold import Reference
from ..tags import TagTask
from .base import CHAIN

# A label and a tag are barred only if chance would have put them together this often.
EXPECTED_PAIRS = 20
# More than any difference of scores, but finite, so that a constraint can still have its way.
PENALTY = 1e4

# A phrase's label, and the first letter of its word's XPOS. That letter is the major class in most
# tag sets, and treebanks that are trained on together often differ in the rest, as RB and RP.
Pair = tuple[str, str]


class TagAgreement:
    """Keeps a parser's phrase labels in step with the XPOS that the same component predicts."""

    def __init__(self) -> None:
        self.barred: set[Pair] = set()
        self._seen: Counter[Pair] = Counter()
        self._xpos: TagTask | None = None
        self._table: tuple[object, Floats] = None, np.zeros((0, 0), dtype=np.float32)

    def join(self, tasks: Sequence[Task]) -> None:
        self._xpos = next((t for t in tasks if isinstance(t, TagTask) and t.name == "tag"), None)

    def read(self, reference: Reference, golds: Sequence[Ints | None], labels: Labels) -> None:
        """See the gold phrases of some sentences, as rows of (start, end, chain's label)."""
        if self._xpos is not None:
            tags, ids = reference.column(TAG)
            self.observe(
                (labels.names[label].rpartition(CHAIN)[2], tags[ids[first + start]])
                for first, rows in zip(reference.sentences.bounds.tolist(), golds, strict=False)
                for start, end, label in ([] if rows is None else rows.tolist())
                if end - start == 1
            )

    def observe(self, pairs: Iterable[tuple[str, str]]) -> None:
        """Count some gold labels and tags for `learn`, and lift their bars."""
        found = Counter((label, tag[0]) for label, tag in pairs if tag)
        self._seen += found
        if not self.barred.isdisjoint(found):
            self.barred = self.barred - set(found)

    def learn(self) -> None:
        labels, tags = Counter[str](), Counter[str]()
        for (label, tag), count in self._seen.items():
            labels[label] += count
            tags[tag] += count
        least = EXPECTED_PAIRS * labels.total()
        likely = {(one, tag) for one in labels for tag in tags if labels[one] * tags[tag] >= least}
        self.barred, self._seen = likely - set(self._seen), Counter()

    def penalise(
        self, scores: Floats, labels: Labels, words: Ints, lengths: Ints, vectors: WordVectors
    ) -> None:
        """Lower the [phrases, labels] `scores`. Each phrase starts at one of `vectors`' `words`."""
        xpos = self._xpos
        if self.barred and xpos is not None and xpos.is_ready:
            tags = xpos.tagger.choose_tags(vectors)[:, xpos.tagger.layers.index(xpos)]
            single = (lengths == 1).nonzero()[0]
            scores[single] -= self._penalties(xpos.labels, labels)[tags[words[single]]]

    def _penalties(self, tags: Labels, chains: Labels) -> Floats:
        """[tags, chains]."""
        key = self.barred, tags.names, chains.names
        if self._table[0] != key:
            labels = [chain.rpartition(CHAIN)[2] for chain in chains]
            barred = [[(label, tag[:1]) in self.barred for label in labels] for tag in tags]
            key = self.barred, [*tags], [*chains]
            self._table = key, np.array(barred, dtype=np.float32) * PENALTY
        return self._table[1]

    def state(self) -> State:
        return {"barred_tags": sorted(self.barred)} if self.barred else {}

    def restore(self, state: State) -> None:
        self.barred = {(label, tag) for label, tag in state.get("barred_tags", ())}
