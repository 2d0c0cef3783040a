"""Matrix products in int8 or bfloat16, with their loops in LLVM IR.

LLVM does not find the instructions that do 32 or 64 multiply-adds from a plain loop, nor keep a
tile of sums in registers.

Weights lie in strips [strip, step, STRIP, DEPTH bytes], so that a tile reads whole cache lines in
order. `columns` has three rows with a value for each output: what its sum starts from, its scale
and its bias.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import NamedTuple

from llvmlite import ir

from .instructions import F32, I16, I32, InstructionSet
from .vectors import Array, Value, from_ir, loop, variables

STRIP = 16  # outputs in a strip
PANEL = 64  # outputs that stay in the cache while all rows pass; their number is a multiple of it
DEPTH = 4  # bytes that one step sums into each lane
UNROLL = 4  # the number of steps is a multiple of this
# AVX2 sums this many steps in 16 bits before it widens them, which saves most of the widening.
RUN = 8


class _Panel(NamedTuple):
    """The product of some rows and one panel: addresses, and strides in bytes."""

    rows: Value
    row_scales: Value
    steps: Value
    weights: Value
    columns: Value
    stride: Value  # of `columns` and of `output`
    addend: Value
    addend_stride: Value
    output: Value


def matrix_product(instructions: InstructionSet, sum_type: ir.Type) -> Callable[..., None]:
    """Return `multiply(rows, row_scales, strips, columns, add, output)`, for use in a kernel.

    It writes the product of `rows` and the weights to `output`, plus the bias or, if `add`,
    plus what `output` held.
    """
    return from_ir(partial(_emit_product, instructions, sum_type))


def _emit_product(
    instructions: InstructionSet,
    sum_type: ir.Type,
    rows: Array,
    row_scales: Array,
    strips: Array,
    columns: Array,
    add: Value,
    output: Array,
) -> None:
    count, steps, stride = rows.shape[0], strips.shape[1], columns.shape[1] * 4
    bias = columns + stride * 2
    with loop(0, columns.shape[1], PANEL) as first:
        panel = _Panel(
            rows=rows,
            row_scales=row_scales,
            steps=steps,
            weights=strips + first * steps * DEPTH,
            columns=columns + first * 4,
            stride=stride,
            addend=bias + (output - bias) * add + first * 4,
            addend_stride=stride * add,
            output=output + first * 4,
        )
        done = count.constant(0)
        for height, registers in instructions.tiles:
            end = count - (count - done) % height
            with (
                loop(done, end, height) as row,
                loop(0, count.constant(PANEL), registers * instructions.lanes) as column,
            ):
                tile = [row + n for n in range(height)], column, registers
                _emit_tile(instructions, sum_type, panel, *tile)
            done = end


def _emit_tile(
    instructions: InstructionSet,
    sum_type: ir.Type,
    panel: _Panel,
    rows: list[Value],
    first_column: Value,
    registers: int,
) -> None:
    """Emit the sums of some rows for some registers' worth of outputs, and store them scaled."""
    builder, steps, (lanes, _, multiply_add, widen) = panel.steps.builder, panel.steps, instructions
    cells = list(product(range(len(rows)), range(registers)))
    offsets = [(first_column + n * lanes) * 4 for n in range(registers)]
    starts = [(panel.columns + offset).load(lanes, sum_type).code for offset in offsets]
    # The 16-bit sums need the registers. Left to itself, LLVM spills the wide ones unaligned.
    sums = variables(builder, [starts[column] for _, column in cells], in_memory=bool(widen))
    inputs_of = [(panel.rows + row * steps * DEPTH).opaque() for row in rows]

    def add_steps(first: Value, count: int) -> None:
        place = (first * DEPTH).opaque()
        strips = [
            (panel.weights + ((first_column + output) * steps + first * STRIP) * DEPTH).opaque()
            for output in range(0, registers * lanes, STRIP)
        ]
        lines = [strips[n * lanes // STRIP] + n * lanes % STRIP * DEPTH for n in range(registers)]
        zeros = ir.VectorType(I16, 2 * lanes)(None)
        totals = [zeros if widen else builder.load(total) for total in sums]
        for step in range(count):
            weights = [(line + step * STRIP * DEPTH).load(lanes, I32).code for line in lines]
            for cell, (row, column) in enumerate(cells):
                if column == 0:
                    inputs = (inputs_of[row] + place + step * DEPTH).broadcast(lanes, I32).code
                totals[cell] = multiply_add(builder, totals[cell], inputs, weights[column])
        for total, own in zip(sums, totals, strict=True):
            wide = builder.add(builder.load(total), widen(builder, own)) if widen else own
            builder.store(wide, total)

    in_runs = steps - steps % RUN if widen else steps.constant(0)
    if widen:
        with loop(0, in_runs, RUN) as first:
            add_steps(first, RUN)
    with loop(in_runs, steps, UNROLL) as first:
        add_steps(first, UNROLL)
    for total, (row, column) in zip(sums, cells, strict=True):
        value, offset = Value(builder, builder.load(total)), offsets[column]
        value = value if sum_type == F32 else value.convert("sitofp", F32)
        scale = (panel.columns + panel.stride + offset).load(lanes)
        scale *= (panel.row_scales + rows[row] * 4).broadcast(lanes)
        addend = (panel.addend + rows[row] * panel.addend_stride + offset).load(lanes)
        (panel.output + rows[row] * panel.stride + offset).store(value.times_plus(scale, addend))
