"""The arrays that the decoders share, and the checks that keep a kernel within their bounds."""

from __future__ import annotations

from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from ..array_types import Floats, Ints
from ..errors import ParsekitError

# Above this, a sum over a sentence's arcs could overflow a float64.
_HUGE = 1e290


def constants(*values: int) -> list[int]:
    """Return these as NumPy integers, since Numba compiles a callee again for each plain one."""
    return cast(list[int], list(np.array(values, dtype=np.int64)))


def arc_matrix(scores: ArrayLike) -> Floats:
    """Return a checked float64 copy of `scores[dependent, head]` that has the same best tree.

    Whatever row 0 and the diagonal held, they are -inf in the copy.
    """
    try:
        matrix = np.array(scores, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise ParsekitError(f"The arc scores must be a matrix of numbers: {error}") from None
    if matrix.ndim != 2 or not 0 < matrix.shape[0] == matrix.shape[1]:
        raise ParsekitError(
            f"The arc scores have shape {matrix.shape}. For n words, give a matrix "
            "scores[dependent, head] of shape (n + 1, n + 1), with the root at index 0."
        )
    matrix[0] = 0.0
    diagonal = matrix.reshape(-1)[:: len(matrix) + 1]
    diagonal[:] = 0.0
    if not np.abs(matrix).max() < _HUGE:
        faults = np.argwhere(~(matrix < np.inf))
        if len(faults):
            dependent, head = faults[0]
            raise ParsekitError(
                f"scores[{dependent}, {head}] is {matrix[dependent, head]}. "
                "An arc's score must be a finite number, or -inf to forbid the arc."
            )
        if np.abs(matrix[matrix > -np.inf]).max() >= _HUGE:
            matrix *= 2.0**-64
    matrix[0] = diagonal[:] = -np.inf
    return matrix


def padded_batch(
    scores: ArrayLike, lengths: ArrayLike, dtype: type = np.float32
) -> tuple[Floats, Ints]:
    """Return `scores[B, T + 1, T + 1]` and `lengths[B]` in the form that a kernel compiles for."""
    batch: Floats = np.ascontiguousarray(scores, dtype=dtype)
    sizes = np.ascontiguousarray(lengths, dtype=np.int64)
    if (
        batch.ndim != 3
        or not 0 < batch.shape[1] == batch.shape[2]
        or sizes.shape != batch.shape[:1]
        or sizes.view(np.uint64).max(initial=0) >= batch.shape[1]  # a negative one is huge here
    ):
        raise ParsekitError(
            f"Scores of shape {batch.shape} do not fit the lengths {sizes.tolist()}. "
            "For B sentences of at most T words, give scores of shape (B, T + 1, T + 1)."
        )
    return batch, sizes


def no_tree(kind: str, sentence: int | None = None) -> ParsekitError:
    """Return the error for scores that allow no tree."""
    if sentence is None:
        return ParsekitError(
            f"No {kind} has a finite score. Allow more of the parts whose score is -inf."
        )
    return ParsekitError(
        f"No {kind} has a finite score in sentence {sentence} of the batch: too many scores "
        "are -inf, or one is NaN. If they come from a model, its training has diverged."
    )
