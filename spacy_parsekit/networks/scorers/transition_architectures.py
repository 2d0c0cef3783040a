"""The registered scorers of the transition parsers. Their modules need Numba, so they load late."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial


def arc_standard(hidden_width: int = 64, label_width: int = 64) -> Callable:
    """spacy_parsekit.ArcStandard.v1: the scorer of the arc-standard parser (Nivre, 2004).

    hidden_width: the hidden layer that chooses a move from the stack and the buffer.
    label_width: the vectors of a head and its dependent, from which their arc is labelled.
    """
    from .transitions import ArcStandardScorer

    return partial(ArcStandardScorer, hidden_width=hidden_width, label_width=label_width)


def shift_reduce(post_width: int = 128, hidden_width: int = 64, label_width: int = 64) -> Callable:
    """spacy_parsekit.ShiftReduce.v1: the scorer of the shift-reduce parser (Sagae and Lavie, 2005).

    post_width: the vector of a fencepost, the boundary between two words.
    hidden_width: the hidden layer that chooses a move from the fenceposts on the stack.
    label_width: the vectors of a span's two fenceposts, from which it is labelled.
    """
    from .transitions import ShiftReduceScorer

    return partial(
        ShiftReduceScorer, post_width=post_width, hidden_width=hidden_width, label_width=label_width
    )


def stack_pointer(
    decoder_width: int = 128, arc_width: int = 128, label_width: int = 64
) -> Callable:
    """spacy_parsekit.StackPointer.v1: the stack-pointer network of Ma and others (2018).

    decoder_width: the state of the LSTM that reads the top of the stack at each step.
    arc_width: the vectors of a word as head and as child, from which a pointer is scored.
    label_width: the vectors of a head and its dependent, from which their arc is labelled.
    """
    from .stack_pointer import StackPointerScorer

    return partial(
        StackPointerScorer,
        decoder_width=decoder_width,
        arc_width=arc_width,
        label_width=label_width,
    )
