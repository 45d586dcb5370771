"""A block of entries from a table, one for each of sixteen places."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from signbnp.numerics.lanes import BLOCK, WIDTH
from signbnp.numerics.vectors import Vector, address, intrinsic, read, shuffle

_PLACE = ir.IntType(32)


def _one_by_one(builder: Any, table: Any, places: Any, kind: Vector) -> Any:
    found = kind.in_llvm(None)
    for lane in map(_PLACE, range(BLOCK)):
        entry = builder.load(builder.gep(table, [builder.load(builder.gep(places, [lane]))]))
        found = builder.insert_element(found, entry, lane)
    return found


def _permuted(builder: Any, instruction: str, entries: Any, places: Any) -> Any:
    kind = ir.FunctionType(entries.type, [entries.type, places.type])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, instruction), [entries, places])


def _within_registers(builder: Any, table: Any, first_place: Any, is_wide: bool) -> Any:
    entries = read(builder, table, Vector(types.float32, BLOCK))
    places = builder.load(builder.bitcast(first_place, ir.VectorType(_PLACE, BLOCK).as_pointer()), align=4)
    if is_wide:
        return _permuted(builder, "llvm.x86.avx512.permvar.sf.512", entries, places)
    halves, found = (range(WIDTH), range(WIDTH, BLOCK)), []
    for some in (shuffle(builder, places, half) for half in halves):
        low, high = (
            _permuted(builder, "llvm.x86.avx2.permps", shuffle(builder, entries, half), some)
            for half in halves
        )
        found.append(builder.select(builder.icmp_signed("<", some, some.type([WIDTH] * WIDTH)), low, high))
    return shuffle(builder, found[0], range(BLOCK), found[1])


@intrinsic
def look_up(typing: Any, table: Any, start: Any, places: Any, at: Any, length: Any) -> Any:
    """The entries that lie beyond `table[start]` by the 32-bit numbers from `places[at]` on.

    Those are below `length`. A short table takes one instruction on x86, but must run on for a block.
    """
    kind = Vector(table.dtype, BLOCK)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        entries, first = (address(context, builder, signature.args[k:], values[k:]) for k in (0, 2))
        features = context.codegen().magic_tuple()[2].split(",")
        if kind.dtype != types.float32 or "+avx2" not in features:
            return _one_by_one(builder, entries, first, kind)
        found = cgutils.alloca_once(builder, kind.in_llvm)
        with builder.if_else(builder.icmp_signed("<=", values[4], values[4].type(BLOCK))) as (short, long):
            with short:
                builder.store(_within_registers(builder, entries, first, "+avx512f" in features), found)
            with long:
                builder.store(_one_by_one(builder, entries, first, kind), found)
        return builder.load(found)

    return kind(table, start, places, at, types.int64), lower
