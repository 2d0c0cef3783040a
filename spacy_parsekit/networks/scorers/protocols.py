"""What each kind of task asks of its scorer. Every scorer is also a torch module.

`vectors` is [sentences, words, width], padded as `batch` says. Scores of padding are not masked.
A scorer may also offer the compiled path, over `Rows`; without it, it parses in torch.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

from torch import Tensor

from ...array_types import Floats, Ints
from ..batch import Batch
from ..rows import Rows

# Scores the labels of chosen arcs or spans alone, so that no scorer builds them for all.
LabelScorer = Callable[[Tensor], Tensor]


class ArcScorer(Protocol):
    """The `arc_scorer` of the graph-based parser."""

    def __call__(self, vectors: Tensor, batch: Batch, /) -> tuple[Tensor, LabelScorer]:
        """Return arc scores [sentences, dependent, head], and a scorer of their labels.

        The root is head 0 and has no row. The label scorer maps heads [sentences, words] to
        [sentences, words, labels].
        """


class SiblingScorer(ArcScorer, Protocol):
    """An arc scorer for second-order decoding."""

    def siblings(self, vectors: Tensor, /) -> Tensor:
        """Return the factors [sentences, root and words, 3, rank] of the sibling scores."""


class SpanScorer(Protocol):
    """The `span_scorer` of the span parser."""

    def __call__(self, vectors: Tensor, batch: Batch, /) -> tuple[Tensor, LabelScorer]:
        """Return span scores [sentences, start, end], and a scorer of their labels.

        A score is the log odds that the span is a constituent. The label scorer maps rows of
        (sentence, start, end) to [rows, labels].
        """


class CompiledArcScorer(Protocol):
    """An arc scorer on the compiled path."""

    def score_rows(self, rows: Rows, /) -> tuple[Floats, Callable[[Ints], Floats]]:
        """Return each sentence's square [dependent, head], end to end, and a scorer of labels.

        The root has a row too. The label scorer maps each word's head to [words, labels].
        """


class CompiledSpanScorer(Protocol):
    """A span scorer on the compiled path."""

    def score_rows(self, rows: Rows, /) -> tuple[Floats, Callable[[Ints, Ints], Floats]]:
        """Return each sentence's square [start, end], end to end, and a scorer of labels.

        The label scorer maps spans' starts and ends, as positions of `rows`, to [spans, labels].
        """
