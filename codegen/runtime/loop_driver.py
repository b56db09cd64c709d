"""The compiled path from input to answer: check, evaluate a tile at a time, keep or reduce."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from stlc.codegen.runtime.clock import threshold
from stlc.codegen.runtime.jit import array_of, compile_entry, kernel
from stlc.codegen.runtime.loop_kernels import below, larger, smaller
from stlc.codegen.runtime.requirement import MANY_INPUTS
from stlc.codegen.runtime.spans import demand
from stlc.codegen.runtime.state import RUN, STOP, Edges, Ints
from stlc.logic.inputs import Floats

# The generated part of the module defines these.
INPUTS: tuple[str, ...]
READS: Ints
evaluate: Callable[..., None]


@kernel
def fold(values: Floats, least: float, most: float) -> tuple[float, float]:
    for k in range(len(values)):
        least, most = smaller(least, values[k]), larger(most, values[k])
    return least, most


def sweep(
    signals: Any,
    limits: Floats,
    work: Floats,
    edges: Edges,
    state: Ints,
    job: tuple[int, ...],
    bounds: tuple[float, float, float],
    out: Floats,
) -> int:
    """Judge some traces that lie end to end. Returns the first with a bad value, or -1."""
    first_trace, stop_trace, length, lo, hi, tile, before, after, slot, row, sign = job
    for trace in range(first_trace, stop_trace):
        alpha, beta, blur = bounds
        origin, checked, start = trace * length, 0, lo
        while not state[RUN, STOP]:
            done = start >= hi or alpha >= beta
            stop = start + tile if start + tile < hi else hi
            top = stop + after if stop + after < length and not done else length
            for k in range(len(limits)):  # just ahead of their use, so they are read once
                values, limit, bad = signals[k][origin + checked : origin + top], limits[k], 0
                for i in range(len(values)):
                    bad += not abs(values[i]) <= limit
                if bad:
                    return trace
            if done:
                break
            base = start - before if start > before else 0
            view = edges[:, :, base:top]
            demand(READS, view, state, slot, start - base, stop - base)
            evaluate(signals, origin + base, work, view, state, alpha, beta)
            results = work[row][start - base : stop - base]
            if sign:
                least, most = fold(results, beta, alpha)
                alpha, beta = (most, beta) if sign > 0 else (alpha, least)
            else:
                kept = out[trace][start - lo :]
                for i in range(len(results)):
                    kept[i] = 0.0 if abs(results[i]) <= blur else results[i]
            start, checked = stop, top
        if sign:
            value = alpha if sign > 0 else beta
            out[trace, 0] = 0.0 if abs(value) <= blur else value
    return -1


@functools.cache
def load_sweep() -> Any:
    real, whole, row = numba.float64, numba.int64, array_of(numba.float64, 1)
    count = len(INPUTS) or 1
    signals = array_of(real, 2) if count > MANY_INPUTS else numba.types.UniTuple(row, count)
    edges = array_of(numba.int32, 3, "A")
    job, bounds = numba.types.UniTuple(whole, 11), numba.types.UniTuple(real, 3)
    table = real[:, ::1]
    return compile_entry(
        sweep, whole(signals, row, table, edges, whole[:, ::1], job, bounds, table)
    )


def walk_edges(out: Edges, stamps: Floats, bound: float, inclusive: bool, epsilon: float) -> None:
    """For each sample, how many samples on the edge of its window lies."""
    length, j = np.uint64(len(stamps)), np.uint64(0)
    one, two, three, four = np.uint64(1), np.uint64(2), np.uint64(3), np.uint64(4)
    for i in range(len(stamps)):
        size = larger(abs(stamps[i]), abs(stamps[i] + bound))
        last = threshold(stamps[i], size, bound, inclusive, epsilon)
        if not inclusive:
            last = below(last)
        passed = four
        while passed == four and j + four <= length:  # four at a time, with no branch to mispredict
            near = np.uint64(stamps[j] <= last) + np.uint64(stamps[j + one] <= last)
            passed = (
                near + np.uint64(stamps[j + two] <= last) + np.uint64(stamps[j + three] <= last)
            )
            j += passed
        while passed == four and j < length and stamps[j] <= last:
            j += one
        out[i] = np.int64(j) - i


@functools.cache
def load_walk_edges() -> Any:
    real = numba.float64
    signature = numba.void(numba.int32[::1], array_of(real, 1), real, numba.boolean, real)
    return compile_entry(walk_edges, signature)


def find_edges(out: Edges, stamps: Floats, bound: float, inclusive: bool, epsilon: float) -> None:
    load_walk_edges()(out, stamps, bound, inclusive, epsilon)
