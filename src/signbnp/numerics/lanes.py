"""Make vectors, and work on them.

*Lanes* are eight doubles. A *block* is sixteen numbers in the precision of the array that it comes from, so a
kernel on blocks runs in single precision or in double, as its state has it.
"""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from signbnp.numerics.vectors import (
    Vector,
    address,
    as_vector,
    converted,
    intrinsic,
    operation,
    read,
    shuffle,
    write,
)

WIDTH, BLOCK = 8, 16
Lanes = Any  # for annotations, a vector of any length: the values exist only in compiled code

_LANES = Vector(types.float64, WIDTH)


def padded(length: int, multiple: int = WIDTH) -> int:
    """`length`, rounded up to whole lanes."""
    return -(-length // multiple) * multiple


def pad(array: np.ndarray, dtype: Any = np.float64) -> np.ndarray:
    """A copy whose last axis is filled up with zeros to whole lanes."""
    wide: np.ndarray = np.zeros((*array.shape[:-1], padded(array.shape[-1])), dtype=dtype)
    wide[..., : array.shape[-1]] = array
    return wide


def by_blocks(table: np.ndarray, dtype: Any) -> np.ndarray:
    """[row, column] as [block, column, row within it], filled up with zeros."""
    whole = np.pad(table, ((0, -len(table) % BLOCK), (0, 0)))
    blocks = aligned_zeros((len(whole) // BLOCK, table.shape[1], BLOCK), dtype)
    blocks[:] = whole.reshape(len(blocks), BLOCK, table.shape[1]).swapaxes(1, 2)
    return blocks


def aligned_zeros(shape: tuple[int, ...], dtype: Any = np.float64) -> np.ndarray:
    """It begins on a cache line, since a vector that straddles two takes twice as long to load."""
    length = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(length + 64, np.uint8)
    return raw[-raw.ctypes.data % 64 :][:length].view(dtype).reshape(shape)


def _loader(array: Any, index: Any, kind: Vector) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = address(context, builder, signature.args, values)
        return converted(builder, read(builder, first, Vector(array.dtype, kind.count)), kind.dtype)

    return kind(array, index), lower


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """The lanes from `array[index]` on, of a C-ordered array of single or double floats."""
    return _loader(array, index, _LANES)


@intrinsic
def load_block(typing: Any, array: Any, index: Any) -> Any:
    """Sixteen-bit integers come in single precision."""
    if array.dtype != types.int16:
        return _loader(array, index, Vector(array.dtype, BLOCK))
    kind, whole = Vector(types.float32, BLOCK), ir.VectorType(ir.IntType(16), BLOCK)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.bitcast(address(context, builder, signature.args, values), whole.as_pointer())
        return builder.sitofp(builder.load(first, align=2), kind.in_llvm)

    return kind(array, index), lower


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        write(builder, address(context, builder, signature.args, values), values[2], array.dtype)
        return context.get_dummy_value()

    return types.void(array, index, value), lower


@intrinsic
def splat(typing: Any, number: Any) -> Any:
    return _LANES(number), lambda context, builder, _, values: as_vector(
        context, builder, values[0], number, _LANES
    )


@intrinsic
def count_from(typing: Any, start: Any) -> Any:
    """start, start + 1, ..., start + 7."""
    steps = _LANES.in_llvm([float(lane) for lane in range(WIDTH)])
    return _LANES(start), lambda context, builder, _, values: builder.fadd(
        as_vector(context, builder, values[0], start, _LANES), steps
    )


@intrinsic
def filled(typing: Any, like: Any, number: Any) -> Any:
    return operation((like, number), lambda builder, _, vector: vector)


@intrinsic
def widened(typing: Any, x: Any) -> Any:
    """In double precision. Where two precisions meet, the lower one wins."""
    wide = Vector(types.float64, x.count)
    return operation((x,), lambda builder, vector: converted(builder, vector, types.float64), wide)


@intrinsic
def lane_numbers(typing: Any, like: Any) -> Any:
    return operation((like,), lambda builder, _: like.in_llvm([float(lane) for lane in range(like.count)]))


@intrinsic
def by_precision(typing: Any, like: Any, single: Any, double: Any) -> Any:
    """Of two constants, the one for this vector's precision."""
    chosen = 1 if like.dtype == types.float32 else 2
    return (like, single, double)[chosen](like, single, double), lambda *arguments: arguments[-1][chosen]


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    return operation((mask, chosen, otherwise), lambda builder, *vectors: builder.select(*vectors))


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


@intrinsic
def maximum(typing: Any, a: Any, b: Any) -> Any:
    """The larger of each pair; `b` where `a` is NaN."""
    return operation((a, b), _larger)


@intrinsic
def minimum(typing: Any, a: Any, b: Any) -> Any:
    return operation((a, b), lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))


@intrinsic
def sqrt(typing: Any, x: Any) -> Any:
    def emit(builder: Any, vector: Any) -> Any:
        name, kind = f"llvm.sqrt.v{x.count}f{x.dtype.bitwidth}", ir.FunctionType(vector.type, [vector.type])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [vector])

    return operation((x,), emit)


def _reduction(x: Any, combine: Callable[..., Any]) -> Any:
    def emit(builder: Any, vector: Any) -> Any:
        while half := vector.type.count // 2:
            halves = (shuffle(builder, vector, range(first, first + half)) for first in (0, half))
            vector = combine(builder, *halves)
        return builder.extract_element(converted(builder, vector, types.float64), ir.IntType(32)(0))

    return operation((x,), emit, types.float64)


@intrinsic
def total(typing: Any, x: Any) -> Any:
    return _reduction(x, ir.IRBuilder.fadd)


@intrinsic
def largest(typing: Any, x: Any) -> Any:
    return _reduction(x, _larger)


@intrinsic
def polynomial(typing: Any, coefficients: Any, x: Any) -> Any:
    """From the constant term on. Even and odd terms run as two chains, which halves the wait."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def step(so_far: Any, factor: Any, term: Any) -> Any:
            return builder.fadd(builder.fmul(so_far, factor, flags=["contract"]), term, flags=["contract"])

        numbers, square = cgutils.unpack_tuple(builder, values[0]), builder.fmul(values[1], values[1])
        terms = [as_vector(context, builder, number, types.float64, x) for number in numbers]
        even, odd = (reduce(lambda a, b: step(a, square, b), terms[k::2][::-1]) for k in (0, 1))
        return step(odd, values[1], even)

    return x(coefficients, x), lower
