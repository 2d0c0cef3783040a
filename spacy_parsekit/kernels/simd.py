"""Matrix products in int8 or bfloat16, with their loops in LLVM IR.

LLVM does not find the instructions that do 32 or 64 multiply-adds from a plain loop, nor keep a
tile of sums in registers.

Weights lie in panels [panel, step, PANEL, DEPTH bytes], and `columns` has three rows with a value
for each output: what its sum starts from, its scale and its bias.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import NamedTuple

from llvmlite import ir
from numba.core import cgutils

from .instructions import F32, I16, I32, InstructionSet
from .vectors import Array, Value, from_ir, loop

PANEL = 64  # outputs in a panel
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
    """Return `multiply(rows, row_scales, panels, columns, add, output)`, for use in a kernel.

    It writes the product of `rows` and the weights to `output`, plus the bias or, if `add`,
    plus what `output` held.
    """
    return from_ir(partial(_emit_product, instructions, sum_type))


def _emit_product(
    instructions: InstructionSet,
    sum_type: ir.Type,
    rows: Array,
    row_scales: Array,
    panels: Array,
    columns: Array,
    add: Value,
    output: Array,
) -> None:
    count, steps, stride = rows.shape[0], panels.shape[1], columns.shape[1] * 4
    bias = columns + stride * 2
    with loop(0, columns.shape[1], PANEL) as first:
        panel = _Panel(
            rows=rows,
            row_scales=row_scales,
            steps=steps,
            weights=panels + first * steps * DEPTH,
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
                offsets = [(column + n * instructions.lanes) * 4 for n in range(registers)]
                _emit_tile(instructions, sum_type, panel, [row + n for n in range(height)], offsets)
            done = end


def _emit_tile(
    instructions: InstructionSet,
    sum_type: ir.Type,
    panel: _Panel,
    rows: list[Value],
    offsets: list[Value],
) -> None:
    """Emit the sums of some rows for the outputs at some byte offsets, and store them scaled."""
    builder, steps, (lanes, _, multiply_add, widen) = panel.steps.builder, panel.steps, instructions
    cells = list(product(range(len(rows)), range(len(offsets))))
    starts = [(panel.columns + offset).load(lanes, sum_type).code for offset in offsets]
    sums = [cgutils.alloca_once_value(builder, starts[column]) for _, column in cells]

    def add_steps(first: Value | int, end: Value, targets: list[ir.Value]) -> None:
        with loop(first, end, UNROLL) as base:
            for step in (base + n for n in range(UNROLL)):
                line = panel.weights + step * (PANEL * DEPTH)
                weights = [(line + offset).load(lanes, I32).code for offset in offsets]
                for target, (row, column) in zip(targets, cells, strict=True):
                    if column == 0:
                        place = panel.rows + (rows[row] * steps + step) * DEPTH
                        inputs = place.broadcast(lanes, I32).code
                    total = multiply_add(builder, builder.load(target), inputs, weights[column])
                    builder.store(total, target)

    if widen is None:
        add_steps(0, steps, sums)
    else:
        with loop(0, steps, RUN) as first:
            zeros = ir.VectorType(I16, 2 * lanes)(None)
            shorts = [cgutils.alloca_once_value(builder, zeros) for _ in cells]
            add_steps(first, (first + RUN).at_most(steps), shorts)
            for total, short in zip(sums, shorts, strict=True):
                wide = widen(builder, builder.load(short))
                builder.store(builder.add(builder.load(total), wide), total)
    for total, (row, column) in zip(sums, cells, strict=True):
        value, offset = Value(builder, builder.load(total)), offsets[column]
        value = value if sum_type == F32 else value.convert("sitofp", F32)
        scale = (panel.columns + panel.stride + offset).load(lanes)
        scale *= (panel.row_scales + rows[row] * 4).broadcast(lanes)
        addend = (panel.addend + rows[row] * panel.addend_stride + offset).load(lanes)
        (panel.output + rows[row] * panel.stride + offset).store(value.times_plus(scale, addend))
