"""Arithmetic on vectors and addresses in LLVM IR, written with Python's operators.

Every operation rounds as IEEE 754 says, and none is fused or reordered behind our back. So the
result is the same on every processor, whatever the width of its registers.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partialmethod

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Signature
from numba.extending import intrinsic

from .instructions import F32, I32, assembly, call


@dataclass
class Value:
    """An integer, such as an address, or a vector of floats, in the function being built."""

    builder: ir.IRBuilder
    code: ir.Value

    def _apply(self, operation: str, other: Value | float) -> Value:
        is_float = isinstance(self.code.type, ir.VectorType)
        emit = getattr(self.builder, "f" * is_float + operation)
        return Value(self.builder, emit(self.code, self._operand(other)))

    def _operand(self, other: Value | float) -> ir.Value:
        return other.code if isinstance(other, Value) else self.code.type(other)

    __add__ = partialmethod(_apply, "add")
    __sub__ = partialmethod(_apply, "sub")
    __mul__ = partialmethod(_apply, "mul")
    __truediv__ = partialmethod(_apply, "div")
    __mod__ = partialmethod(_apply, "srem")

    def opaque(self) -> Value:
        """The same integer in a register, whose origin LLVM can no longer see or rearrange."""
        return Value(self.builder, assembly(self.builder, "", "=r,0", self.code))

    def constant(self, number: float) -> Value:
        """A number of the same type, in every lane."""
        return Value(self.builder, self.code.type(number))

    def times_plus(self, factor: Value | float, addend: Value | float) -> Value:
        """`self * factor + addend`, rounded once."""
        operands = self.code, self._operand(factor), self._operand(addend)
        name = f"fma.v{self.code.type.count}f32"
        return Value(self.builder, call(self.builder, name, self.code.type, *operands))

    def clip(self, limit: float) -> Value:
        """Hold each lane between `-limit` and `limit`. NaN stays NaN."""
        value = self.code
        for beyond, bound in (("<", value.type(limit)), (">", value.type(-limit))):
            value = self.builder.select(
                self.builder.fcmp_ordered(beyond, bound, value), bound, value
            )
        return Value(self.builder, value)

    def convert(self, conversion: str, element: ir.Type) -> Value:
        """Apply one of LLVM's conversions, such as sitofp, to each lane."""
        kind = ir.VectorType(element, self.code.type.count)
        return Value(self.builder, getattr(self.builder, conversion)(self.code, kind))

    def load(self, lanes: int, element: ir.Type = F32) -> Value:
        """Read a vector from this address."""
        return self._read(ir.VectorType(element, lanes))

    def broadcast(self, lanes: int, element: ir.Type = F32) -> Value:
        """Read one element from this address into every lane."""
        empty = ir.VectorType(element, lanes)(ir.Undefined)
        first = self.builder.insert_element(empty, self._read(element).code, I32(0))
        mask = ir.VectorType(I32, lanes)(None)
        return Value(self.builder, self.builder.shuffle_vector(first, empty, mask))

    def store(self, value: Value) -> None:
        """Write a vector to this address."""
        self.builder.store(value.code, self._pointer(value.code.type), align=1)

    def prefetch(self) -> None:
        """Start to bring this address into the cache."""
        call(self.builder, "prefetch.p0", ir.VoidType(), self._pointer(I32), I32(0), I32(2), I32(1))

    def _read(self, kind: ir.Type) -> Value:
        return Value(self.builder, self.builder.load(self._pointer(kind), align=1))

    def _pointer(self, kind: ir.Type) -> ir.Value:
        return self.builder.inttoptr(self.code, kind.as_pointer())


@dataclass
class Array(Value):
    """The address of a contiguous array, and its shape."""

    shape: list[Value]


@contextmanager
def loop(start: Value | int, stop: Value, step: int) -> Iterator[Value]:
    """Emit the body for each of `range(start, stop, step)`."""
    builder, kind = stop.builder, stop.code.type
    first = start.code if isinstance(start, Value) else kind(start)
    with cgutils.for_range_slice(builder, first, stop.code, kind(step), kind) as (index, _):
        yield Value(builder, index)


def variables(builder: ir.IRBuilder, values: list[ir.Value], *, in_memory: bool) -> list[ir.Value]:
    """Return a pointer to a copy of each vector. LLVM keeps them in registers, unless told."""
    if not in_memory:
        return [cgutils.alloca_once_value(builder, value) for value in values]
    memory = cgutils.alloca_once(builder, values[0].type, len(values))
    memory.align = 64
    address = Value(builder, builder.ptrtoint(memory, ir.IntType(64))).opaque()
    first = builder.inttoptr(address.code, values[0].type.as_pointer())
    pointers = [builder.gep(first, [I32(number)]) for number in range(len(values))]
    for value, pointer in zip(values, pointers, strict=True):
        builder.store(value, pointer)
    return pointers


def from_ir(emit: Callable[..., None]) -> Callable[..., None]:
    """Make `emit` callable from a kernel. It gets an `Array` or a `Value` for each argument."""

    def generate(
        context: BaseContext, builder: ir.IRBuilder, typed: Signature, values: list
    ) -> None:
        def wrap(kind: types.Type, value: ir.Value) -> Value:
            if not isinstance(kind, types.Array):
                return Value(builder, context.cast(builder, value, kind, types.int64))
            assert kind.layout == "C"
            array = context.make_array(kind)(context, builder, value)
            shape = [Value(builder, size) for size in cgutils.unpack_tuple(builder, array.shape)]
            return Array(builder, builder.ptrtoint(array.data, ir.IntType(64)), shape)

        emit(*map(wrap, typed.args[0], cgutils.unpack_tuple(builder, values[0])))

    def typer(context: object, *arguments: types.Type) -> tuple[Signature, Callable]:
        return types.void(types.StarArgTuple.from_types(arguments)), generate

    return intrinsic(typer)
