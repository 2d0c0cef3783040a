"""How every kernel is compiled, and how its machine code is cached."""

from __future__ import annotations

import hashlib
import inspect
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import CompileResultCacheImpl, FunctionCache, IndexDataCacheFile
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


class _Files(IndexDataCacheFile):
    """One function's cache files in one folder, where any damage is a miss."""

    def _load_index(self) -> dict:
        try:
            return super()._load_index()
        except Exception:  # a damaged pickle can raise anything
            return {}

    # Numba writes the index first and reuses the names of data files. So after a failed write
    # the index names a file of older code, and each file must say what it holds.
    def save(self, key: object, data: object) -> None:
        super().save(key, ((self._version, self._source_stamp, key), data))

    def load(self, key: object) -> object:
        with suppress(Exception):
            identity, data = super().load(key)
            if identity == (self._version, self._source_stamp, key):
                return data
        return None


# Numba takes the first folder that it can write to: NUMBA_CACHE_DIR, __pycache__, or the user's.
_GIVEN_FOLDER: Any = CompileResultCacheImpl._locator_classes[0]
_PACKAGE_FOLDER: Any = CompileResultCacheImpl._locator_classes[1]


class _ReadOnlyFolder(_PACKAGE_FOLDER):
    """The last resort, without which Numba would not even read a cache."""

    def ensure_cache_path(self) -> None:
        pass


class _Folders(CompileResultCacheImpl):
    _locator_classes = (*CompileResultCacheImpl._locator_classes, _ReadOnlyFolder)  # type: ignore[assignment]


class _Cache(FunctionCache):
    """A cache that goes stale when any compiled source changes, and only then.

    Numba's own looks at the kernel's file alone, but the machine code also holds callees and
    constants from other files. After an upgrade that changed only those, old code would run.
    """

    _impl_class = _Folders

    def __init__(self, function: Callable) -> None:
        super().__init__(function)
        # The first choice of folder may be read-only and warm, as in a container image.
        first = _GIVEN_FOLDER if numba.config.CACHE_DIR else _PACKAGE_FOLDER  # type: ignore[attr-defined]
        folders = first(function, inspect.getfile(function)).get_cache_path(), self.cache_path
        self._readable = [
            _Files(folder, self._impl.filename_base, _source_digest())
            for folder in dict.fromkeys(folders)
        ]
        self._cache_file = self._readable[-1]

    def load_overload(self, sig: object, target_context: Any) -> object:
        target_context.refresh()
        key = self._index_key(sig, target_context.codegen())  # type: ignore[attr-defined]
        for files in self._readable:
            if (data := files.load(key)) is not None:
                return self._impl.rebuild(target_context, data)
        _announce_compiling()
        return None

    def save_overload(self, sig: object, data: object) -> None:
        with suppress(OSError):  # a full or read-only disk costs the next process only time
            super().save_overload(sig, data)


@cache
def _announce_compiling() -> None:
    if sys.stderr is not None and sys.stderr.isatty():
        print("spacy-parsekit: compiling for this processor, on first use only.", file=sys.stderr)


def _compile(function: Function, *, nogil: bool = True, **options: object) -> Function:
    compiled = numba.njit(function, nogil=nogil, no_cfunc_wrapper=True, **options)  # type: ignore[call-overload]
    if isinstance(compiled, Dispatcher):  # under NUMBA_DISABLE_JIT it is the plain function
        with suppress(RuntimeError):  # the function has no source file
            compiled._cache = _Cache(function)  # type: ignore[attr-defined]
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile `function` on its first call, without the GIL, and cache the code on disk."""
    return _compile(function)


def brief_kernel(function: Function) -> Function:
    """Like `kernel`, but it keeps the GIL: getting that back takes longer than the call."""
    return _compile(function, nogil=False)


def callee(function: Function) -> Function:
    """For a function that only kernels call and that makes no array. It compiles faster."""
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(Function, numba.njit(function, **options))


def vector_kernel(function: Function) -> Function:
    """Like `kernel`, but sums may be reordered and division is unchecked, so loops vectorise.

    NaN and infinity keep their meaning.
    """
    return _compile(function, fastmath={"reassoc", "contract", "nsz"}, error_model="numpy")
