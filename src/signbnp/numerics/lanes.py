"""Eight doubles as one value inside kernels.

LLVM's own vectoriser gives up on our short loops, so they are written on `Lanes`, which compiles to the
processor's vector instructions. Arithmetic and comparisons work as on floats, and mix with floats.
"""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

WIDTH = 8
Lanes = Any  # for annotations: the values exist only in compiled code
intrinsic: Callable[..., Any] = extending.intrinsic  # callers leave out the first argument, `typing`

_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
_LANE_INDEX = ir.IntType(32)
_MANTISSA_BITS, _EXPONENT_BIAS = 52, 1023


class _VectorType(types.Type):
    pass


_lanes = _VectorType("Lanes")
_mask = _VectorType("LaneMask")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _VectorType) -> None:
        super().__init__(
            manager, vector, _DOUBLES if vector == _lanes else ir.VectorType(ir.IntType(1), WIDTH)
        )


def padded(length: int) -> int:
    """`length`, rounded up to whole lanes."""
    return -(-length // WIDTH) * WIDTH


def pad(array: np.ndarray, dtype: type = np.float64) -> np.ndarray:
    """A copy whose last axis is filled up with zeros to whole lanes."""
    wide: np.ndarray = np.zeros((*array.shape[:-1], padded(array.shape[-1])), dtype=dtype)
    wide[..., : array.shape[-1]] = array
    return wide


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_LANE_INDEX, WIDTH), order))


def _operands(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """The arguments of a call, with each number copied to all lanes."""
    vectors = []
    for value, kind in zip(values, signature.args, strict=True):
        if not isinstance(kind, _VectorType):
            number = context.cast(builder, value, kind, types.float64)
            value = _shuffle(
                builder, builder.insert_element(_DOUBLES(None), number, _LANE_INDEX(0)), [0] * WIDTH
            )
        vectors.append(value)
    return vectors


def _define_operator(symbol: Any, result: _VectorType, emit: Callable[..., Any]) -> None:
    def infer(left: Any, right: Any) -> Any:
        return result if _lanes in (left, right) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_operands(context, builder, signature, values))

    type_callable(symbol)(lambda context: infer)
    for pair in ((_VectorType, _VectorType), (_VectorType, types.Number), (types.Number, _VectorType)):
        lower_builtin(symbol, *pair)(lower)


for _name in ("add", "sub", "mul", "truediv"):
    for _symbol in (getattr(operator, _name), getattr(operator, "i" + _name)):
        _define_operator(
            _symbol,
            _lanes,
            lambda builder, a, b, op="f" + _name[-3:]: getattr(builder, op)(a, b, flags=["contract"]),
        )
for _symbol, _test in ((operator.lt, "<"), (operator.gt, ">"), (operator.eq, "==")):
    _define_operator(_symbol, _mask, lambda builder, a, b, test=_test: builder.fcmp_ordered(test, a, b))


