"""Several numbers as one value inside kernels: the type, and its arithmetic.

LLVM's own vectoriser gives up on our short loops, so they are written on vectors, which compile to the
processor's vector instructions. Arithmetic and comparisons work as on floats. A plain number stands for
itself in every lane, and a shorter vector is repeated.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

intrinsic: Callable[..., Any] = extending.intrinsic  # callers leave out the first argument, `typing`
_INDEX = ir.IntType(32)


class Vector(types.Type):
    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(f"{dtype}x{count}")

    @property
    def in_llvm(self) -> ir.VectorType:
        entries = {
            types.float64: ir.DoubleType(),
            types.float32: ir.FloatType(),
            types.boolean: ir.IntType(1),
        }
        return ir.VectorType(entries[self.dtype], self.count)


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, kind.in_llvm)


def shuffle(builder: Any, vector: Any, order: Sequence[int], further: Any = None) -> Any:
    """The lanes of `further` are numbered after those of `vector`."""
    return builder.shuffle_vector(vector, further or vector, ir.VectorType(_INDEX, len(order))(list(order)))


def repeated(builder: Any, number: Any, count: int) -> Any:
    alone = builder.insert_element(ir.VectorType(number.type, 1)(None), number, _INDEX(0))
    return shuffle(builder, alone, [0] * count)


def converted(builder: Any, vector: Any, dtype: Any) -> Any:
    wanted = Vector(dtype, vector.type.count).in_llvm
    if wanted == vector.type:
        return vector
    return builder.fpext(vector, wanted) if dtype == types.float64 else builder.fptrunc(vector, wanted)


def common(kinds: Sequence[Any]) -> Vector:
    """The longest of the vectors, in the lowest of their precisions."""
    vectors = [kind for kind in kinds if isinstance(kind, Vector)]
    is_single = any(kind.dtype == types.float32 for kind in vectors)
    return Vector(types.float32 if is_single else types.float64, max(kind.count for kind in vectors))


def as_vector(context: Any, builder: Any, value: Any, kind: Any, wanted: Vector) -> Any:
    if not isinstance(kind, Vector):
        return repeated(builder, context.cast(builder, value, kind, wanted.dtype), wanted.count)
    value = value if kind.dtype == types.boolean else converted(builder, value, wanted.dtype)
    if kind.count == wanted.count:
        return value
    return shuffle(builder, value, [lane % kind.count for lane in range(wanted.count)])


def _lane_by_lane(emit: Callable[..., Any]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        wanted, given = common(signature.args), zip(values, signature.args, strict=True)
        return emit(builder, *(as_vector(context, builder, *each, wanted) for each in given))

    return lower


def operation(kinds: Sequence[Any], emit: Callable[..., Any], result: Any = None) -> Any:
    """What an intrinsic returns. `emit` gets a builder, and the arguments as vectors of their common type."""
    return (result or common(kinds))(*kinds), _lane_by_lane(emit)


def address(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """Of `array[index]`, where those are the first two arguments. A negative index does not wrap around."""
    array_kind, index_kind = kinds[:2]
    parts: Any = [(values[1], index_kind)]
    if not isinstance(index_kind, types.Integer):
        parts = zip(cgutils.unpack_tuple(builder, values[1]), index_kind, strict=True)
    index = [context.cast(builder, part, kind, types.intp) for part, kind in parts]
    array = context.make_array(array_kind)(context, builder, values[0])
    return cgutils.get_item_pointer(context, builder, array_kind, array, index)


def read(builder: Any, first: Any, kind: Vector) -> Any:
    return builder.load(builder.bitcast(first, kind.in_llvm.as_pointer()), align=4)


def write(builder: Any, first: Any, vector: Any, dtype: Any) -> None:
    vector = converted(builder, vector, dtype)
    builder.store(vector, builder.bitcast(first, vector.type.as_pointer()), align=4)


def _define_operator(symbol: Any, emit: Callable[..., Any], *, compares: bool = False) -> None:
    def infer(left: Any, right: Any) -> Any:
        if not (isinstance(left, Vector) or isinstance(right, Vector)):
            return None
        kind = common((left, right))
        return Vector(types.boolean, kind.count) if compares else kind

    type_callable(symbol)(lambda context: infer)
    for pair in ((Vector, Vector), (Vector, types.Number), (types.Number, Vector)):
        lower_builtin(symbol, *pair)(_lane_by_lane(emit))


for _name in ("add", "sub", "mul", "truediv"):
    for _symbol in (getattr(operator, _name), getattr(operator, "i" + _name)):
        _define_operator(
            _symbol, lambda builder, a, b, op="f" + _name[-3:]: getattr(builder, op)(a, b, flags=["contract"])
        )
for _symbol, _test in ((operator.lt, "<"), (operator.gt, ">"), (operator.eq, "==")):
    _define_operator(
        _symbol, lambda builder, a, b, test=_test: builder.fcmp_ordered(test, a, b), compares=True
    )
