"""Scores for the moves of the transition parsers, and for the labels of what those build."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...algorithms.transition.stack_machine import SLOTS, Classifier
from ...array_types import Floats, Ints
from ...text.sentences import PackedSentences
from ..layers import Parameters, lstm_cell

# Takes the runs' context [sentences, runs, 3] and the runs that they came from, and scores their
# next step as [sentences, runs, positions].
Step = Callable[[Ints, Ints], Floats]


class Framed:
    """Each sentence's vectors between a learned one for ROOT and another after its last word."""

    def __init__(self, ends: Floats, vectors: Floats, block: PackedSentences) -> None:
        sentences = np.arange(len(block.lengths))
        # Each sentence's first row; then each word's row, and that of its sentence's ROOT.
        self.firsts = block.bounds[:-1] + 2 * sentences
        self.words = np.arange(len(vectors)) + (2 * sentences + 1).repeat(block.lengths)
        self.roots = self.firsts.repeat(block.lengths)
        self.rows = np.empty((len(vectors) + 2 * len(sentences), ends.shape[1]), dtype=np.float32)
        self.rows[self.firsts], self.rows[self.firsts + block.lengths + 1] = ends
        self.rows[self.words] = vectors


class PairLabeller:
    """What the three scorers share: labels from two positions, their product and their distance."""

    def __init__(self, weights: Parameters) -> None:
        self.weights, self.labels = weights, weights.dense("labels")
        self.pair_views = weights.views("pairs.views")
        self.shares = weights.dense("moves.shares") if "moves.shares.bias" in weights else None

    def pairs(self, rows: Floats, firsts: Ints, seconds: Ints) -> Floats:
        views, distances = self.pair_views(rows), self.weights["pairs.distances"]
        width, reach = distances.shape[1], len(distances) // 2
        pairs = np.empty((len(firsts), 3, width), dtype=np.float32)
        pairs[:, 0] = first = views[firsts, :width]
        gaps = distances.take(seconds - firsts + reach, axis=0, mode="clip")
        pairs[:, 1] = second = views[seconds, width:] + gaps
        np.multiply(first, second, out=pairs[:, 2])
        return pairs.reshape(len(firsts), 3 * width)

    def classifier(self, rows: Floats, firsts: Ints) -> Classifier:
        assert self.shares is not None
        terms = self.shares(rows).reshape(len(rows), SLOTS, 2, -1)
        moves = self.weights.under("moves")
        return Classifier(
            terms, firsts, moves["distances"], moves["output.weight"], moves["output.bias"]
        )


class ArcStandard(PairLabeller):
    """Gives the moves' classifier, and a function from heads to the scores of labels and marks."""

    def __init__(self, weights: Parameters) -> None:
        super().__init__(weights)
        self.marks = weights.dense("marks")

    def __call__(self, block: PackedSentences) -> tuple[Classifier, Callable]:
        framed = Framed(self.weights["frame.ends"], block.vectors, block)

        def score_labels(heads: Ints) -> tuple[Floats, Floats]:
            pairs = self.pairs(framed.rows, framed.words, framed.roots + heads)
            return self.labels(pairs), self.marks(pairs)

        return self.classifier(framed.rows, framed.firsts), score_labels


class ShiftReduce(PairLabeller):
    """Gives the moves' classifier, and a function from rows of (sentence, start, end) to chains."""

    def __init__(self, weights: Parameters) -> None:
        super().__init__(weights)
        self.sides = weights.dense("sides")

    def __call__(self, block: PackedSentences) -> tuple[Classifier, Callable[[Ints], Floats]]:
        framed = Framed(self.weights["frame.ends"], self.sides(block.vectors), block)
        after, before = np.hsplit(framed.rows, 2)
        posts = before.copy()
        posts[1:] += after[:-1]
        posts[framed.firsts] = before[framed.firsts]

        def score_labels(nodes: Ints) -> Floats:
            return self.labels(
                self.pairs(posts, *(framed.firsts[nodes[:, 0]] + 1 + nodes[:, 1:].T))
            )

        return self.classifier(posts, framed.firsts), score_labels


class StackPointer(PairLabeller):
    """Gives a `Step` for some runs a sentence, and a function from heads to the labels' scores."""

    def __init__(self, weights: Parameters) -> None:
        super().__init__(weights)
        self.views, self.roles = weights.views(), weights.dense("roles")
        self.arc_form, self.key_form = weights.dense("arc_form"), weights.dense("key_form")
        inputs, states, input_bias, state_bias = weights.direction("decoder.lstm")
        self.decoder = weights.matrix(np.hstack([inputs, states]), input_bias + state_bias)

    def __call__(self, block: PackedSentences, runs: int) -> tuple[Step, Callable[[Ints], Floats]]:
        framed = Framed(self.weights["frame.ends"], block.vectors, block)
        bias = self.weights["distance"]
        sentences = np.arange(len(block.lengths))[:, None]
        positions = np.arange(block.lengths.max() + 1)
        rows = framed.firsts[:, None] + np.minimum(positions, block.lengths[:, None])
        views, width = self.views(framed.rows), self.arc_form.inputs
        distances = (positions - positions[:, None]) * (positions > 0)[:, None] + len(bias) // 2
        arcs = views[rows, :width] @ self.arc_form(views, width)[rows].transpose(0, 2, 1)
        arcs += bias.take(distances, mode="clip")
        keys = self.key_form(views, width)[rows].transpose(0, 2, 1)
        roles = self.roles(framed.rows).reshape(3 * len(views), -1)
        role_rows = 3 * framed.firsts[:, None] + np.arange(3)[:, None, None]
        # Each run's input beside its hidden state, and its cell state.
        state = np.zeros((len(sentences) * runs, 2, keys.shape[1]), dtype=np.float32)
        cell = state[:, 0].copy()

        def step(context: Ints, parents: Ints) -> Floats:
            nonlocal state, cell
            if runs > 1:
                order = (sentences * runs + parents).ravel()
                state, cell = state[order], cell[order]
            inputs = roles.take((role_rows + 3 * context.transpose(2, 0, 1)).reshape(3, -1), axis=0)
            state[:, 0] = inputs[0] + inputs[1] + inputs[2]
            hidden, cell = lstm_cell(self.decoder(state.reshape(len(state), -1)), cell)
            state[:, 1] = hidden
            return arcs[sentences, context[..., 0]] + hidden.reshape(len(keys), runs, -1) @ keys

        def score_labels(heads: Ints) -> Floats:
            return self.labels(self.pairs(framed.rows, framed.words, framed.roots + heads))

        return step, score_labels