def _elementwise(result: Any, kinds: tuple[Any, ...], emit: Callable[..., Any]) -> Any:
    return result(*kinds), lambda context, builder, signature, values: emit(
        builder, *_operands(context, builder, signature, values)
    )


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _reduce(builder: Any, vector: Any, combine: Callable[..., Any]) -> Any:
    for distance in (4, 2, 1):
        vector = combine(builder, vector, _shuffle(builder, vector, [k ^ distance for k in range(WIDTH)]))
    return builder.extract_element(vector, _LANE_INDEX(0))


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """A pointer to the eight numbers that start at `array[index]`."""
    array_kind, index_kind = signature.args[:2]
    parts: Any
    if not isinstance(index_kind, types.Integer):
        parts = zip(cgutils.unpack_tuple(builder, values[1]), index_kind, strict=True)
    else:
        parts = zip([values[1]], [index_kind], strict=True)
    index = [context.cast(builder, part, kind, types.intp) for part, kind in parts]
    array = context.make_array(array_kind)(context, builder, values[0])
    first = cgutils.get_item_pointer(context, builder, array_kind, array, index)
    return builder.bitcast(first, ir.VectorType(context.get_value_type(array_kind.dtype), WIDTH).as_pointer())


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """The eight numbers from `array[index]` on, of a C-ordered array of single or double floats."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = builder.load(_address(context, builder, signature, values), align=4)
        return builder.fpext(vector, _DOUBLES) if array.dtype == types.float32 else vector

    return _lanes(array, index), lower


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return types.void(array, index, value), lower


@intrinsic
def splat(typing: Any, number: Any) -> Any:
    return _elementwise(_lanes, (number,), lambda builder, vector: vector)


@intrinsic
def count_from(typing: Any, start: Any) -> Any:
    """start, start + 1, ..., start + 7."""
    steps = _DOUBLES([float(k) for k in range(WIDTH)])
    return _elementwise(_lanes, (start,), lambda builder, vector: builder.fadd(vector, steps))


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    return _elementwise(_lanes, (mask, chosen, otherwise), lambda builder, *vectors: builder.select(*vectors))


@intrinsic
def maximum(typing: Any, a: Any, b: Any) -> Any:
    """The larger of each pair; `b` where `a` is NaN."""
    return _elementwise(_lanes, (a, b), _larger)


@intrinsic
def sqrt(typing: Any, x: Any) -> Any:
    def emit(builder: Any, vector: Any) -> Any:
        kind = ir.FunctionType(_DOUBLES, [_DOUBLES])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.sqrt.v8f64"), [vector])

    return _elementwise(_lanes, (x,), emit)


@intrinsic
def total(typing: Any, x: Any) -> Any:
    return _elementwise(types.float64, (x,), lambda builder, v: _reduce(builder, v, ir.IRBuilder.fadd))


@intrinsic
def largest(typing: Any, x: Any) -> Any:
    return _elementwise(types.float64, (x,), lambda builder, v: _reduce(builder, v, _larger))


@intrinsic
def polynomial(typing: Any, coefficients: Any, x: Any) -> Any:
    """From the constant term on. Even and odd terms run as two chains, which halves the wait."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def step(sum_so_far: Any, factor: Any, term: Any) -> Any:
            return builder.fadd(
                builder.fmul(sum_so_far, factor, flags=["contract"]), term, flags=["contract"]
            )

        terms = _operands(
            context, builder, types.void(*coefficients), cgutils.unpack_tuple(builder, values[0])
        )
        square = builder.fmul(values[1], values[1])
        even, odd = (reduce(lambda a, b: step(a, square, b), terms[k::2][::-1]) for k in (0, 1))
        return step(odd, values[1], even)

    return x(coefficients, x), lower


def _all(value: int) -> ir.Constant:
    return _INTEGERS([value] * WIDTH)


@intrinsic
def binary_exponent(typing: Any, x: Any) -> Any:
    """floor(log2(x)) of positive numbers."""

    def emit(builder: Any, vector: Any) -> Any:
        field = builder.lshr(builder.bitcast(vector, _INTEGERS), _all(_MANTISSA_BITS))
        # Written into the mantissa of 2^52, the field becomes a float without a conversion, which AVX2 lacks.
        shifted = builder.or_(field, _all((_EXPONENT_BIAS + _MANTISSA_BITS) << _MANTISSA_BITS))
        return builder.fsub(builder.bitcast(shifted, _DOUBLES), _DOUBLES([2.0**52 + _EXPONENT_BIAS] * WIDTH))

    return _elementwise(_lanes, (x,), emit)


@intrinsic
def power_of_two(typing: Any, whole: Any) -> Any:
    """2^whole, for whole numbers from -1023 (which gives zero) to 1023."""

    def emit(builder: Any, vector: Any) -> Any:
        biased = builder.fadd(vector, _DOUBLES([2.0**52 + _EXPONENT_BIAS] * WIDTH))
        return builder.bitcast(
            builder.shl(builder.bitcast(biased, _INTEGERS), _all(_MANTISSA_BITS)), _DOUBLES
        )

    return _elementwise(_lanes, (whole,), emit)
