"""How functions are handed to Numba."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numba.extending

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """An ordinary function, compiled when compiled code calls it.

    Inputs are checked for NaN first, so kernels may assume there is none; that lets min and max
    vectorise. Infinities and the order of additions are left alone. Kernels allocate nothing.
    """
    options = {"fastmath": {"nnan", "nsz"}, "error_model": "numpy", "_nrt": False}
    numba.extending.register_jitable(no_cfunc_wrapper=True, **options)(function)
    return function


def array_of(item: Any, dimensions: int, layout: str = "C", readonly: bool = True) -> Any:
    return numba.types.Array(item, dimensions, layout, readonly=readonly)


def compile_entry(function: Callable[..., Any], signature: Any) -> Any:
    """Compile a function that Python calls. A cache that cannot be used is done without."""
    jit = functools.partial(numba.njit, nogil=True, no_cfunc_wrapper=True, _nrt=False)
    try:
        return jit(signature, cache=True)(function)
    except Exception:
        with contextlib.suppress(Exception):
            jit(cache=True)(function).recompile()  # empties a damaged cache for the next time
        return jit(signature)(function)
