"""Lanes are whole numbers side by side in one vector register, for loops too short for the compiler to vectorise.

Registers add, subtract and compare lane by lane. A comparison gives a mask. LLVM turns both into whatever
instructions the processor has. No index is checked, and none may be negative.
"""

import inspect
import operator
from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils, registry
from numba.extending import models, overload, register_model

_FEATURES = registry.cpu_target.target_context.codegen().magic_tuple()[-1].split(",")
WIDTH = 16 if "+avx512f" in _FEATURES else 8
"""A register has so many lanes. More than the processor has would only be padding."""
Tick = np.int32
"""A lane holds this type, and so must an array that is to be loaded."""
Ticks = Annotated[Any, Tick, 1]

_TICK = ir.IntType(32)
_VECTOR = ir.VectorType(_TICK, WIDTH)


class _Register(types.Type):
    """This is numba's type for a register whose lanes have so many bits each."""

    def __init__(self, name: str, bits: int) -> None:
        super().__init__(name)
        self.bits = bits


@register_model(_Register)
class _RegisterModel(models.PrimitiveModel):
    """This model tells numba to keep a register as an LLVM vector."""

    def __init__(self, manager: Any, kind: _Register) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.IntType(kind.bits), WIDTH))


_LANES = _Register("Lanes", 32)
_MASK = _Register("Mask", 1)
_TICKS = types.int32[::1]


def _instruction(result: Any, *given: Any) -> Callable[[Any], Any]:
    """Return a decorator that makes an intrinsic of a function that emits code.

    An array reaches that function as the pointer to its data.
    """

    def defined(emit: Any) -> Any:
        def code(context: Any, builder: Any, _: Any, values: Any) -> Any:
            pairs = zip(given, values, strict=True)
            arguments = (context.make_array(t)(context, builder, x).data if t == _TICKS else x for t, x in pairs)
            return emit(builder, *arguments)

        def typed(_: Any, *__: Any) -> Any:
            return result(*given), code

        typed.__signature__ = inspect.signature(emit)  # type: ignore[attr-defined]
        return extending.intrinsic(typed)

    return defined


def _repeated(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_VECTOR(ir.Undefined), builder.trunc(value, _TICK), cgutils.int32_t(0))
    return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, WIDTH)(None))


@_instruction(_LANES, _TICKS, types.intp)
def load(builder: Any, array: Any, first: Any) -> Any:
    """Load `array[first : first + WIDTH]` into a register."""
    return builder.load(builder.bitcast(builder.gep(array, [first]), _VECTOR.as_pointer()), align=1)


@_instruction(types.void, _TICKS, types.intp, _LANES)
def store(builder: Any, array: Any, first: Any, lanes: Any) -> None:
    builder.store(lanes, builder.bitcast(builder.gep(array, [first]), _VECTOR.as_pointer()), align=1)


@_instruction(_LANES, types.int64)
def spread(builder: Any, value: Any) -> Any:
    """Put the value in every lane."""
    return _repeated(builder, value)


@_instruction(_LANES, _TICKS, types.intp)
def spread_from(builder: Any, array: Any, index: Any) -> Any:
    """Put `array[index]` in every lane."""
    return _repeated(builder, builder.load(builder.gep(array, [index])))


@_instruction(_LANES, types.int64)
def numbered(builder: Any, first: Any) -> Any:
    """Put `first`, `first + 1`, and so on in the lanes."""
    return builder.add(_repeated(builder, first), _VECTOR(list(range(WIDTH))))


@_instruction(_LANES, _MASK, _LANES, _LANES)
def where(builder: Any, mask: Any, chosen: Any, other: Any) -> Any:
    return builder.select(mask, chosen, other)


@_instruction(_LANES, _LANES, _LANES)
def larger(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.icmp_signed(">", left, right), left, right)


@_instruction(types.int64, _MASK)
def bits(builder: Any, mask: Any) -> Any:
    """Return a bit for each lane of the mask, the first lane's lowest."""
    return builder.zext(builder.bitcast(mask, ir.IntType(WIDTH)), ir.IntType(64))


@_instruction(types.int64, types.int64)
def lowest_bit(builder: Any, number: Any) -> Any:
    """Return the place of the lowest bit that is set."""
    return builder.cttz(number, cgutils.true_bit)


@_instruction(types.int64, _LANES)
def greatest(builder: Any, lanes: Any) -> Any:
    name = f"llvm.vector.reduce.smax.v{WIDTH}i32"
    reduce = cgutils.get_or_insert_function(builder.module, ir.FunctionType(_TICK, [_VECTOR]), name)
    return builder.sext(builder.call(reduce, [lanes]), ir.IntType(64))


def _define(function: Any, given: _Register, result: _Register, emit: Callable[[Any, Any, Any], Any]) -> None:
    """Let a function of two numbers take two registers."""
    instruction = _instruction(result, given, given)(emit)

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
