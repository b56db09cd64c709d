"""min and max as single machine instructions.

Written with a comparison, they become masked stores or stay scalar, and each costs Numba a
function to compile. Inputs are checked for NaN first, so these may assume that there is none.
"""

from __future__ import annotations

from typing import Any, TypeVar

import numba
import numba.extending

Real = TypeVar("Real", int, float)
MAX, MIN = 1.0, -1.0


def larger(a: Real, b: Real) -> Real:
    return a if a > b else b


def smaller(a: Real, b: Real) -> Real:
    return a if a < b else b


def pick(side: float, a: float, b: float) -> float:
    return larger(a, b) if side > 0 else smaller(a, b)


@numba.extending.type_callable(larger)
@numba.extending.type_callable(smaller)
def type_extreme(context: Any) -> Any:
    def typer(a: Any, b: Any) -> Any:
        kind = numba.float64 if numba.float64 in (a, b) else numba.int64
        return kind(kind, kind)

    return typer


def emit_extreme(builder: Any, greatest: bool, a: Any, b: Any) -> Any:
    if str(a.type) != "double":
        return builder.select(builder.icmp_signed(">" if greatest else "<", a, b), a, b)
    from llvmlite.ir import FunctionType

    name, kind = "llvm.maxnum" if greatest else "llvm.minnum", FunctionType(a.type, [a.type] * 2)
    function = builder.module.declare_intrinsic(name, [a.type], kind)
    return builder.call(function, [a, b], fastmath=("nnan", "nsz"))


@numba.extending.lower_builtin(larger, numba.types.Number, numba.types.Number)
def lower_larger(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return emit_extreme(builder, True, *arguments)


@numba.extending.lower_builtin(smaller, numba.types.Number, numba.types.Number)
def lower_smaller(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return emit_extreme(builder, False, *arguments)


@numba.extending.type_callable(pick)
def type_pick(context: Any) -> Any:
    return lambda side, a, b: numba.float64(*[numba.float64] * 3)


@numba.extending.lower_builtin(pick, *[numba.float64] * 3)
def lower_pick(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    side, a, b = arguments
    is_max = builder.fcmp_ordered(">", side, side.type(0))
    return builder.select(
        is_max, emit_extreme(builder, True, a, b), emit_extreme(builder, False, a, b)
    )
