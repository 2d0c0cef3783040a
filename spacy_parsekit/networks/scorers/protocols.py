"""What each kind of task asks of its scorer. Every scorer is also a torch module.

`vectors` is [sentences, words, width], padded as `batch` says. Scores of padding are not masked.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

from torch import Tensor

from ..batch import Batch

# Scores the labels of chosen arcs or spans alone, so that no scorer builds them for all.
LabelScorer = Callable[[Tensor], Tensor]


class ArcScorer(Protocol):
    """The `arc_scorer` of the graph-based parser."""

    def __call__(self, vectors: Tensor, batch: Batch, /) -> tuple[Tensor, LabelScorer]:
        """Return arc scores [sentences, dependent, head], and a scorer of their labels.

        The root is head 0 and has no row. The label scorer maps heads [sentences, words] to
        [sentences, words, labels].
        """


class SpanScorer(Protocol):
    """The `span_scorer` of the span parser."""

    def __call__(self, vectors: Tensor, batch: Batch, /) -> tuple[Tensor, LabelScorer]:
        """Return span scores [sentences, start, end], and a scorer of their labels.

        A score is the log odds that the span is a constituent. The label scorer maps rows of
        (sentence, start, end) to [rows, labels].
        """
