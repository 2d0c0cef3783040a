"""What the graph-based and the span parser share, since both score whole trees exactly."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable, Iterator
from math import isfinite
from typing import Any

import numpy as np

from ..array_types import Ints
from ..errors import ParsekitError, check_choice
from ..text.doc_batch import DocBatch
from ..text.sentences import PackedSentences, Sentences
from .base import Parse, PredictedTags, State, Task
from .constraints import BatchConstraints, Constraints, close_boundaries, read_constraints

LOSSES = ("local", "crf", "margin")


class StructuredTask(Task[Parse]):
    """A task with a choice of losses, probabilities, several best trees and constraints."""

    # Whether given heads and labels concern the task, as given brackets do.
    obeys_arcs: bool

    def configure(
        self,
        *,
        loss: str = "local",
        margin: float = 1.0,
        confidence: bool = False,
        entity_subtrees: bool = False,
    ) -> None:
        check_choice("loss", loss, LOSSES)
        if not (isfinite(margin) and margin >= 0):
            raise ParsekitError(f"margin is {margin}, but must be 0 or more.")
        self.loss_name = loss
        self.margin = margin
        self.confidence = confidence
        self.entity_subtrees = entity_subtrees
        # What scores are divided by before they become probabilities. No tree depends on them.
        self.temperatures = {"tree": 1.0, "label": 1.0}

    def close_boundaries(self, text: DocBatch, known: Ints) -> None:
        close_boundaries(text, known, entities=self.entity_subtrees, arcs=self.obeys_arcs)

    def read_constraints(self, sentences: Sentences) -> BatchConstraints:
        return read_constraints(sentences, entities=self.entity_subtrees, arcs=self.obeys_arcs)

    def groups(
        self, block: PackedSentences, constraints: BatchConstraints, every: bool = False
    ) -> Iterator[tuple[Ints, BatchConstraints]]:
        """Yield the sentences that need a forest in groups of like length, with their constraints.

        Those that have constraints go apart, so that they cost the others nothing.
        """
        is_free = np.array([not own for own in constraints or [None] * len(block.lengths)])
        for group in block.groups(np.flatnonzero(is_free & (every or self.confidence))):
            yield group, None
        for group in block.groups(np.flatnonzero(~is_free)):
            yield group, constraints and [constraints[row] for row in group]

    @abstractmethod
    def k_best(
        self,
        scorer: Any,
        block: PackedSentences,
        constraints: Constraints | None,
        tags: PredictedTags,
        count: int,
    ) -> list[tuple[Parse, float]]:
        """Return the best parses of a block of one sentence, with their probabilities."""

    def state(self, layer: str) -> State:
        return {"temperatures": self.temperatures}

    def restore(self, layer: str, state: State) -> None:
        self.temperatures = {"tree": 1.0, "label": 1.0, **state.get("temperatures", {})}


def unknown_label(label: str, words: str, known: Iterable[str]) -> ParsekitError:
    return ParsekitError(
        f"A constraint gives {words} the label {label}, which the model never learned. "
        f"Leave the label out, or use one of: {', '.join(sorted(known))}."
    )
