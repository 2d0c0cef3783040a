"""How every kernel is compiled."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def _compile(function: Function, **options: Any) -> Function:
    try:
        return cast(Function, numba.njit(function, cache=True, nogil=True, **options))
    except RuntimeError:
        # No folder is writable, as with a read-only install and home: compile in each process.
        return cast(Function, numba.njit(function, nogil=True, **options))


def kernel(function: Function) -> Function:
    """Compile `function` on its first call, without the GIL, and cache the code on disk."""
    return _compile(function)


def vector_kernel(function: Function) -> Function:
    """Like `kernel`, but sums may be reordered and division is unchecked, so loops vectorise.

    NaN and infinity keep their meaning.
    """
    return _compile(function, fastmath={"reassoc", "contract", "nsz"}, error_model="numpy")
