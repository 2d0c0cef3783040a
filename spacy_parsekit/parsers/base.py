"""What a parser adds to the shared path: its labels, a scorer, a loss and a decoder."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar, cast

import numpy as np
from spacy.training import Example
from spacy.vocab import Vocab
from torch import Tensor, nn

from ..array_types import Hashes, Ints
from ..errors import ParsekitError
from ..networks.batch import Batch
from ..networks.rows import Rows
from .constraints import BatchConstraints
from .gold import Reference
from .sentences import Sentences, Text

Gold = TypeVar("Gold")
Parse = TypeVar("Parse")
Scorer = TypeVar("Scorer")

# spaCy's scores by name: a number, a table for each label, or None where nothing was scored.
Scores = Mapping[str, object]
# msgpack data and NumPy arrays.
State = dict[str, Any]

# Builds a scorer from the encoder's width and the number of labels.
ScorerBuilder = Callable[[int, int], nn.Module]


class Labels:
    """Label names, numbered in the order in which they were first seen."""

    def __init__(self, names: Iterable[str] = ()) -> None:
        self.names = list(names)
        self._numbers = {name: number for number, name in enumerate(self.names)}
        self._keys: tuple[Hashes, Vocab | None] = np.zeros(0, dtype=np.uint64), None

    def __len__(self) -> int:
        return len(self.names)

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __contains__(self, name: str) -> bool:
        return name in self._numbers

    def add(self, name: str) -> int:
        """Return the number of a label, which may be new."""
        if name not in self._numbers:
            self._numbers[name] = len(self.names)
            self.names.append(name)
        return self._numbers[name]

    def hashes(self, numbers: Ints, vocabs: Sequence[Vocab]) -> Hashes:
        """Return spaCy's keys for some labels, and intern them past any memory zone."""
        keys, interned_in = self._keys
        for vocab in vocabs:
            if vocab is not interned_in or len(keys) != len(self.names):
                add: Any = vocab.strings.add
                keys = np.array([add(name, allow_transient=False) for name in self], np.uint64)
                # In a zone, a label may have been met as a word, and then it does not last.
                if not vocab.in_memory_zone:  # type: ignore[attr-defined]
                    self._keys = keys, vocab
        return keys[numbers]

    def __reduce__(self) -> tuple[type, tuple]:
        return Labels, (self.names,)


@dataclass
class BlockParser(Generic[Parse]):
    """A task on the compiled path, where one `Parse` describes a whole block of sentences."""

    predict: Callable[[Rows], Parse]
    annotate: Callable[[Sentences, Sequence[Parse]], None]


class Task(ABC, Generic[Gold, Parse, Scorer]):
    """One layer of annotation. `Gold` and `Parse` each describe one sentence, and
    `Scorer` is what the task asks of its torch module.

    `vectors` is always [sentences, words, width], padded as `batch` says; without an encoder its
    width is 0.
    """

    # Names the task's labels, state and weights in a saved component.
    name: str
    # What training data must hold for it, or None if the parser can do without the task.
    needs: str | None = None

    def __init__(self, build_scorer: ScorerBuilder | None) -> None:
        self.labels = Labels()
        self.build_scorer = build_scorer
        # Built once the labels are known, and again when they grow. A weight whose shape depends
        # on them must keep the old labels' part at the start of each axis.
        self.module: nn.Module | None = None

    @property
    def scorer(self) -> Scorer:
        return cast(Scorer, self.module)

    @property
    def is_ready(self) -> bool:
        return self.module is not None

    @property
    def label_names(self) -> list[str]:
        """The labels as they appear on a Doc."""
        return self.labels.names

    def join(self, tasks: Sequence[Task]) -> None:
        """Meet the component's other tasks."""

    @abstractmethod
    def read(self, reference: Reference) -> Sequence[Gold | None]:
        """Return the gold of each sentence, or None where it has none, and add its labels."""

    def learn(self, golds: Iterable[Gold]) -> None:
        """See the whole training set once, before the scorer is built."""

    @abstractmethod
    def loss(self, vectors: Tensor, batch: Batch, golds: Sequence[Gold]) -> Tensor | None:
        """Return the loss summed over the batch; None if the task learns nothing by gradient."""

    def close_boundaries(self, text: Text, known: Ints) -> None:
        """Set `known` to -1 for the words at which no sentence may start."""

    def read_constraints(self, sentences: Sentences) -> BatchConstraints:
        """Return what the user knows about each sentence's tree, if the task can obey that."""
        return None

    @abstractmethod
    def predict(
        self, vectors: Tensor, batch: Batch, constraints: BatchConstraints
    ) -> Sequence[Parse]:
        """Parse each sentence. `constraints` is this batch's part of `read_constraints`."""

    def block_parser(self, sentences: Sentences) -> BlockParser | None:
        """Return the task's compiled path for these sentences; None if they need `predict`."""
        return None

    @abstractmethod
    def annotate(self, sentences: Sentences, parses: Sequence[Parse]) -> None:
        """Write the parses. Token attributes go through `sentences.text.stage`."""

    def score(self, examples: Sequence[Example]) -> Scores:
        return {}

    def state(self) -> State:
        """Return what must be saved beside labels and weights."""
        return {}

    def restore(self, state: State) -> None:
        """Take back what `state` returned, before the scorer is built."""


def check_choice(setting: str, value: object, choices: Iterable[str]) -> None:
    if value not in tuple(choices):
        raise ParsekitError(f"{setting} is {value!r}, but must be one of {', '.join(choices)}.")
