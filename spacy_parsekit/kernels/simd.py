"""Matrix products in int8 or bfloat16, with their inner tile in LLVM IR.

LLVM does not find the instructions that do 32 or 64 multiply-adds from a plain loop, nor keep a
tile of sums in registers. The type of the weights picks the instruction. int8 needs `avx512vnni`
or `avx2`, and bfloat16 needs `avx512bf16`.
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

from ..array_types import Floats
from .compiled import vector_kernel
from .cpu import cpu_has

WIDE = cpu_has("avx512vnni")
LANES = 16 if WIDE else 8
PANEL = 64  # output columns in a tile
DEPTH = 4  # bytes that one step sums into each lane
# AVX2 sums this many steps in 16 bits before it widens them, which saves most of the widening.
RUN = 1 if WIDE else 4

_I16, _I32, _F32 = ir.IntType(16), ir.IntType(32), ir.FloatType()
_INTS, _FLOATS = ir.VectorType(_I32, LANES), ir.VectorType(_F32, LANES)
_BYTES, _SHORTS = ir.VectorType(ir.IntType(8), 4 * LANES), ir.VectorType(_I16, 2 * LANES)


def _call(builder: Any, name: str, result: Any, *operands: Any) -> Any:
    signature = ir.FunctionType(result, [operand.type for operand in operands])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.x86.{name}")
    return builder.call(function, operands)


def _add_products(builder: Any, total: Any, run: list[tuple[Any, Any]]) -> Any:
    """Add to each lane of `total` the products of a run of inputs and weights."""
    if total.type == _FLOATS:
        return _call(builder, "avx512bf16.dpbf16ps.512", _FLOATS, total, *run[0])
    if WIDE:
        return _call(builder, "avx512.vpdpbusd.512", _INTS, total, *run[0])
    shorts = _SHORTS(None)
    for step in run:
        operands = (builder.bitcast(operand, _BYTES) for operand in step)
        shorts = builder.add(shorts, _call(builder, "avx2.pmadd.ub.sw", _SHORTS, *operands))
    ones = _SHORTS([1] * 2 * LANES)
    return builder.add(total, _call(builder, "avx2.pmadd.wd", _INTS, shorts, ones))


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
    # `columns` holds two rows of `width`: the sums' starting values, then their scales.
    starts = [load(columns, words(width, 0, LANES * v), kind) for v in vectors]
    sums = [[cgutils.alloca_once_value(builder, start) for start in starts] for _ in range(height)]
    with cgutils.for_range(builder, builder.sdiv(steps, steps.type(RUN))) as loop:
        for row in range(height):
            offsets = [
                builder.add(words(steps, row), words(loop.index, RUN, step)) for step in range(RUN)
            ]
            four_bytes = [broadcast(load(inputs, offset, _I32), _INTS) for offset in offsets]
            for v, total in enumerate(sums[row]):
                places = [words(loop.index, RUN * PANEL, PANEL * n + LANES * v) for n in range(RUN)]
                column = [load(weights, place, _INTS) for place in places]
                run = list(zip(four_bytes, column, strict=True))
                builder.store(_add_products(builder, builder.load(total), run), total)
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


# Six rows and their weights nearly fill AVX-512's 32 registers; one row fills AVX2's 16.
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
            if WIDE and row + 6 <= len(rows):
                _tile_of_6(tile, panels)
                row += 6
            elif WIDE and row + 2 <= len(rows):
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
