"""A *quad* is a block of coefficients for each of four rows, as one vector."""

from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba import types

from signbnp.numerics.lanes import BLOCK
from signbnp.numerics.vectors import Vector, address, intrinsic, operation, read, repeated, shuffle

ROWS = 4


def _joined(builder: Any, blocks: Sequence[Any]) -> Any:
    first, second = (shuffle(builder, blocks[k], range(2 * BLOCK), blocks[k + 1]) for k in (0, 2))
    return shuffle(builder, first, range(ROWS * BLOCK), second)


def _block(builder: Any, quad: Any, row: int) -> Any:
    return shuffle(builder, quad, range(row * BLOCK, (row + 1) * BLOCK))


def _four_from(builder: Any, first: Any) -> list[Any]:
    return [builder.load(builder.gep(first, [ir.IntType(64)(row)])) for row in range(ROWS)]


def _lines(context: Any, builder: Any, kinds: Any, values: Any, down: Sequence[Any]) -> list[Any]:
    """The addresses so many lines of the array below `array[index]`."""
    first, array = address(context, builder, kinds, values), context.make_array(kinds[0])
    length = builder.extract_value(array(context, builder, values[0]).shape, kinds[0].ndim - 1)
    return [builder.gep(first, [builder.mul(lines, length)]) for lines in down]


_NEXT_LINES = [ir.IntType(64)(row) for row in range(ROWS)]


@intrinsic
def spread(typing: Any, array: Any, index: Any) -> Any:
    """The four numbers from `array[index]` on, each in all lanes of its row."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        numbers = _four_from(builder, address(context, builder, signature.args, values))
        return _joined(builder, [repeated(builder, number, BLOCK) for number in numbers])

    return Vector(array.dtype, ROWS * BLOCK)(array, index), lower


@intrinsic
def load_quad(typing: Any, array: Any, index: Any) -> Any:
    """The block at `array[index]`, and those in the next three lines."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lines = _lines(context, builder, signature.args, values, _NEXT_LINES)
        return _joined(builder, [read(builder, line, Vector(array.dtype, BLOCK)) for line in lines])

    return Vector(array.dtype, ROWS * BLOCK)(array, index), lower


@intrinsic
def pick(typing: Any, array: Any, index: Any, lines: Any, at: Any) -> Any:
    """The blocks that lie below `array[index]` by the four numbers of lines from `lines[at]` on."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        numbers = _four_from(builder, address(context, builder, signature.args[2:], values[2:]))
        down = [context.cast(builder, number, lines.dtype, types.intp) for number in numbers]
        found = _lines(context, builder, signature.args, values, down)
        return _joined(builder, [read(builder, line, Vector(array.dtype, BLOCK)) for line in found])

    return Vector(array.dtype, ROWS * BLOCK)(array, index, lines, at), lower


@intrinsic
def row_totals(typing: Any, quad: Any) -> Any:
    """A vector of four."""

    def emit(builder: Any, vector: Any) -> Any:
        while half := vector.type.count // ROWS // 2:
            lower = [2 * half * row + lane for row in range(ROWS) for lane in range(half)]
            upper = [lane + half for lane in lower]
            vector = builder.fadd(shuffle(builder, vector, lower), shuffle(builder, vector, upper))
        return vector

    return operation((quad,), emit, Vector(quad.dtype, ROWS))


@intrinsic
def lane_totals(typing: Any, quad: Any) -> Any:
    """The sum of the four blocks."""

    def emit(builder: Any, vector: Any) -> Any:
        a, b, c, d = (_block(builder, vector, row) for row in range(ROWS))
        return builder.fadd(builder.fadd(a, b), builder.fadd(c, d))

    return operation((quad,), emit, Vector(quad.dtype, BLOCK))
