"""Numba types that hold eight real or complex numbers in vector registers.

A kernel written with them treats eight pairs of Gaussians at once. They are generic LLVM vectors,
which LLVM maps to whatever the processor has (AVX-512, AVX2, NEON). `+`, `-` and `*` mix lanes and
scalars freely, and `as_lanes` views an array as a pointer to lanes. In single precision the same
registers hold two *halves* of eight.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from ctypes import addressof, c_char
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, overload_attribute, register_model

WIDTH = 8
_FLAGS = ("contract", "nsz")  # fused multiply-add, but no reordering: sums keep their bits
_INDEX = ir.IntType(32)

# Numba sees these types; to mypy they are opaque.
Lanes = Any
Pointer = Any
Lowered = Any


class LanesType(types.Type):
    def __init__(self, scalar: Any, is_complex: bool) -> None:
        self.scalar = scalar
        self.is_complex = is_complex
        super().__init__(f"Lanes({scalar}, {'complex' if is_complex else 'real'})")

    @property
    def vector(self) -> ir.VectorType:
        if self.scalar.bitwidth == 64:
            return ir.VectorType(ir.DoubleType(), WIDTH)
        return ir.VectorType(ir.FloatType(), 2 * WIDTH)

    @property
    def layout(self) -> ir.LiteralStructType:
        # Packed, so that loads assume no alignment.
        return ir.LiteralStructType([self.vector] * (1 + self.is_complex), packed=True)


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        super().__init__(manager, kind, kind.layout)


def assemble(builder: Any, kind: LanesType, *parts: Any) -> Any:
    """IR: lanes from their real and, if complex, imaginary vectors."""
    value = ir.Constant(kind.layout, None)
    for index, part in enumerate(parts[: 1 + kind.is_complex]):
        value = builder.insert_value(value, part, index)
    return value


def _broadcast(builder: Any, vector: ir.VectorType, scalar: Any) -> Any:
    first = builder.insert_element(ir.Constant(vector, None), scalar, _INDEX(0))
    zeros = ir.Constant(ir.VectorType(_INDEX, vector.count), None)
    return builder.shuffle_vector(first, first, zeros)


def _parts(context: Any, builder: Any, kind: LanesType, source: Any, value: Any) -> tuple[Any, Any]:
    """IR: the real and imaginary vectors of lanes or a scalar; None for a missing part."""
    if isinstance(source, LanesType):
        imaginary = builder.extract_value(value, 1) if source.is_complex else None
        return builder.extract_value(value, 0), imaginary

    def spread(scalar: Any, scalar_type: Any) -> Any:
        cast = context.cast(builder, scalar, scalar_type, kind.scalar)
        return _broadcast(builder, kind.vector, cast)

    if isinstance(source, types.Complex):
        real, imaginary = (builder.extract_value(value, index) for index in (0, 1))
        return spread(real, source.underlying_float), spread(imaginary, source.underlying_float)
    return spread(value, source), None


def _is_complex(kind: Any) -> bool:
    return kind.is_complex if isinstance(kind, LanesType) else isinstance(kind, types.Complex)


def _common_type(*kinds: Any) -> LanesType | None:
    scalars = {kind.scalar for kind in kinds if isinstance(kind, LanesType)}
    if len(scalars) != 1:
        return None
    return LanesType(scalars.pop(), any(map(_is_complex, kinds)))


def _product(builder: Any, x: tuple[Any, Any], y: tuple[Any, Any]) -> tuple[Any, Any]:
    def times(a: Any, b: Any) -> Any:
        return None if a is None or b is None else builder.fmul(a, b, flags=_FLAGS)

    return _difference(
        builder,
        _sum(builder, (times(x[0], y[0]), times(x[0], y[1])), (None, times(x[1], y[0]))),
        (times(x[1], y[1]), None),
    )


def _sum(builder: Any, x: tuple[Any, Any], y: tuple[Any, Any]) -> tuple[Any, Any]:
    def plus(a: Any, b: Any) -> Any:
        return a if b is None else b if a is None else builder.fadd(a, b, flags=_FLAGS)

    return plus(x[0], y[0]), plus(x[1], y[1])


def _difference(builder: Any, x: tuple[Any, Any], y: tuple[Any, Any]) -> tuple[Any, Any]:
    def minus(a: Any, b: Any) -> Any:
        return (
            a if b is None else builder.fneg(b) if a is None else builder.fsub(a, b, flags=_FLAGS)
        )

    return minus(x[0], y[0]), minus(x[1], y[1])


def _define_operator(python_operator: Callable, rule: Callable) -> None:
    @intrinsic
    def apply(_: Any, x: Any, y: Any) -> Lowered:
        kind: Any = _common_type(x, y)

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            operands = zip(signature.args, values, strict=True)
            parts = [_parts(context, builder, kind, *operand) for operand in operands]
            return assemble(builder, kind, *rule(builder, *parts))

        return kind(x, y), emit

    @overload(python_operator)
    def select(x: Any, y: Any) -> Any:
        def implementation(x: Any, y: Any) -> Any:
            return apply(x, y)

        return implementation if _common_type(x, y) else None


_define_operator(operator.add, _sum)
_define_operator(operator.sub, _difference)
_define_operator(operator.mul, _product)


@intrinsic
def add_product(_: Any, total: Any, x: Any, y: Any) -> Lowered:
    """total + x * y for complex lanes, in four fused operations rather than six."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = zip(signature.args, values, strict=True)
        result, a, b = (_parts(context, builder, total, *operand) for operand in operands)
        result = _sum(builder, result, _product(builder, (a[0], None), b))
        if a[1] is not None:
            result = _sum(
                builder, result, _product(builder, (builder.fneg(a[1]), None), (b[1], None))
            )
            result = _sum(builder, result, _product(builder, (a[1], None), (None, b[0])))
        return assemble(builder, total, *result)

    return total(total, x, y), emit


