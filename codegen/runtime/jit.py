"""How functions are handed to Numba."""

from __future__ import annotations

import contextlib
import functools
import gc
from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numba.extending

Function = TypeVar("Function", bound=Callable[..., Any])

# No compiled code allocates, divides by zero or uses array expressions; saying so saves time.
OPTIONS = {"_nrt": False, "error_model": "numpy", "no_rewrites": True, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """An ordinary function, compiled when compiled code calls it.

    Inputs are checked for NaN first, so kernels may assume there is none; that lets min and max
    vectorise. Infinities and the order of additions are left alone.
    """
    numba.extending.register_jitable(fastmath={"nnan", "nsz"}, **OPTIONS)(function)
    return function


def cells(array: Any, row: int) -> Any:
    """One row of a contiguous array, or a 1-D array from an element on.

    Compiled, it is a bare pointer. That has no test for negative indices, so loops over it
    vectorise, and it compiles much faster than a slice.
    """
    return array[row] if array.ndim > 1 else array[row:]


@numba.extending.type_callable(cells)
def type_cells(context: Any) -> Any:
    return lambda array, row: numba.types.CPointer(array.dtype)


@numba.extending.lower_builtin(cells, numba.types.Array, numba.types.Integer)
def lower_cells(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    row = context.cast(builder, arguments[1], signature.args[1], numba.intp)
    if signature.args[0].ndim > 1:
        row = builder.mul(row, builder.extract_value(array.shape, 1))
    return builder.gep(array.data, [row])


def out_of_line() -> None:
    """Marks the calling kernel as one that LLVM must not copy into each of its callers."""


@numba.extending.type_callable(out_of_line)
def type_out_of_line(context: Any) -> Any:
    return lambda: numba.types.none


@numba.extending.lower_builtin(out_of_line)
def lower_out_of_line(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    builder.function.attributes.add("noinline")
    builder.function.attributes.add("noduplicate")  # or each constant argument gets a clone
    return context.get_dummy_value()


def array_of(item: Any, dimensions: int, layout: str = "C") -> Any:
    return numba.types.Array(item, dimensions, layout, readonly=True)


def compile_entry(function: Callable[..., Any], signature: Any) -> Any:
    """Compile a function that Python calls. A cache that cannot be used is done without."""
    jit = functools.partial(numba.njit, nogil=True, **OPTIONS)
    collecting = gc.isenabled()
    gc.disable()  # it would take a fifth of the compiler's time
    try:
        return jit(signature, cache=True)(function)
    except Exception:
        with contextlib.suppress(Exception):
            jit(cache=True)(function).recompile()  # empties a damaged cache for the next time
        return jit(signature)(function)
    finally:
        if collecting:
            gc.enable()
