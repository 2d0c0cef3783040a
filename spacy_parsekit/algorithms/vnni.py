"""The inner tile of an int8 matrix product, in LLVM IR.

LLVM does not find AVX-512's `vpdpbusd` (64 multiply-adds an instruction) from a plain loop, nor
keep a tile of sums in registers. Call these only where the processor has `avx512vnni`.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 16
PANEL = 64  # output columns in a tile
DEPTH = 4  # bytes that one instruction sums into each lane

_I32, _F32 = ir.IntType(32), ir.FloatType()
_INTS, _FLOATS = ir.VectorType(_I32, LANES), ir.VectorType(_F32, LANES)


def _emit_tile(builder: Any, height: int, arguments: list[Any]) -> None:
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

    dot = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(_INTS, [_INTS] * 3), "llvm.x86.avx512.vpdpbusd.512"
    )
    # `columns` holds two rows of `width`: the int32 starting values, then the float32 scales.
    starts = [load(columns, words(width, 0, LANES * v), _INTS) for v in vectors]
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
            product = builder.fmul(builder.sitofp(builder.load(sums[row][v]), _FLOATS), scale)
            added = load(addend, words(addend_stride, row, LANES * v), _FLOATS)
            target = pointer(output, words(width, row, LANES * v), _FLOATS)
            builder.store(builder.fadd(product, added), target, align=4)


def _tile(height: int) -> Callable[..., None]:
    @intrinsic
    def tile(context: Any, arguments: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
            _emit_tile(builder, height, cgutils.unpack_tuple(builder, values[0]))

        return types.void(types.UniTuple(types.int64, 9)), emit

    return tile


# Six rows of four vectors, and the four of weights, nearly fill the 32 registers.
tile_of_6, tile_of_2, tile_of_1 = _tile(6), _tile(2), _tile(1)
