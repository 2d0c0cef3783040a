"""What the transition parsers share: sound gold trees, the beam's width, and losses over runs."""

from __future__ import annotations

import numpy as np
from torch import Tensor

from ..algorithms.transition.stack_machine import NO_MOVE, States, replay, violations
from ..array_types import Flags, Ints
from ..errors import ParsekitError
from ..networks.batch import Batch
from ..networks.scorers.transitions import MoveClassifier
from ..trees import dependency_fault
from .dependency.base import Arcs
from .gold import Reference

# A beam's memory grows with its width and its time with the square, long after it stops helping.
MAX_BEAM_WIDTH = 1024
MARGIN = 1.0


def check_beam_width(width: int) -> int:
    if not 1 <= width <= MAX_BEAM_WIDTH:
        raise ParsekitError(
            f"beam_width is {width}, but must be from 1 (greedy) to {MAX_BEAM_WIDTH}."
        )
    return width


def check_trees(reference: Reference, golds: list[Arcs | None]) -> list[Arcs | None]:
    """Return `golds` if each sentence's arcs are part of a tree, as an oracle needs."""
    for index, gold in enumerate(golds):
        if gold is not None and (fault := dependency_fault(gold.heads.tolist())):
            raise ParsekitError(
                f"The training sentence {reference.sentences.describe(index)} is no tree: "
                f"{fault[1]}. Correct its heads, or leave it out."
            )
    return golds


def local_loss(scores: Tensor, legal: Flags, right: Flags, batch: Batch) -> Tensor:
    """The negative log probability of making any `right` move, among the `legal` ones."""
    all_legal, all_right = (
        scores.float().masked_fill(batch.tensor(~moves), -1e9).logsumexp(dim=-1)
        for moves in (legal, right)
    )
    return (all_legal - all_right).sum()


def violation_loss(
    classifier: MoveClassifier, precomputed: Tensor, gold: Ints, batch: Batch, *, width: int
) -> Tensor:
    """The hinge loss between each sentence's worst violation and the gold prefix as long."""
    compiled = classifier.compiled(precomputed)
    competitors = violations(compiled, batch.lengths, gold, width=width, margin=MARGIN)
    # The two runs score the same until they part, so only the rest needs a gradient.
    parted = np.logical_or.accumulate(competitors != gold, axis=1)[competitors != NO_MOVE]

    def total(moves: Ints) -> Tensor:
        states = States(*(field[parted] for field in replay(moves, batch.lengths)))
        scores = classifier(precomputed, states, batch)
        return scores.gather(1, batch.tensor(states.moves[:, None])).sum()

    margins = MARGIN * int((competitors[:, 0] != NO_MOVE).sum())
    return total(competitors) - total(np.where(competitors == NO_MOVE, NO_MOVE, gold)) + margins
