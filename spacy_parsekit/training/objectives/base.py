"""What training asks of each layer."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Generic, TypeVar

from torch import Tensor, nn

from ...networks.batch import Batch
from ...parsers.base import Task
from ...parsers.tagging.task import TagTask
from ...runtime.model import Layer
from ..gold import Reference

Gold = TypeVar("Gold")
SomeTask = TypeVar("SomeTask", bound=Task)


class Objective(ABC, Generic[SomeTask, Gold]):
    """Learns one layer of a task. `Gold` describes one sentence.

    scorers: the component's torch scorers, by their layers' names.
    tagger: the component's task for tags, if it has one.
    """

    def __init__(
        self, task: SomeTask, layer: Layer, scorers: nn.ModuleDict, tagger: TagTask | None
    ) -> None:
        self.task, self.layer, self.scorers, self.tagger = task, layer, scorers, tagger

    @property
    def scorer(self) -> Any:
        return self.scorers[self.layer.name]

    @abstractmethod
    def read(self, reference: Reference) -> Sequence[Gold | None]:
        """Return the gold of each sentence, or None where it has none, and add its labels."""

    def learn(self, golds: Sequence[Gold]) -> None:
        """See the whole training set once, before the scorer is built."""

    def prime(self, golds: Sequence[Gold]) -> None:
        """Set what the fresh scorer starts from."""

    def loss(self, vectors: Tensor, batch: Batch, golds: Sequence[Gold]) -> Tensor | None:
        """Return the loss summed over the batch; None if the layer learns nothing by gradient.

        `vectors` is [sentences, words, width], padded as `batch` says.
        """
        return None
