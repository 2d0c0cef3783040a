"""Scorers for the moves of the stack machine, and for the labels of what they build."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor, nn

from ...algorithms.transition.stack_machine import DISTANCES, SLOTS, Classifier, States
from ...array_types import Ints
from ..batch import Batch, to_numpy
from ..layers import Dense, Projection, gather_words

# Two positions further apart than this are all alike to the labeller.
_REACH = 8


class Frame(nn.Module):
    """Puts a learned vector before each sentence, for ROOT, and another after its last word."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.ends = nn.Parameter(torch.randn(2, width) * 0.1)

    def forward(self, vectors: Tensor, batch: Batch) -> Tensor:
        """[sentences, words, width] -> [sentences, words + 2, width]."""
        root, end = self.ends.to(vectors.dtype)[:, None, None].expand(-1, len(batch), -1, -1)
        framed = torch.cat([root, vectors, end], dim=1)
        short = np.flatnonzero(batch.lengths < batch.longest)
        if len(short):
            framed[batch.tensor(short), batch.tensor(batch.lengths[short] + 1)] = end[0]
        return framed


class MoveClassifier(nn.Module):
    """The network that `Classifier` is the compiled form of.

    Its hidden units are gated, so that they can tell whether two words go together.
    """

    def __init__(self, width: int, hidden_width: int, n_moves: int) -> None:
        super().__init__()
        # Each position's terms of the hidden layer. Saved weights fix the name.
        self.shares = Dense(width, SLOTS * 2 * hidden_width)
        self.distances = nn.Parameter(torch.zeros(2 * DISTANCES, 2, hidden_width))
        self.output = nn.Linear(hidden_width, n_moves)

    def forward(self, precomputed: Tensor, states: States, batch: Batch) -> Tensor:
        """Score all states at once, as [states, moves]; illegal moves are not masked."""
        firsts = (states.sentences[:, None] * precomputed.shape[1] + states.positions) * SLOTS
        rows = batch.tensor((firsts + np.arange(SLOTS)).T.ravel())
        words = precomputed.float().view(-1, self.distances[0].numel()).index_select(0, rows)
        gaps = self.distances.flatten(1).index_select(0, batch.tensor(states.distances.T.ravel()))
        total = words.unflatten(0, (SLOTS, -1)).sum(0) + gaps.unflatten(0, (2, -1)).sum(0)
        gates, values = total.chunk(2, dim=-1)
        return self.output(gates.relu() * values).float()

    def compiled(self, precomputed: Tensor) -> Classifier:
        sentences, positions = precomputed.shape[:2]
        terms = to_numpy(precomputed).reshape(sentences * positions, SLOTS, 2, -1)
        weights = map(to_numpy, (self.distances, self.output.weight, self.output.bias))
        return Classifier(terms, positions * np.arange(sentences), *weights)


class PairFeatures(nn.Module):
    """What a label is chosen from: two positions, their product and their distance."""

    def __init__(self, width: int, label_width: int) -> None:
        super().__init__()
        self.width = 3 * label_width
        self.views = Projection(width, [label_width, label_width])
        self.distances = nn.Parameter(torch.zeros(2 * _REACH + 1, label_width))

    def forward(
        self, framed: Tensor, sentences: Ints, firsts: Ints, seconds: Ints, batch: Batch
    ) -> Tensor:
        first_views, second_views = self.views(framed)
        owners = batch.tensor(sentences)
        first = gather_words(first_views, owners, batch.tensor(firsts))
        second = gather_words(second_views, owners, batch.tensor(seconds))
        distances = batch.tensor(np.clip(seconds - firsts, -_REACH, _REACH) + _REACH)
        second = second + self.distances.to(second.dtype).index_select(0, distances)
        return torch.cat([first, second, first * second], dim=-1)

    def of_arcs(self, framed: Tensor, heads: Ints, batch: Batch) -> Tensor:
        """Return a row for each word of the batch, given `heads[sentence, word - 1]`."""
        sentences, words = np.nonzero(batch.mask)
        return self(framed, sentences, words + 1, heads[batch.mask], batch)


class ArcStandardScorer(nn.Module):
    """Scores the three moves, and the label and the lifting mark of each arc."""

    def __init__(self, width: int, n_labels: int, *, hidden_width: int, label_width: int) -> None:
        super().__init__()
        self.frame = Frame(width)
        self.moves = MoveClassifier(width, hidden_width, 3)
        self.pairs = PairFeatures(width, label_width)
        self.labels = Dense(self.pairs.width, n_labels)
        # Class 0 is an arc that was not lifted; class 1 + l, one whose true head has label l.
        self.marks = Dense(self.pairs.width, 1 + n_labels)

    def forward(self, vectors: Tensor, batch: Batch) -> tuple[Tensor, Callable]:
        """Return the precomputed hidden layer, and a function from heads to label scores."""
        framed = self.frame(vectors, batch)

        def score_labels(heads: Ints) -> tuple[Tensor, Tensor]:
            pairs = self.pairs.of_arcs(framed, heads, batch)
            return self.labels(pairs), self.marks(pairs)

        return self.moves.shares(framed), score_labels


class ShiftReduceScorer(nn.Module):
    """Scores shift against reduce, and the chain of labels over each node."""

    def __init__(
        self, width: int, n_labels: int, *, post_width: int, hidden_width: int, label_width: int
    ) -> None:
        super().__init__()
        self.sides = Dense(width, 2 * post_width)
        self.frame = Frame(2 * post_width)
        self.moves = MoveClassifier(post_width, hidden_width, 2)
        self.pairs = PairFeatures(post_width, label_width)
        # Class 0 is the empty chain.
        self.labels = Dense(self.pairs.width, 1 + n_labels)

    def forward(self, vectors: Tensor, batch: Batch) -> tuple[Tensor, Callable]:
        """Return the precomputed hidden layer, and a function from spans to chain scores.

        A position is seen as the fencepost before its word, made of the two words beside it.
        """
        after, before = self.frame(self.sides(vectors), batch).chunk(2, dim=-1)
        posts = before.contiguous()
        posts[:, 1:] += after[:, :-1]

        def score_labels(nodes: Ints) -> Tensor:
            sentences, starts, ends = nodes.T
            return self.labels(self.pairs(posts, sentences, starts + 1, ends + 1, batch))

        return self.moves.shares(posts), score_labels
