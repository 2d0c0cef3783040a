"""The registered scorers of the transition parsers. Their modules need Numba, so they load late."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial


def arc_standard(hidden_width: int = 64, label_width: int = 64) -> Callable:
    """spacy_parsekit.ArcStandard.v1."""
    from .transitions import ArcStandardScorer

    return partial(ArcStandardScorer, hidden_width=hidden_width, label_width=label_width)


def shift_reduce(post_width: int = 128, hidden_width: int = 64, label_width: int = 64) -> Callable:
    """spacy_parsekit.ShiftReduce.v1."""
    from .transitions import ShiftReduceScorer

    return partial(
        ShiftReduceScorer, post_width=post_width, hidden_width=hidden_width, label_width=label_width
    )


def stack_pointer(
    decoder_width: int = 128, arc_width: int = 128, label_width: int = 64
) -> Callable:
    """spacy_parsekit.StackPointer.v1."""
    from .stack_pointer import StackPointerScorer

    return partial(
        StackPointerScorer,
        decoder_width=decoder_width,
        arc_width=arc_width,
        label_width=label_width,
    )
