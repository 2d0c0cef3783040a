"""How every kernel is compiled, and how its machine code is cached."""

from __future__ import annotations

import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TypeVar, cast

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.dispatcher import Dispatcher

Function = TypeVar("Function", bound=Callable)

_PACKAGE = Path(__file__).resolve().parents[1]
# Every kernel, and every function or constant that one uses, lives in these.
COMPILED_SOURCE = ("kernels/**/*.py", "algorithms/**/*.py", "trees.py")


@cache
def _source_digest() -> str:
    digest = hashlib.sha256()
    for pattern in COMPILED_SOURCE:
        for file in sorted(_PACKAGE.glob(pattern)):
            digest.update(file.read_bytes())
    return digest.hexdigest()


class _Cache(FunctionCache):
    """A cache that goes stale when any compiled source changes.

    Numba's own looks at the kernel's file alone, but the machine code also holds callees and
    constants from other files. After an upgrade that changed only those, old code would run.
    """

    def __init__(self, function: Callable) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp(), _source_digest()
        self._cache_file = IndexDataCacheFile(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, sig: object, target_context: object) -> object:
        found = super().load_overload(sig, target_context)
        if found is None:
            _announce_compiling()
        return found


@cache
def _announce_compiling() -> None:
    if sys.stderr is not None and sys.stderr.isatty():
        print("spacy-parsekit: compiling for this processor, on first use only.", file=sys.stderr)


def _compile(function: Function, *, nogil: bool = True, **options: object) -> Function:
    compiled = numba.njit(function, nogil=nogil, no_cfunc_wrapper=True, **options)  # type: ignore[call-overload]
    if isinstance(compiled, Dispatcher):  # under NUMBA_DISABLE_JIT it is the plain function
        # If no folder is writable, as with a read-only install and home, each process compiles.
        with suppress(RuntimeError):
            compiled._cache = _Cache(function)  # type: ignore[attr-defined]
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile `function` on its first call, without the GIL, and cache the code on disk."""
    return _compile(function)


def brief_kernel(function: Function) -> Function:
    """Like `kernel`, but it keeps the GIL: getting that back takes longer than the call."""
    return _compile(function, nogil=False)


def vector_kernel(function: Function) -> Function:
    """Like `kernel`, but sums may be reordered and division is unchecked, so loops vectorise.

    NaN and infinity keep their meaning.
    """
    return _compile(function, fastmath={"reassoc", "contract", "nsz"}, error_model="numpy")