@intrinsic
def add_in_any_order(_: Any, total: Any, term: Any) -> Lowered:
    """total + term, for a sum of doubles that LLVM may vectorise. Compiling fixes its order."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.fadd(*values, flags=("reassoc", "nsz"))

    return types.float64(types.float64, types.float64), emit


def _define_part(name: str, index: int) -> None:
    @intrinsic
    def extract(_: Any, z: Any) -> Lowered:
        kind = LanesType(z.scalar, False)

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return assemble(builder, kind, builder.extract_value(values[0], index))

        return kind(z), emit

    @overload_attribute(LanesType, name)
    def select(z: Any) -> Any:
        def implementation(z: Any) -> Any:
            return extract(z)

        return implementation


_define_part("real", 0)
_define_part("imag", 1)


@intrinsic
def from_parts(_: Any, real: Any, imaginary: Any) -> Lowered:
    """real + i imaginary; either may be a scalar, and two scalars give double-precision lanes."""
    kind = LanesType((_common_type(real, imaginary) or LanesType(types.float64, True)).scalar, True)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = zip(signature.args, values, strict=True)
        return assemble(builder, kind, *(_parts(context, builder, kind, *o)[0] for o in operands))

    return kind(real, imaginary), emit


@intrinsic
def zero_like(_: Any, pointer: Any) -> Lowered:
    """Zeros of the type that `pointer` points to."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return ir.Constant(pointer.dtype.layout, None)

    return pointer.dtype(pointer), emit


