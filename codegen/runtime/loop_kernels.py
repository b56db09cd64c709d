"""The Numba back end's linear kernels.

Each is written for the maximum. Its `_min` twin is the same text with `larger` and `smaller`,
and `BOTTOM` and `TOP`, exchanged.
"""

from __future__ import annotations

import numpy as np

from stlc.codegen.runtime.jit import kernel
from stlc.codegen.runtime.spans import Range, Window, span
from stlc.codegen.runtime.state import BOTTOM
from stlc.logic.inputs import Floats


@kernel
def larger(a: float, b: float) -> float:
    return a if a > b else b


@kernel
def smaller(a: float, b: float) -> float:
    return a if a < b else b


@kernel
def below(value: float) -> float:
    """The next float down, and far enough from zero that a gain does not round it back."""
    nudged = smaller(value * 0.9999999999999999, value / 0.9999999999999999)
    return nudged - 1e-315


@kernel
def each(samples: Range) -> range:
    """Unsigned, so that Numba adds no test for negative indices and loops vectorise."""
    return range(np.uint64(samples[0]), np.uint64(samples[1]))


@kernel
def slide_max(out: Floats, values: Floats, spare: Floats, width: int) -> None:
    """The extreme of each `width` consecutive values, by van Herk's blocks."""
    for start in range(0, len(out), width):
        block, ahead, result = values[start:], values[start + width - 1 :], out[start:]
        count = width if width < len(result) else len(result)
        suffix = prefix = BOTTOM
        for k in each((count, width)):
            suffix = larger(suffix, block[k])
        for k in each((0, count)):  # two independent scans, so their latencies overlap
            mirrored = np.uint64(count - 1) - np.uint64(k)
            result[mirrored] = suffix = larger(suffix, block[mirrored])
            spare[k] = prefix = larger(prefix, ahead[k])
        for k in each((0, count)):
            result[k] = larger(result[k], spare[k])


@kernel
def narrow_max(out: Floats, values: Floats, width: int) -> None:
    """The same for a width so small that a vector pass for every four values is quicker."""
    for start in range(0, len(out), 1024):
        result = out[start : start + 1024]
        for k in range(len(result)):
            result[k] = BOTTOM
        last = start + width - 1
        for a in range(start, last + 1, 4):
            b, c = a + (a < last), a + 2 * (a + 1 < last)
            d = a + 3 if a + 2 < last else last
            first, second, third, fourth = values[a:], values[b:], values[c:], values[d:]
            for k in range(len(result)):
                best = larger(larger(first[k], second[k]), larger(third[k], fourth[k]))
                result[k] = larger(result[k], best)


@kernel
def window_max(out: Floats, values: Floats, spare: Floats, view: Window, samples: Range) -> None:
    """The extreme over each sample's window, in time linear in the samples read."""
    (edges, limit), (i, hi) = view, samples
    whole_from = hi
    if edges.strides[1] == 0 and edges[0, 0] < edges[1, 0]:
        whole_from = -edges[0, 0]
    while i < hi:
        origin, pivot = span(view, i)
        width = pivot - origin
        if width <= 0:
            out[i] = BOTTOM
            i += 1
        elif i >= whole_from and pivot == i + edges[1, 0]:  # even time, clear of both ends
            end = i + limit - pivot + 1
            end = end if end < hi else hi
            if width <= 24:
                narrow_max(out[i:end], values[origin:], width)
            else:
                slide_max(out[i:end], values[origin:], spare, width)
            i = end
        else:  # scan outwards from a pivot, and serve every window that starts before it
            end = i + 1
            while end < hi and end != whole_from and end + edges[0, end] < pivot:
                end += 1
            inside, best = values[origin:], BOTTOM
            for k in each((0, width)):
                mirrored = np.uint64(width - 1) - np.uint64(k)
                spare[mirrored] = best = larger(best, inside[mirrored])
            best = BOTTOM
            for k in each((width, span(view, end - 1)[1] - origin)):
                spare[k] = best = larger(best, inside[k])
            for j in range(i, end):
                first, stop = span(view, j)
                out[j] = larger(spare[first - origin], spare[stop - 1 - origin])
            i = end


@kernel
def reach_max(
    out: Floats,
    left: Floats,
    right: Floats,
    spare: Floats,
    view: Window,
    samples: Range,
    future: bool,
) -> None:
    """The open until with no deadline, at the near end of each sample's window."""
    lo, hi = samples
    if lo >= hi:
        return
    first, stop = span(view, lo)[0], span(view, hi - 1)[1]
    value = BOTTOM
    for k in range(stop - first):
        j = np.uint64(stop - 1 - k if future else first + k)
        spare[j] = value = larger(right[j], smaller(left[j], value))
    for i in range(lo, hi):
        first, stop = span(view, i)
        out[i] = spare[first if future else stop - 1] if first < stop else BOTTOM
