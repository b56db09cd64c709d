"""The Numba back end's linear kernels.

Each reads and writes rows of `work`, whose last row is spare. One function serves for MAX and
MIN, which halves Numba's work. Only scans, which wait for each result, are written twice.
"""

from __future__ import annotations

import numpy as np

from stlc.codegen.runtime.extremes import larger, pick, smaller
from stlc.codegen.runtime.jit import cells, kernel, out_of_line
from stlc.codegen.runtime.spans import needed, span, window
from stlc.codegen.runtime.state import INF, Edges, Ints
from stlc.logic.inputs import Floats

NARROW = 6  # up to this width, a vector pass for each sample of the window beats two scans


@kernel
def below(value: float) -> float:
    """The next float down, and far enough from zero that a gain does not round it back."""
    return smaller(value * 0.9999999999999999, value / 0.9999999999999999) - 1e-315


@kernel
def each(state: Ints, slot: int) -> range:
    """Unsigned, so that Numba adds no test for negative indices and loops vectorise."""
    lo, hi = needed(state, slot)
    return range(np.uint64(lo), np.uint64(hi))


@kernel
def window_extreme(
    work: Floats,
    edges: Edges,
    state: Ints,
    side: float,
    into: int,
    of: int,
    interval: int,
    slot: int,
) -> None:
    """The extreme over each sample's window, in time linear in the samples read.

    Windows that start before a pivot and end after it share two scans outwards from there. On
    even time the pivots are one window apart, which is van Herk's algorithm.
    """
    out_of_line()
    out, values, spare = cells(work, into), cells(work, of), cells(work, len(work) - 1)
    view, (i, hi), neutral = window(edges, state, interval), needed(state, slot), -side * INF
    starts, stops = cells(edges[interval, 0], 0), cells(edges[interval, 1], 0)
    mask, whole = (-1, 0) if edges.strides[2] else (0, stops[0] - starts[0])
    while i < hi:
        origin, pivot = span(view, i)
        width, end = pivot - origin, i + 1
        if width <= 0:
            out[i] = neutral
        elif width == whole:  # even time, and clear of both ends of the trace
            count = smaller(smaller(hi - i, view[1] - pivot + 1), (1024 // width + 1) * width)
            for k in range(count if width <= NARROW else 0):
                out[i + k] = neutral
            for start in range(0, count if width > NARROW else 0, width):
                size, suffix, prefix = smaller(width, count - start), neutral, neutral
                for k in range(size, width):
                    suffix = pick(side, suffix, values[origin + start + k])
                last = start + size - 1
                if side > 0:  # two scans in one loop, so that their latencies overlap
                    for k in range(size):
                        out[i + last - k] = suffix = larger(suffix, values[origin + last - k])
                        spare[start + k] = prefix = larger(prefix, values[pivot - 1 + start + k])
                else:
                    for k in range(size):
                        out[i + last - k] = suffix = smaller(suffix, values[origin + last - k])
                        spare[start + k] = prefix = smaller(prefix, values[pivot - 1 + start + k])
            for j in range(origin, pivot if width <= NARROW else origin + 1):
                other, offset = (values, j) if width <= NARROW else (spare, 0)
                for k in range(count):
                    out[i + k] = pick(side, out[i + k], other[offset + k])
            end = i + count
        else:
            while end < hi and end + starts[end & mask] < pivot:
                end += 1
            suffix = prefix = neutral
            for k in range(width):
                spare[width - 1 - k] = suffix = pick(side, suffix, values[pivot - 1 - k])
            for k in range(width, span(view, end - 1)[1] - origin):
                spare[k] = prefix = pick(side, prefix, values[origin + k])
            for j in range(i, end):
                first, stop = j + starts[j & mask], j + stops[j & mask]
                first, stop = first if first > 0 else 0, stop if stop < view[1] else view[1]
                out[j] = pick(side, spare[first - origin], spare[stop - 1 - origin])
        i = end


@kernel
def reach(
    work: Floats,
    edges: Edges,
    state: Ints,
    side: float,
    into: int,
    of: tuple[int, int],
    interval: int,
    slot: int,
    future: bool,
) -> None:
    """The open until with no deadline, at the near end of each sample's window."""
    out_of_line()
    out, spare = cells(work, into), cells(work, len(work) - 1)
    left, right = cells(work, of[0]), cells(work, of[1])
    view, (i, hi), neutral = window(edges, state, interval), needed(state, slot), -side * INF
    if i >= hi:
        return
    origin, end, value = span(view, i)[0], span(view, hi - 1)[1], neutral
    j, way = (end - 1, -1) if future else (origin, 1)
    while side > 0 and origin <= j < end:
        spare[j] = value = larger(right[j], smaller(left[j], value))
        j += way
    while origin <= j < end:
        spare[j] = value = smaller(right[j], larger(left[j], value))
        j += way
    while i < hi:
        first, stop = span(view, i)
        near, count = first if future else stop - 1, 1
        if first >= stop:
            out[i] = neutral
        elif edges.strides[2]:
            out[i] = spare[near]
        else:  # on even time, the near end moves in step with the sample
            count = smaller(hi - i, end - near)
            for k in range(count):
                out[i + k] = spare[near + k]
        i += count
