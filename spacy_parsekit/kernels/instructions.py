"""The multiply-add of each instruction set, in LLVM IR, and the tiles that suit its registers.

Each takes two vectors of 32-bit lanes, multiplies them byte by byte, and adds each lane's four
products to a sum. Inputs are 1 to 127, which reads the same signed or unsigned, and no sum
overflows (see `int8`). So all instruction sets give the same integers.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from llvmlite import binding, ir
from numba.core import cgutils

from .cpu import int8_instructions

I8, I16, I32, F32 = ir.IntType(8), ir.IntType(16), ir.IntType(32), ir.FloatType()

# (builder, sums, inputs, weights) -> sums
MultiplyAdd = Callable[[ir.IRBuilder, ir.Value, ir.Value, ir.Value], ir.Value]


class InstructionSet(NamedTuple):
    """How a tile of a matrix product is computed."""

    lanes: int  # 32-bit lanes in a register
    # The (rows, registers a row) of each tile, tallest first. The last has one row.
    tiles: tuple[tuple[int, int], ...]
    multiply_add: MultiplyAdd
    # Given if `multiply_add` sums in 16 bits: (builder, those sums) -> 32-bit sums.
    widen: Callable[[ir.IRBuilder, ir.Value], ir.Value] | None = None


def call(builder: ir.IRBuilder, name: str, result: ir.Type, *operands: ir.Value) -> ir.Value:
    """Call one of LLVM's intrinsics."""
    signature = ir.FunctionType(result, [operand.type for operand in operands])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}")
    return builder.call(function, operands)


def assembly(builder: ir.IRBuilder, code: str, registers: str, *operands: ir.Value) -> ir.Value:
    """Emit assembly that updates its first operand."""
    binding.initialize_native_asmparser()
    signature = ir.FunctionType(operands[0].type, [operand.type for operand in operands])
    return builder.asm(signature, code, registers, operands, side_effect=False)


def _one_instruction(name: str) -> MultiplyAdd:
    return lambda builder, sums, *factors: call(builder, name, sums.type, sums, *factors)


def _avx2(builder: ir.IRBuilder, sums: ir.Value, inputs: ir.Value, weights: ir.Value) -> ir.Value:
    factors = (builder.bitcast(factor, ir.VectorType(I8, 32)) for factor in (inputs, weights))
    total = builder.add(sums, call(builder, "x86.avx2.pmadd.ub.sw", sums.type, *factors))
    # Empty assembly keeps LLVM from regrouping the additions, for which it lacks registers.
    return assembly(builder, "", "=x,0", total)


def _avx2_widen(builder: ir.IRBuilder, sums: ir.Value) -> ir.Value:
    return call(builder, "x86.avx2.pmadd.wd", ir.VectorType(I32, 8), sums, sums.type([1] * 16))


def _neon(builder: ir.IRBuilder, sums: ir.Value, inputs: ir.Value, weights: ir.Value) -> ir.Value:
    # As an intrinsic, sdot aborts the process wherever LLVM has not recognised the processor.
    code = ".arch armv8.2-a+dotprod\nsdot $0.4s, $2.16b, $3.16b"
    return assembly(builder, code, "=w,0,w,w", sums, inputs, weights)


INT8 = {
    "avx2": InstructionSet(8, ((4, 2), (1, 8)), _avx2, _avx2_widen),
    "avxvnni": InstructionSet(8, ((6, 2), (1, 8)), _one_instruction("x86.avx512.vpdpbusd.256")),
    "avx512vnni": InstructionSet(
        16, ((6, 4), (2, 4), (1, 4)), _one_instruction("x86.avx512.vpdpbusd.512")
    ),
    "neon": InstructionSet(4, ((4, 4), (1, 16)), _neon),
}
# Where there is none, nothing asks for a product, but modules that hold one are still imported.
NATIVE = INT8[int8_instructions() or "avx2"]
# Here a lane holds two bfloat16 values, and the sums are float32.
BFLOAT16 = INT8["avx512vnni"]._replace(multiply_add=_one_instruction("x86.avx512bf16.dpbf16ps.512"))
