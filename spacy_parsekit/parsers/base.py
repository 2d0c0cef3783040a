"""What a parser adds to the shared path: its labels, and the way from flat scores to a Doc."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from spacy.training import Example

from ..array_types import Ints
from ..runtime.model import Layer
from ..text.doc_batch import DocBatch
from ..text.labels import Labels
from ..text.sentences import PackedSentences, Sentences
from .constraints import BatchConstraints

Parse = TypeVar("Parse", bound=tuple)

# spaCy's scores by name: a number, a table for each label, or None where nothing was scored.
Scores = Mapping[str, object]
# msgpack data and NumPy arrays.
State = dict[str, Any]
# Builds a torch scorer from the encoder's width and the number of labels.
ScorerBuilder = Callable[[int, int], Any]


class PredictedTags(NamedTuple):
    """What the component's tagger says of a block's words, whatever tags the user gave them."""

    # Each word's best UPOS, or else XPOS, by that layer's scores alone.
    coarse: Ints | None = None
    xpos: Ints | None = None
    xpos_names: Sequence[str] = ()

    def of_words(self, words: slice) -> PredictedTags:
        coarse, xpos = (None if own is None else own[words] for own in (self.coarse, self.xpos))
        return PredictedTags(coarse, xpos, self.xpos_names)


class Task(ABC, Generic[Parse]):
    """One kind of annotation. A `Parse` holds arrays for some sentences that lie end to end."""

    name: str
    # What training data must hold for it, or None if the parser can do without the task.
    needs: str | None = None
    # The parse of no words at all.
    empty: Parse
    # Whether it pads each block, which should then hold sentences of like length.
    pads = False
    # Whether entities constrain it, beside what `constrain` has stored.
    entity_subtrees = False

    def __init__(self, kind: str, scorer: ScorerBuilder | None) -> None:
        self.layers = [Layer(self.name, kind, scorer)]

    @property
    def labels(self) -> Labels:
        return self.layers[0].labels

    @property
    def is_ready(self) -> bool:
        return self.layers[0].size > 0

    @property
    def label_names(self) -> list[str]:
        """The labels as they appear on a Doc."""
        return self.labels.names

    def close_boundaries(self, text: DocBatch, known: Ints) -> None:
        """Set `known` to -1 for the words at which no sentence may start."""

    def read_constraints(self, sentences: Sentences) -> BatchConstraints:
        """Return what the user knows about each sentence's tree, if the task can obey that."""
        return None

    @abstractmethod
    def predict(
        self,
        scorer: Any,
        block: PackedSentences,
        constraints: BatchConstraints,
        tags: PredictedTags,
    ) -> Parse:
        """Parse a block. `constraints` is its part of `read_constraints`."""

    def join(self, parses: Sequence[Parse], words: Sequence[Ints]) -> Parse:
        """Make one parse of a text from its blocks', each with its `words`' places in the text.

        As written here, every field has a value for each word, or is None.
        """
        order = np.concatenate(words).argsort(kind="stable")
        fields = zip(*parses, strict=True)
        kind: Any = type(parses[0])
        return kind(*(None if f[0] is None else np.concatenate(f)[order] for f in fields))

    @abstractmethod
    def annotate(self, sentences: Sentences, parse: Parse) -> None:
        """Write the parse of all the sentences. Token attributes go to `text.columns`."""

    def score(self, examples: Sequence[Example]) -> Scores:
        return {}

    def state(self, layer: str) -> State:
        """Return what must be saved of a layer beside its labels and weights."""
        return {}

    def restore(self, layer: str, state: State) -> None:
        """Take back what `state` returned, after the labels."""
