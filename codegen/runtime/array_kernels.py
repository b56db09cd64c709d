"""The NumPy back end's kernels. Those with a `pick` take `np.maximum` or `np.minimum`."""

from __future__ import annotations

from typing import Any

import numpy as np

from stlc.codegen.runtime.spans import Range, Window
from stlc.codegen.runtime.state import INF, Ints
from stlc.logic.inputs import Floats


def neutral(pick: np.ufunc) -> float:
    return -INF if pick is np.maximum else INF


def opposite(pick: np.ufunc) -> np.ufunc:
    return np.minimum if pick is np.maximum else np.maximum


def below(values: Floats) -> Floats:
    """The next float down, and far enough from zero that a gain does not round it back."""
    return np.minimum(values * 0.9999999999999999, values / 0.9999999999999999) - 1e-315


def spans(view: Window, at: Ints) -> tuple[Ints, Ints]:
    edges, limit = view
    starts, stops = (edges[0][at], edges[1][at]) if edges.strides[1] else edges[:, 0]
    return np.maximum(at + starts, 0), np.minimum(at + stops, limit)


def slide(pick: np.ufunc, values: Floats, width: int) -> Any:
    """The extreme of each `width` consecutive values."""
    count = len(values) - width + 1
    if count == 1:
        return pick.reduce(values)
    if width <= 2048:  # each pass doubles the width covered
        covered = 1
        while covered < width:
            shift = min(covered, width - covered)
            values, covered = pick(values[:-shift], values[shift:]), covered + shift
        return values
    out = np.empty(count)
    for start in range(0, count, width):  # van Herk's blocks
        result = out[start : start + width]
        result[:] = pick.accumulate(values[start : start + width][::-1])[::-1][: len(result)]
        pick(result, pick.accumulate(values[start + width - 1 :][: len(result)]), out=result)
    return out


def over_ranges(pick: np.ufunc, values: Floats, first: Ints, stop: Ints) -> Floats:
    """The extreme over each range, from two overlapping stretches whose length is a power of 2."""
    out = np.full(len(first), neutral(pick))
    levels = np.frexp(np.maximum(stop - first, 0))[1]
    counts = np.bincount(levels, minlength=1)
    for level in range(1, len(counts)):
        width = 1 << (level - 1)
        if counts[level]:
            chosen = np.flatnonzero(levels == level)
            out[chosen] = pick(values[first[chosen]], values[stop[chosen] - width])
        values = pick(values[:-width], values[width:])
    return out


def window_extreme(
    pick: np.ufunc, out: Floats, values: Floats, view: Window, samples: Range
) -> None:
    (edges, limit), (lo, hi) = view, samples
    if lo >= hi:
        return
    if edges.strides[1]:
        first, stop = spans(view, np.arange(lo, hi))
        origin = first[0]
        out[lo:hi] = over_ranges(pick, values[origin : stop[-1]], first - origin, stop - origin)
        return
    start, stop_offset = edges[:, 0].tolist()
    live_lo, live_hi = max(lo, 1 - stop_offset), min(hi, limit - start)
    if start >= stop_offset or live_lo >= live_hi or limit <= 0:
        out[lo:hi] = neutral(pick)
        return
    out[lo:live_lo] = out[live_hi:hi] = neutral(pick)
    # Offsets that are off the trace for every sample make no difference.
    start, stop_offset = max(start, 1 - live_hi), min(stop_offset, limit - live_lo)
    a, b = live_lo + start, live_hi - 1 + stop_offset
    read = values[max(a, 0) : min(b, limit)]
    if a < 0 or b > limit:
        pads = [np.full(max(size, 0), neutral(pick)) for size in (-a, b - limit)]
        read = np.concatenate([pads[0], read, pads[1]])
    out[live_lo:live_hi] = slide(pick, read, stop_offset - start)


def scan(pick: np.ufunc, left: Floats, right: Floats) -> Floats:
    """The open until with no deadline. Pairs of samples act as one, which halves the problem."""
    if len(right) < 2:
        return right
    other, out = opposite(pick), np.empty(len(right))
    half = len(right) // 2
    paired_left, paired_right = left[::2].copy(), right[::2].copy()
    pick(paired_right[:half], other(paired_left[:half], right[1::2]), out=paired_right[:half])
    other(paired_left[:half], left[1::2], out=paired_left[:half])
    out[::2] = later = scan(pick, paired_left, paired_right)
    out[1:-1:2] = pick(right[1:-1:2], other(left[1:-1:2], later[1:]))
    out[-1] = right[-1]
    return out


def reach_from(
    pick: np.ufunc, left: Floats, right: Floats, first: Ints, stop: Ints, future: bool
) -> Floats:
    """The open until with no deadline, at the near end of each range."""
    found = scan(pick, left, right) if future else scan(pick, left[::-1], right[::-1])[::-1]
    near = found.take(first if future else stop - 1, mode="clip") if len(found) else 0.0
    return np.where(first < stop, near, neutral(pick))


def reach(
    pick: np.ufunc,
    out: Floats,
    left: Floats,
    right: Floats,
    view: Window,
    samples: Range,
    future: bool,
) -> None:
    lo, hi = samples
    if lo < hi:
        first, stop = spans(view, np.arange(lo, hi))
        a, b = first[0], max(stop[-1], 0)
        out[lo:hi] = reach_from(pick, left[a:b], right[a:b], first - a, stop - a, future)
