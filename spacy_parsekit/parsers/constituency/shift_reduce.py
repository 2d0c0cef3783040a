"""The shift-reduce constituency parser (Sagae and Lavie, 2005).

The loop of moves builds an unlabelled binary tree. No move depends on an earlier label, so the
labels of all binary reductions and the unary runs are chosen afterwards at once.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from torch import Tensor

from ...algorithms.transition.shift_reduce import build_nodes, oracle
from ...algorithms.transition.stack_machine import Classifier, greedy, pad_runs, replay
from ...array_types import Floats, Ints
from ...errors import ParsekitError
from ...networks.batch import Batch, to_numpy
from ...networks.layers import cross_entropy
from ...networks.rows import Rows
from ...networks.scorers.transitions import ShiftReduceScorer
from ..base import BlockParser
from ..constraints import BatchConstraints
from ..gold import Reference
from ..sentences import Sentences
from ..transition import local_loss
from .base import ConstituencyTask, read_phrases, write_phrases
from .blocks import phrase_block, write_blocks


class Derivation(NamedTuple):
    """The oracle's moves for one sentence, and its rows of (start, end, label)."""

    moves: list[int]
    phrases: Ints


class ShiftReduceTask(ConstituencyTask[Derivation, Ints, ShiftReduceScorer]):
    """Builds each tree greedily, from left to right, in linear time."""

    def read(self, reference: Reference) -> list[Derivation | None]:
        golds: list[Derivation | None] = []
        for index, phrases in enumerate(read_phrases(reference, self.spans_key, self.labels)):
            if phrases is None:
                golds.append(None)
                continue
            spans = [(start, end) for start, end, _ in phrases.tolist()]
            moves = oracle(spans, int(reference.sentences.lengths[index]))
            if moves is None:
                raise ParsekitError(
                    f"Two spans in doc.spans[{self.spans_key!r}] cross in the training sentence "
                    f"{reference.sentences.describe(index)}, so they are no tree. Remove one."
                )
            golds.append(Derivation(moves, phrases))
        return golds

    def loss(self, vectors: Tensor, batch: Batch, golds: Sequence[Derivation]) -> Tensor:
        precomputed, score_labels = self.scorer(vectors, batch)
        moves = pad_runs([gold.moves for gold in golds])
        states, nodes = replay(moves, batch.lengths), build_nodes(moves, batch.lengths)
        chains = np.zeros((len(batch), batch.longest, batch.longest + 1), dtype=np.int64)
        # The node over a whole sentence is never empty: if it has no label, that is not known.
        chains[np.arange(len(batch)), 0, batch.lengths] = -1
        for chart, (_, phrases) in zip(chains, golds, strict=True):
            chart[phrases[:, 0], phrases[:, 1]] = phrases[:, 2] + 1
        labels = cross_entropy(score_labels(nodes), batch.tensor(chains[tuple(nodes.T)]))
        scores = self.scorer.moves(precomputed, states, batch)
        right = states.moves[:, None] == np.arange(2)
        return labels + local_loss(scores, states.legal[:, :2], right, batch)

    def predict(self, vectors: Tensor, batch: Batch, constraints: BatchConstraints) -> list[Ints]:
        _, nodes, chains = self.run(vectors, batch)
        phrases = np.flatnonzero(chains >= 0)
        rows = np.column_stack([nodes[phrases, 1:], chains[phrases]])
        bounds = nodes[phrases, 0].searchsorted(np.arange(len(batch) + 1)).tolist()
        return [rows[start:end] for start, end in pairwise(bounds)]

    def annotate(self, sentences: Sentences, parses: Sequence[Ints]) -> None:
        write_phrases(sentences, parses, self.labels, self.spans_key)

    def run(self, vectors: Tensor, batch: Batch) -> tuple[Ints, Ints, Ints]:
        """Return the moves, the nodes that they build, and each node's chain, -1 if it is empty."""
        precomputed, score_labels = self.scorer(vectors, batch)
        return _run(
            self.scorer.moves.compiled(precomputed),
            lambda nodes: to_numpy(score_labels(nodes)),
            batch.lengths,
        )

    def block_parser(self, sentences: Sentences) -> BlockParser | None:
        if not hasattr(self.scorer, "score_rows"):
            return None
        write = partial(write_blocks, labels=self.labels, spans_key=self.spans_key)
        return BlockParser(self.parse_block, write)

    def parse_block(self, rows: Rows) -> Ints:
        _, nodes, chains = _run(*self.scorer.score_rows(rows), rows.lengths)
        return phrase_block(rows, nodes[chains >= 0], chains[chains >= 0])


def _run(
    classifier: Classifier, score_labels: Callable[[Ints], Floats], lengths: Ints
) -> tuple[Ints, Ints, Ints]:
    moves = greedy(classifier, lengths)
    nodes = build_nodes(moves, lengths)
    scores = score_labels(nodes)
    chains = scores.argmax(-1) - 1
    roots = nodes[:, 0].searchsorted(np.arange(len(lengths)))
    chains[roots] = scores[roots, 1:].argmax(-1)
    return moves, nodes, chains
