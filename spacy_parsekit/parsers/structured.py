"""What the graph-based and the span parser share, since both score whole trees exactly."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable
from math import isfinite
from typing import TypedDict

from torch import Tensor

from ..array_types import Ints
from ..errors import ParsekitError
from ..networks.batch import Batch
from .base import Gold, Parse, Scorer, State, Task, check_choice
from .constraints import BatchConstraints, close_boundaries, read_constraints
from .gold import Reference
from .sentences import Sentences, Text

LOSSES = ("local", "crf", "margin")

# Batches of like length: the sentences' numbers, the batch and its vectors.
Encoded = Iterable[tuple[Ints, Batch, Tensor]]


class StructuredSettings(TypedDict, total=False):
    """The keywords of `StructuredTask.configure`, for those who pass them on."""

    loss: str
    margin: float
    confidence: bool
    entity_subtrees: bool


class StructuredTask(Task[Gold, Parse, Scorer]):
    """A task with a choice of losses, probabilities, several best trees and constraints."""

    # Whether given heads and labels concern the task, as given brackets do.
    obeys_arcs: bool

    def configure(
        self, *, loss: str, margin: float, confidence: bool, entity_subtrees: bool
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

    def close_boundaries(self, text: Text, known: Ints) -> None:
        close_boundaries(text, known, entities=self.entity_subtrees, arcs=self.obeys_arcs)

    def read_constraints(self, sentences: Sentences) -> BatchConstraints:
        return read_constraints(sentences, entities=self.entity_subtrees, arcs=self.obeys_arcs)

    @abstractmethod
    def k_best(
        self, vectors: Tensor, batch: Batch, constraints: BatchConstraints, count: int
    ) -> list[list[tuple[Parse, float]]]:
        """Return each sentence's best parses with their probabilities, best first."""

    @abstractmethod
    def calibrate(self, reference: Reference, encoded: Encoded) -> None:
        """Fit the temperatures to the gold trees, if there are any. Learn no new label."""

    def state(self) -> State:
        return {"temperatures": self.temperatures}

    def restore(self, state: State) -> None:
        self.temperatures = {"tree": 1.0, "label": 1.0, **state.get("temperatures", {})}


def unknown_label(label: str, words: str, known: Iterable[str]) -> ParsekitError:
    return ParsekitError(
        f"A constraint gives {words} the label {label}, which the model never learned. "
        f"Leave the label out, or use one of: {', '.join(sorted(known))}."
    )
