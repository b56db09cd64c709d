"""The extreme over each sample's window. A `pick` is `np.maximum` or `np.minimum`."""

from __future__ import annotations

import numpy as np

from stlc.logic.inputs import Floats

from ..clock import Ints
from ..program import INF
from .state import Step

NARROW = 2048  # up to this width, doubling beats two scans


def neutral(pick: np.ufunc) -> float:
    return -INF if pick is np.maximum else INF


def opposite(pick: np.ufunc) -> np.ufunc:
    return np.minimum if pick is np.maximum else np.maximum


def window_extreme(pick: np.ufunc, step: Step, into: Floats, of: Floats) -> None:
    samples, window = step.samples, step.window
    if samples.start >= samples.stop:
        return
    if isinstance(window.start, int) and isinstance(window.stop, int):
        on_even_time(pick, into, of, range(window.start, window.stop), window.limit, samples)
        return
    first, stop = window.spans_over(samples)
    widths = stop - first
    narrowest = int(widths.min())
    if narrowest > 0 and widths.max() <= 2 * narrowest:
        by_two_reads(pick, into[samples], of, first, stop, narrowest)
    else:
        origin = first[0]
        into[samples] = over_ranges(pick, of[origin : stop[-1]], first - origin, stop - origin)


def on_even_time(
    pick: np.ufunc, out: Floats, values: Floats, offsets: range, limit: int, samples: slice
) -> None:
    lo, hi = max(samples.start, 1 - offsets.stop), min(samples.stop, limit - offsets.start)
    if not offsets or lo >= hi or limit <= 0:
        out[samples] = neutral(pick)
        return
    out[samples.start : lo] = out[hi : samples.stop] = neutral(pick)
    # Offsets that are off the trace for every sample make no difference.
    start, stop = max(offsets.start, 1 - hi), min(offsets.stop, limit - lo)
    origin, end = lo + start, hi - 1 + stop
    read = values[max(origin, 0) : min(end, limit)]
    if origin < 0 or end > limit:
        before, after = (np.full(max(size, 0), neutral(pick)) for size in (-origin, end - limit))
        read = np.concatenate([before, read, after])
    slide(pick, out[lo:hi], read, stop - start)


def slide(pick: np.ufunc, out: Floats, values: Floats, width: int) -> None:
    """The extreme of each `width` consecutive values."""
    if len(out) == 1 or width == 1:
        out[:] = values if width == 1 else pick.reduce(values)
    elif width <= NARROW:
        by_doubling(pick, out, values, width)
    else:
        by_blocks(pick, out, values, width)


def by_doubling(pick: np.ufunc, out: Floats, values: Floats, width: int) -> None:
    covered = 1
    while 2 * covered < width:
        values = pick(values[:-covered], values[covered:])
        covered *= 2
    pick(values[: len(out)], values[width - covered :], out=out)


def by_blocks(pick: np.ufunc, out: Floats, values: Floats, width: int) -> None:
    """Van Herk's algorithm: a window is a suffix of one block and a prefix of the next."""
    for start in range(0, len(out), width):
        result = out[start : start + width]
        result[:] = pick.accumulate(values[start : start + width][::-1])[::-1][: len(result)]
        pick(result, pick.accumulate(values[start + width - 1 :][: len(result)]), out=result)


def by_two_reads(
    pick: np.ufunc, out: Floats, values: Floats, first: Ints, stop: Ints, width: int
) -> None:
    """No window is narrower than `width` or over twice as wide, so two of that width cover each."""
    origin, end = int(first[0]), int(stop[-1])
    even = np.empty(end)  # by the sample at which each starts
    slide(pick, even[origin : end - width + 1], values[origin:end], width)
    pick(even.take(first, mode="wrap"), even.take(stop - width, mode="wrap"), out=out)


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
