"""The compiled path from input to answer: check, evaluate a tile at a time, keep or reduce."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numba

from stlc.codegen.runtime.clock import Edge, edge_at, threshold
from stlc.codegen.runtime.extremes import larger, smaller
from stlc.codegen.runtime.jit import array_of, cells, compile_entry, kernel
from stlc.codegen.runtime.requirement import MANY_INPUTS
from stlc.codegen.runtime.spans import demand
from stlc.codegen.runtime.state import RUN, STOP, Edges, Ints
from stlc.logic.inputs import Axis, Floats

LANES = 4

# The generated part of the module defines these.
INPUTS: tuple[str, ...]
READS: Ints
evaluate: Callable[..., None]


@kernel
def fold(values: Floats, lo: int, hi: int, least: float, most: float) -> tuple[float, float]:
    for k in range(lo, hi):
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
                values, limit, bad = cells(signals[k], origin), limits[k], 0
                for i in range(checked, top if len(signals[k]) else 0):
                    bad += not abs(values[i]) <= limit
                if bad:
                    return trace
            if done:
                break
            base = start - before if start > before else 0
            view = edges[:, :, base:top]
            demand(READS, view, state, slot, start - base, stop - base)
            evaluate(signals, origin + base, work, view, state, alpha, beta)
            results = cells(work, row)
            if sign:
                least, most = fold(results, start - base, stop - base, beta, alpha)
                alpha, beta = (most, beta) if sign > 0 else (alpha, least)
            else:
                kept = cells(out, trace)
                for i in range(start, stop):
                    kept[i - lo] = 0.0 if abs(results[i - base]) <= blur else results[i - base]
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
    """For each sample, how many samples on the edge of its window lies.

    Each lane starts from the offset that `out` holds for its first sample. One walk would wait
    for its own last step, so the lanes take turns.
    """
    times, offsets, length = cells(stamps, 0), cells(out, 0), len(stamps)
    lane = length // LANES + 1
    for step in range(lane):
        i = step
        while i < length:
            size = larger(abs(times[i]), abs(times[i] + bound))
            last = threshold(times[i], size, bound, inclusive, epsilon)
            last -= 0.0 if inclusive else abs(last) * 1.2e-16 + 1e-300  # the next float down
            j, passed = i - 1 + offsets[i - 1] if step else i + offsets[i], 3
            while passed == 3 and j + 3 <= length:  # three at a time, so few branches mispredict
                passed = (
                    int(times[j] <= last) + int(times[j + 1] <= last) + int(times[j + 2] <= last)
                )
                j += passed
            while passed == 3 and j < length and times[j] <= last:
                j += 1
            offsets[i] = j - i
            i += lane


@functools.cache
def load_walk_edges() -> Any:
    real = numba.float64
    signature = numba.void(numba.int32[::1], array_of(real, 1), real, numba.boolean, real)
    return compile_entry(walk_edges, signature)


def find_edges(out: Edges, stamps: Floats, bound: float, inclusive: bool, epsilon: float) -> None:
    axis = Axis(len(stamps), stamps, 0.0, epsilon)
    for i in range(0, len(stamps), len(stamps) // LANES + 1):
        out[i] = edge_at(axis, i, Edge(bound, inclusive)) - i
    load_walk_edges()(out, stamps, bound, inclusive, epsilon)
