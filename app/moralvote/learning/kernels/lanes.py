"""A numba type that holds `WIDTH` floats and computes on all at once, in vector registers.

Step II is a million small fits. A library's optimiser spends its time on calls, one voter after
another (`loadtests.voter_fits` measures it), and a voter's matrices are too small for BLAS or a
compiler to vectorise. numba has no vector type, so this module adds one. Kernels then give each
voter a *lane* of it, and read like scalar code.

Lanes mix with plain numbers. A comparison gives 1.0 or 0.0 in each lane.
"""

import operator
from collections.abc import Callable
from math import prod
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numpy.typing import NDArray

from moralvote.arrays import Floats

WIDTH = 8

Lanes = Any  # `WIDTH` floats; exists in compiled code only
LaneMatrix = Any  # a 2-D array of Lanes, made by `numba.carray(lanes_at(memory), shape)`

_numba: Any = extending
_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
_FUSABLE = ("contract",)


class _LanesType(types.Type):  # type: ignore[misc, unused-ignore]
    pass


_LANES = _LanesType("Lanes")  # type: ignore[no-untyped-call, unused-ignore]
_numba.register_model(_LanesType)(
    lambda manager, kind: _numba.models.PrimitiveModel(manager, kind, _DOUBLES)
)


def _as_vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _LANES:
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_DOUBLES(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _lanewise(function: Any, emit: Callable[..., Any]) -> Any:
    """Teach numba that `function` of lanes and numbers is the instructions that `emit` builds."""

    def result_type(*kinds: Any) -> Any:
        fits = all(kind == _LANES or isinstance(kind, types.Number) for kind in kinds)
        is_python = function.__module__ != __name__  # which keeps its meaning for plain numbers
        return _LANES if fits and (_LANES in kinds or not is_python) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_as_vector(context, builder, *pair) for pair in pairs))

    typers = (
        lambda a: result_type(a),
        lambda a, b: result_type(a, b),
        lambda a, b, c: result_type(a, b, c),
    )
    arity = emit.__code__.co_argcount - 1
    _numba.type_callable(function)(lambda context: typers[arity - 1])
    if function.__module__ == __name__:
        _numba.lower_builtin(function, *[types.Any] * arity)(lower)
    elif arity == 1:
        _numba.lower_builtin(function, _LANES)(lower)
    else:
        for pair in ((_LANES, _LANES), (_LANES, types.Number), (types.Number, _LANES)):
            _numba.lower_builtin(function, *pair)(lower)
    return function


def _primitive(emit: Callable[..., Any]) -> Callable[..., Lanes]:
    """Define a function of lanes by the instructions that it builds."""
    _lanewise(emit, emit)
    return emit


def _llvm(builder: Any, name: str, x: Any) -> Any:
    signature = ir.FunctionType(_DOUBLES, [_DOUBLES])
    declare: Any = cgutils.get_or_insert_function
    return builder.call(declare(builder.module, signature, f"llvm.{name}.v{WIDTH}f64"), [x])


def _all(value: float) -> Any:
    return (_INTEGERS if isinstance(value, int) else _DOUBLES)([value] * WIDTH)


for _function in (operator.add, operator.iadd):
    _lanewise(_function, lambda builder, a, b: builder.fadd(a, b, flags=_FUSABLE))
for _function in (operator.sub, operator.isub):
    _lanewise(_function, lambda builder, a, b: builder.fsub(a, b, flags=_FUSABLE))
_lanewise(operator.mul, lambda builder, a, b: builder.fmul(a, b, flags=_FUSABLE))
_lanewise(operator.truediv, lambda builder, a, b: builder.fdiv(a, b))
_lanewise(operator.neg, lambda builder, a: builder.fneg(a))
_lanewise(abs, lambda builder, a: _llvm(builder, "fabs", a))
_lanewise(
    operator.lt,
    lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), _all(1.0), _all(0.0)),
)


@_primitive
def broadcast(builder: Any, number: Any) -> Any:
    """Put one number in every lane."""
    return number


@_primitive
def where(builder: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    """Take `if_true` in the lanes where the condition is not 0, and `if_false` in the others."""
    return builder.select(builder.fcmp_ordered("!=", condition, _all(0.0)), if_true, if_false)


@_primitive
def at_least(builder: Any, x: Any, floor: Any) -> Any:
    """Raise each lane to the floor. NaN stays NaN."""
    return builder.select(builder.fcmp_ordered("<", x, floor), floor, x)


@_primitive
def at_most(builder: Any, x: Any, ceiling: Any) -> Any:
    """Lower each lane to the ceiling. NaN stays NaN."""
    return builder.select(builder.fcmp_ordered(">", x, ceiling), ceiling, x)


@_primitive
def sqrt(builder: Any, x: Any) -> Any:
    """The square root of each lane."""
    return _llvm(builder, "sqrt", x)


@_primitive
def floor(builder: Any, x: Any) -> Any:
    """Round each lane down to a whole number."""
    return _llvm(builder, "floor", x)


@_primitive
def power_of_two(builder: Any, whole: Any) -> Any:
    """2 ** whole, from -1022 to 1023. Adding 2 ** 52 moves a whole number into the low bits."""
    biased = builder.bitcast(builder.fadd(whole, _all(2.0**52 + 1023)), _INTEGERS)
    return builder.bitcast(builder.shl(biased, _all(52)), _DOUBLES)


@_primitive
def binary_exponent(builder: Any, x: Any) -> Any:
    """floor(log2(x)) for x > 0: the reverse of `power_of_two`."""
    biased = builder.lshr(builder.bitcast(x, _INTEGERS), _all(52))
    shifted = builder.or_(biased, builder.bitcast(_all(2.0**52), _INTEGERS))
    return builder.fsub(builder.bitcast(shifted, _DOUBLES), _all(2.0**52 + 1023))


def _lane(typing_context: Any, values: Any, index: Any) -> Any:
    """One lane's number."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.extract_element(*arguments)

    return types.float64(_LANES, types.intp), lower


def _lanes_at(typing_context: Any, memory: Any) -> Any:
    """A pointer to `lane_memory` that reads its last axis as lanes."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(memory)(context, builder, arguments[0])
        return builder.bitcast(array.data, _DOUBLES.as_pointer())

    pointer: Any = types.CPointer
    return pointer(_LANES)(memory), lower


lane: Callable[[Lanes, int], float] = _numba.intrinsic(_lane)
lanes_at: Callable[[NDArray[Any]], Any] = _numba.intrinsic(_lanes_at)


def lane_memory(*shape: int) -> Floats:
    """Zeros of shape (*shape, WIDTH), aligned as vector loads require."""
    size = prod(shape) * WIDTH
    memory = np.zeros(size + WIDTH)
    start = -memory.ctypes.data % (8 * WIDTH) // 8
    return memory[start : start + size].reshape(*shape, WIDTH)


def in_lanes(numbers: NDArray[Any]) -> Floats:
    """`lane_memory` that holds these numbers in order, and then zeros."""
    memory = lane_memory(-(-len(numbers) // WIDTH))
    memory.reshape(-1)[: len(numbers)] = numbers
    return memory
