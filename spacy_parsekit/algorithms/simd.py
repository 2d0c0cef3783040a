"""Matrix products in int8 or bfloat16, with their inner tile in LLVM IR.

LLVM does not find AVX-512's `vpdpbusd` and `vdpbf16ps` (64 and 32 multiply-adds an instruction)
from a plain loop, nor keep a tile of sums in registers. The type of the weights picks the
instruction. Call these only where the processor has `avx512vnni` or `avx512bf16`.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from .compiled import vector_kernel

Floats = NDArray[np.float32]

LANES = 16
PANEL = 64  # output columns in a tile
DEPTH = 4  # bytes that one instruction sums into each lane

_I32, _F32 = ir.IntType(32), ir.FloatType()
_INTS, _FLOATS = ir.VectorType(_I32, LANES), ir.VectorType(_F32, LANES)


def _emit_tile(builder: Any, height: int, arguments: list[Any], int8: bool) -> None:
    inputs, input_scales, steps, weights, columns, width, addend, addend_stride, output = arguments
    vectors = range(PANEL // LANES)

    def pointer(base: Any, offset: Any, kind: Any) -> Any:
        return builder.inttoptr(builder.add(base, offset), kind.as_pointer())

    def load(base: Any, offset: Any, kind: Any) -> Any:
        return builder.load(pointer(base, offset, kind), align=4)

    def words(count: Any, times: int, plus: int = 0) -> Any:
        """The size in bytes of `count * times + plus` 32-bit values."""
        return builder.add(builder.mul(count, count.type(4 * times)), count.type(4 * plus))

    def broadcast(scalar: Any, kind: Any) -> Any:
        first = builder.insert_element(kind(ir.Undefined), scalar, _I32(0))
        return builder.shuffle_vector(first, kind(ir.Undefined), _INTS(None))

    kind = _INTS if int8 else _FLOATS
    name = "llvm.x86.avx512.vpdpbusd.512" if int8 else "llvm.x86.avx512bf16.dpbf16ps.512"
    signature = ir.FunctionType(kind, [kind, _INTS, _INTS])
    dot = cgutils.get_or_insert_function(builder.module, signature, name)
    # `columns` holds two rows of `width`: the sums' starting values, then their scales.
    starts = [load(columns, words(width, 0, LANES * v), kind) for v in vectors]
    sums = [[cgutils.alloca_once_value(builder, start) for start in starts] for _ in range(height)]
    with cgutils.for_range(builder, steps) as loop:
        panel = [load(weights, words(loop.index, PANEL, LANES * v), _INTS) for v in vectors]
        for row in range(height):
            offset = builder.add(words(steps, row), words(loop.index, 1))
            four_bytes = broadcast(load(inputs, offset, _I32), _INTS)
            for total, column in zip(sums[row], panel, strict=True):
                builder.store(builder.call(dot, [builder.load(total), four_bytes, column]), total)
    for row in range(height):
        row_scale = broadcast(load(input_scales, words(width, 0, row), _F32), _FLOATS)
        for v in vectors:
            scale = builder.fmul(row_scale, load(columns, words(width, 1, LANES * v), _FLOATS))
            total = builder.load(sums[row][v])
            product = builder.fmul(builder.sitofp(total, _FLOATS) if int8 else total, scale)
            added = load(addend, words(addend_stride, row, LANES * v), _FLOATS)
            target = pointer(output, words(width, row, LANES * v), _FLOATS)
            builder.store(builder.fadd(product, added), target, align=4)


def _tile(height: int) -> Callable[..., None]:
    @intrinsic
    def tile(context: Any, arguments: Any, weights: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
            addresses = cgutils.unpack_tuple(builder, values[0])
            _emit_tile(builder, height, addresses, weights.dtype == types.int8)

        return types.void(types.UniTuple(types.int64, 9), weights), emit

    return tile


# Six rows of four vectors, and the four of weights, nearly fill the 32 registers.
_tile_of_6, _tile_of_2, _tile_of_1 = _tile(6), _tile(2), _tile(1)


@vector_kernel
def multiply(
    rows: NDArray, scales: Floats, panels: NDArray, columns: NDArray, add: np.bool_, output: Floats
) -> None:
    """Write the product of `rows` and the weights to `output`, plus its old value or the bias."""
    steps, width = panels.shape[1], columns.shape[1]
    for panel in range(len(panels)):
        weights = np.int64(panels.ctypes.data) + panel * steps * PANEL * DEPTH
        column = np.int64(columns.ctypes.data) + 4 * PANEL * panel
        row = 0
        while row < len(rows):
            target = np.int64(output.ctypes.data) + 4 * (row * width + PANEL * panel)
            tile = (
                np.int64(rows.ctypes.data) + row * steps * DEPTH,
                np.int64(scales.ctypes.data) + 4 * row,
                steps,
                weights,
                column,
                width,
                target if add else column + 8 * width,
                width if add else 0,
                target,
            )
            if row + 6 <= len(rows):
                _tile_of_6(tile, panels)
                row += 6
            elif row + 2 <= len(rows):
                _tile_of_2(tile, panels)
                row += 2
            else:
                _tile_of_1(tile, panels)
                row += 1


@vector_kernel
def tanh(x: np.float32) -> np.float32:
    """Lambert's continued fraction, cut where its error is 1e-4."""
    x = min(max(x, np.float32(-4.97)), np.float32(4.97))
    y = x * x
    above = np.float32(135135) + y * (np.float32(17325) + y * (np.float32(378) + y))
    below = np.float32(135135) + y * (
        np.float32(62370) + y * (np.float32(3150) + y * np.float32(28))
    )
    return x * above / below
