"""Several whole numbers side by side in one vector register, for loops too short for the compiler to vectorise.

Registers add, subtract and compare lane by lane. A comparison gives a mask. LLVM turns both into whatever
instructions the processor has. No index is checked, and none may be negative.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model

WIDTH = 8
Tick = np.int32
"""What a lane holds, and so what an array must hold to be loaded."""

intrinsic: Any = extending.intrinsic  # its own annotations miss that callers leave out the first argument
_TICK = ir.IntType(32)
_VECTOR = ir.VectorType(_TICK, WIDTH)


class _Register(types.Type):
    def __init__(self, name: str, bits: int) -> None:
        super().__init__(name)
        self.bits = bits


@register_model(_Register)
class _RegisterModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Register) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.IntType(kind.bits), WIDTH))


_LANES, _MASK = _Register("Lanes", 32), _Register("Mask", 1)


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    return builder.gep(context.make_array(kind)(context, builder, array).data, [index])


def _repeated(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_VECTOR(ir.Undefined), value, cgutils.int32_t(0))
    return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, WIDTH)(None))


@intrinsic
def load(_: Any, array: Any, first: Any) -> Any:
    """`array[first : first + WIDTH]`."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, array, *values)
        return builder.load(builder.bitcast(address, _VECTOR.as_pointer()), align=1)

    return _LANES(array, types.intp), code


@intrinsic
def store(_: Any, array: Any, first: Any, lanes: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, array, *values[:2])
        builder.store(values[2], builder.bitcast(address, _VECTOR.as_pointer()), align=1)

    return types.void(array, types.intp, _LANES), code


@intrinsic
def spread(_: Any, value: Any) -> Any:
    """The value in every lane."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _repeated(builder, builder.trunc(values[0], _TICK))

    return _LANES(types.int64), code


@intrinsic
def spread_from(_: Any, array: Any, index: Any) -> Any:
    """`array[index]` in every lane."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _repeated(builder, builder.load(_address(context, builder, array, *values)))

    return _LANES(array, types.intp), code


@intrinsic
def numbered(_: Any, first: Any) -> Any:
    """`first`, `first + 1`, and so on."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.add(_repeated(builder, builder.trunc(values[0], _TICK)), _VECTOR(list(range(WIDTH))))

    return _LANES(types.int64), code


@intrinsic
def where(_: Any, mask: Any, chosen: Any, other: Any) -> Any:
    return _LANES(_MASK, _LANES, _LANES), lambda context, builder, signature, values: builder.select(*values)


@intrinsic
def larger(_: Any, left: Any, right: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(builder.icmp_signed(">", *values), *values)

    return _LANES(_LANES, _LANES), code


@intrinsic
def bits(_: Any, mask: Any) -> Any:
    """A bit for each lane of the mask, the first lane's lowest."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(WIDTH)), ir.IntType(64))

    return types.int64(_MASK), code


@intrinsic
def lowest_bit(_: Any, number: Any) -> Any:
    """Its place."""
    return types.int64(types.int64), lambda context, builder, signature, values: builder.cttz(*values, cgutils.true_bit)


@intrinsic
def greatest(_: Any, lanes: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        name = f"llvm.vector.reduce.smax.v{WIDTH}i32"
        reduce = cgutils.get_or_insert_function(builder.module, ir.FunctionType(_TICK, [_VECTOR]), name)
        return builder.sext(builder.call(reduce, values), ir.IntType(64))

    return types.int64(_LANES), code


def _define(function: Any, given: _Register, result: _Register, emit: Callable[[Any, Any, Any], Any]) -> None:
    """Let a function of two numbers take two registers."""

    @intrinsic
    def instruction(_: Any, left: Any, right: Any) -> Any:
        return result(given, given), lambda context, builder, signature, values: emit(builder, *values)

    @overload(function, jit_options={"forceinline": True})
    def _(left, right):  # type: ignore[no-untyped-def]
        return (lambda left, right: instruction(left, right)) if left == right == given else None


def _comparison(sign: str) -> Callable[[Any, Any, Any], Any]:
    return lambda builder, left, right: builder.icmp_signed(sign, left, right)


_define(operator.add, _LANES, _LANES, lambda builder, left, right: builder.add(left, right))
_define(operator.sub, _LANES, _LANES, lambda builder, left, right: builder.sub(left, right))
_define(operator.gt, _LANES, _MASK, _comparison(">"))
_define(operator.eq, _LANES, _MASK, _comparison("=="))
_define(operator.ne, _LANES, _MASK, _comparison("!="))
_define(operator.le, _LANES, _MASK, _comparison("<="))
_define(operator.and_, _MASK, _MASK, lambda builder, left, right: builder.and_(left, right))
