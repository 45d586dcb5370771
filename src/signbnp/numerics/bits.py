"""The exponents and mantissas of vectors, in either precision."""

from typing import Any

from llvmlite import ir

from signbnp.numerics.vectors import Vector, intrinsic, operation


class _Format:
    def __init__(self, kind: Vector) -> None:
        self.floats, width = kind.in_llvm, kind.dtype.bitwidth
        self.integers = ir.VectorType(ir.IntType(width), kind.count)
        self.digits, self.bias = (23, 127) if width == 32 else (52, 1023)
        # Added to it, a small whole number lands in the mantissa's last digits, as the exponent's field.
        self.carrier = self.floats([2.0**self.digits + self.bias] * kind.count)

    def all(self, value: int) -> ir.Constant:
        return self.integers([value] * self.integers.count)


@intrinsic
def binary_exponent(typing: Any, x: Any) -> Any:
    """floor(log2 |x|). It needs no conversion from integers, which AVX2 lacks for doubles."""
    form = _Format(x)

    def emit(builder: Any, vector: Any) -> Any:
        field = builder.lshr(builder.bitcast(vector, form.integers), form.all(form.digits))
        field = builder.and_(field, form.all(2 * form.bias + 1))
        carried = builder.or_(field, form.all((form.bias + form.digits) << form.digits))
        return builder.fsub(builder.bitcast(carried, form.floats), form.carrier)

    return operation((x,), emit)


@intrinsic
def mantissa(typing: Any, x: Any) -> Any:
    """|x| / 2^binary_exponent(x), from 1 to below 2."""
    form = _Format(x)

    def emit(builder: Any, vector: Any) -> Any:
        digits = builder.and_(builder.bitcast(vector, form.integers), form.all(2**form.digits - 1))
        return builder.bitcast(builder.or_(digits, form.all(form.bias << form.digits)), form.floats)

    return operation((x,), emit)


@intrinsic
def power_of_two(typing: Any, whole: Any) -> Any:
    """2^whole, for whole numbers within the precision's exponents."""
    form = _Format(whole)

    def emit(builder: Any, vector: Any) -> Any:
        carried = builder.bitcast(builder.fadd(vector, form.carrier), form.integers)
        return builder.bitcast(builder.shl(carried, form.all(form.digits)), form.floats)

    return operation((whole,), emit)
