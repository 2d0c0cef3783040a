"""The decoder of the stack-pointer parser (Ma and others, 2018)."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np
import torch
from torch import Tensor, nn

from ...array_types import Ints
from ..batch import Batch
from ..layers import Dense, Projection, SharedDropout, gather_words
from ..precision import run_lstm
from .transitions import Frame, PairFeatures

MAX_DISTANCE = 40


class Words(NamedTuple):
    """All that is computed once a word. Position 0 is ROOT."""

    roles: Tensor  # [sentence, position * 3, width]: as top word, its head, and its latest child
    keys: Tensor  # [sentence, width, position]: what the decoder's state points at
    arcs: Tensor  # [sentence, top word, position]: the part of a score that needs no state
    score_labels: Callable[[Ints], Tensor]  # from heads to a row for each word of the batch


class StackPointerScorer(nn.Module):
    """Scores each word as the next child of the stack's top word, and labels the chosen arcs."""

    def __init__(
        self, width: int, n_labels: int, *, decoder_width: int, arc_width: int, label_width: int
    ) -> None:
        super().__init__()
        self.frame = Frame(width)
        self.roles = Dense(width, 3 * decoder_width)
        self.decoder = nn.ModuleDict(
            {"lstm": nn.LSTM(decoder_width, decoder_width, batch_first=True)}
        )
        self.dropout = SharedDropout()
        self.views = Projection(width, [arc_width, arc_width])
        self.arc_form = Dense(arc_width, arc_width)
        self.key_form = Dense(arc_width, decoder_width)
        nn.init.zeros_(self.arc_form.weight)
        self.distance = nn.Parameter(torch.zeros(2 * MAX_DISTANCE + 1))
        self.pairs = PairFeatures(width, label_width)
        self.labels = Dense(self.pairs.width, n_labels)

    @property
    def lstm(self) -> nn.LSTM:
        return cast(nn.LSTM, self.decoder["lstm"])

    def forward(self, vectors: Tensor, batch: Batch) -> Words:
        framed = self.frame(vectors, batch)[:, :-1].contiguous()
        heads, children = self.views(framed)
        positions = np.arange(batch.longest + 1)
        distances = np.clip(positions - positions[:, None], -MAX_DISTANCE, MAX_DISTANCE)
        distances[0] = 0
        arcs = (heads @ self.arc_form(children).transpose(1, 2)).float()
        return Words(
            self.roles(framed).view(len(batch), 3 * len(positions), -1),
            self.key_form(children).transpose(1, 2),
            arcs + self.distance[batch.tensor(distances + MAX_DISTANCE)],
            lambda chosen: self.labels(self.pairs.of_arcs(framed, chosen, batch)),
        )

    def score_steps(self, words: Words, context: Ints, batch: Batch) -> Tensor:
        """Score whole runs: `context` [sentences, steps, 3] -> [sentences, steps, positions]."""
        sentences = batch.tensor(np.arange(len(batch))[:, None])
        rows = batch.tensor(3 * context + np.arange(3))
        inputs = gather_words(words.roles, sentences[:, None], rows).sum(2)
        states = self.dropout(run_lstm(self.lstm, inputs))
        tops = batch.tensor(context[..., 0])
        return (states @ words.keys).float() + gather_words(words.arcs, sentences, tops)

    def stepper(self, words: Words, batch: Batch, width: int) -> Callable[[Ints, Ints], Tensor]:
        """Return a function that scores the next step of `width` runs a sentence.

        It takes their `context` [sentences, runs, 3] and the runs that they came from, and gives
        [sentences, runs, positions].
        """
        roles, arcs = words.roles.flatten(0, 1), words.arcs.flatten(0, 1)
        sentences = np.arange(len(batch))[:, None]
        arc_rows = sentences * (batch.longest + 1)
        role_rows = 3 * arc_rows[:, None] + np.arange(3)
        hidden = cell = roles.new_zeros(len(batch) * width, roles.shape[1])

        def step(context: Ints, parents: Ints) -> Tensor:
            nonlocal hidden, cell
            if width > 1:
                order = batch.tensor((sentences * width + parents).ravel())
                hidden, cell = hidden.index_select(0, order), cell.index_select(0, order)
            rows = batch.tensor((role_rows + 3 * context).reshape(-1, 3))
            inputs = nn.functional.embedding_bag(rows, roles, mode="sum")
            hidden, cell = torch.lstm_cell(inputs, (hidden, cell), *self.lstm.parameters())
            fixed = arcs.index_select(0, batch.tensor((arc_rows + context[..., 0]).ravel()))
            shape = len(batch), width, -1
            return torch.baddbmm(fixed.view(shape), hidden.view(shape), words.keys)

        return step
