"""Scorers: torch modules that score arcs, spans, transitions and tags from word vectors.

The vectors are [sentences, words, width], padded as the batch says. Padding is scored too.

An `arc_scorer` gives [sentences, dependent, head], where the root is head 0 and has no row. Its
label scorer maps heads [sentences, words] to [sentences, words, labels].

A `span_scorer` gives [sentences, start, end]: the log odds that each span is a constituent. Its
label scorer maps rows of (sentence, start, end) to [rows, labels].
"""

from collections.abc import Callable

from torch import Tensor

# Scores the labels of chosen arcs or spans alone, so that no scorer builds them for all.
LabelScorer = Callable[[Tensor], Tensor]