@intrinsic
def store_half(_: Any, pointer: Any, index: Any, half: Any, z: Any) -> Lowered:
    """Round double-precision lanes into one half of the single-precision pointer[index]."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        narrow = ir.VectorType(ir.FloatType(), WIDTH)
        place = builder.bitcast(builder.gep(values[0], [values[1]]), narrow.as_pointer())
        place = builder.gep(place, [values[2]])
        for part in (0, 1):
            numbers = builder.fptrunc(builder.extract_value(values[3], part), narrow)
            builder.store(numbers, builder.gep(place, [_INDEX(2 * part)]), align=4)

    return types.void(pointer, types.intp, types.intp, z), emit


@intrinsic
def store_interleaved(_: Any, pointer: Any, z: Any) -> Lowered:
    """Write the lanes as eight ordinary complex numbers, of the pointer's precision."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        order = [index + WIDTH * part for index in range(WIDTH) for part in (0, 1)]
        numbers = builder.shuffle_vector(
            *(builder.extract_value(values[1], part) for part in (0, 1)),
            ir.Constant(ir.VectorType(_INDEX, 2 * WIDTH), order),
        )
        if pointer.dtype == types.complex64:
            numbers = builder.fptrunc(numbers, ir.VectorType(ir.FloatType(), 2 * WIDTH))
        builder.store(numbers, builder.bitcast(values[0], numbers.type.as_pointer()), align=4)

    return types.void(pointer, z), emit


@intrinsic
def lane(_: Any, z: Any, index: Any) -> Lowered:
    """One of the eight complex numbers."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        number = context.make_complex(builder, types.complex128)
        number.real, number.imag = (
            context.cast(
                builder,
                builder.extract_element(builder.extract_value(values[0], part), values[1]),
                z.scalar,
                types.float64,
            )
            for part in (0, 1)
        )
        return number._getvalue()

    return types.complex128(z, types.intp), emit


@intrinsic
def lane_sum(_: Any, z: Any, first: Any) -> Lowered:
    """The sum of eight complex numbers from lane `first` on, always added in the same order."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def total(part: Any) -> Any:
            count = z.vector.count
            for distance in (4, 2, 1):
                order = ir.Constant(
                    ir.VectorType(_INDEX, count), [i ^ distance for i in range(count)]
                )
                part = builder.fadd(part, builder.shuffle_vector(part, part, order))
            return context.cast(
                builder, builder.extract_element(part, values[1]), z.scalar, types.float64
            )

        number = context.make_complex(builder, types.complex128)
        number.real, number.imag = (
            total(builder.extract_value(values[0], part)) for part in (0, 1)
        )
        return number._getvalue()

    return types.complex128(z, types.intp), emit


@intrinsic
def as_lanes(_: Any, array: Any) -> Lowered:
    """View a contiguous real array of shape (..., 2, lanes) as a pointer to complex lanes.

    The pointer does not keep the array alive: use it on a kernel's arguments only.
    """
    kind = LanesType(array.dtype, True)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        return builder.bitcast(data, kind.layout.as_pointer())

    return (types.CPointer(kind)(array), emit) if array.layout == "C" else None


@intrinsic
def as_pointer(_: Any, array: Any) -> Lowered:
    """The data of a contiguous array, to index with no check for negative indices."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.make_array(array)(context, builder, values[0]).data

    return (types.CPointer(array.dtype)(array), emit) if array.layout == "C" else None


@intrinsic
def advance(_: Any, pointer: Any, count: Any) -> Lowered:
    """The pointer `count` items further on."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.gep(builder, values[0], values[1])

    return pointer(pointer, types.intp), emit


def block_count(size: int) -> int:
    return -(-size // WIDTH)


def empty_lanes(*shape: int, dtype: type = np.float64) -> np.ndarray:
    """An array of shape (*shape, 2, lanes) that starts on a cache line."""
    item = np.dtype(dtype).itemsize
    count = 2 * WIDTH * 8 // item
    for extent in shape:
        count *= extent
    spare: Any = np.empty(count + 64 // item, dtype)
    start = -addressof(c_char.from_buffer(spare)) % 64 // item  # far quicker than spare.ctypes
    return spare[start : start + count].reshape(*shape, 2, WIDTH * 8 // item)
