"""A network's arrays as safetensors: whole, in half precision, or with matrices in a few bits."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import safetensors.numpy
from numpy.typing import NDArray

from ..migrations import upgrade_weights
from .layers import Arrays

# Beside a rounded matrix stands its step: for each row of bytes, or each column of nibbles.
_ROW_STEPS, _COLUMN_STEPS = ":row_steps", ":column_steps"
_SMALLEST = 4096
# Sixteen levels fit a normal distribution best at this many standard deviations apart.
_NIBBLE_STEP = 0.335


def write_arrays(arrays: Arrays, storage: type) -> bytes:
    """With `np.int8`, a learned matrix takes a byte a value, and a pretrained table half a byte."""
    if storage is np.int8:
        arrays = dict(pair for name, own in arrays.items() for pair in _rounded(name, own))
    return safetensors.numpy.save(
        _with_floats(arrays, np.float16 if storage is np.int8 else storage)
    )


def _rounded(name: str, array: NDArray) -> Iterator[tuple[str, NDArray]]:
    if array.ndim == 2 and array.size >= _SMALLEST and array.dtype.kind == "f":
        steps = (np.abs(array).max(axis=1, keepdims=True) / 127).clip(1e-6).astype(np.float16)
        yield name + _ROW_STEPS, steps
        array = (array / steps).round().clip(-127, 127).astype(np.int8)
    elif array.dtype == np.int8 and array.size >= _SMALLEST and array.shape[1] % 2 == 0:
        steps = (np.sqrt(np.square(array, dtype=np.float32).mean(0)) * _NIBBLE_STEP).clip(1)
        yield name + _COLUMN_STEPS, steps
        levels = np.floor(array / steps + 8).clip(0, 15).astype(np.uint8)
        array = levels[:, ::2] | levels[:, 1::2] << 4
    yield name, array


def read_arrays(data: bytes) -> Arrays:
    arrays = _with_floats(safetensors.numpy.load(data), np.float32)
    for name in list(arrays):
        if (steps := arrays.pop(name + _ROW_STEPS, None)) is not None:
            arrays[name] = arrays[name] * steps
        if (steps := arrays.pop(name + _COLUMN_STEPS, None)) is not None:
            values = (
                ((np.arange(16)[:, None] - 7.5) * steps).round().clip(-127, 127).astype(np.int8)
            )
            levels = np.stack([arrays[name] & 15, arrays[name] >> 4], axis=2).reshape(
                -1, len(steps)
            )
            arrays[name] = np.take_along_axis(values, levels, axis=0)
            arrays[name][0] = 0  # the row of a spelling that has no vector
    return upgrade_weights(arrays)


def _with_floats(arrays: Arrays, kind: type) -> Arrays:
    return {
        name: array.astype(kind if array.dtype.kind == "f" else array.dtype, "C", copy=False)
        for name, array in arrays.items()
    }
