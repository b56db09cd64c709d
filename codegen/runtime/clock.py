"""Time to sample counts: where each window starts and stops, and which samples have a value."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from stlc.codegen.runtime.jit import kernel
from stlc.codegen.runtime.state import Edges
from stlc.logic.inputs import Axis, Floats, check_order


class Edge(NamedTuple):
    """The first sample at (or, if `inclusive`, past) this much time from now."""

    bound: float
    inclusive: bool


class Interval(NamedTuple):
    """Each end is an `Edge` or a fixed number of samples. One that can be empty has a `text`."""

    start: Edge | int
    stop: Edge | int
    run: int | None = None
    text: str = ""


class Run(NamedTuple):
    """The leading samples that have a value: those of the shortest of some earlier runs, but
    not within `horizon` of the trace's end or `upper` of that run's, less `dropped`."""

    operands: tuple[int, ...]
    horizon: float
    upper: float
    dropped: int


@kernel
def threshold(stamp: Any, size: Any, bound: float, inclusive: bool, epsilon: float) -> Any:
    """`stamp + bound`, widened by 1e-9 of the bound and by 4 units in the last place of `size`."""
    spread = size * 4503599627370497.0  # 2**52 + 1; the next line leaves the leading power of two
    slack = 1e-9 * abs(bound) + 4 * epsilon * (spread - spread * 0.9999999999999999)
    return stamp + (bound + slack if inclusive else bound - slack)


def steps_to(edge: Edge, step: float, slack: float, length: int) -> int:
    """The offset of an edge on an even grid."""
    slack += 1e-9 * abs(edge.bound)
    steps = (edge.bound + slack if edge.inclusive else edge.bound - slack) / step
    steps = max(-length - 1, min(steps, length))
    return math.floor(steps) + 1 if edge.inclusive else math.ceil(steps)


def edge_at(axis: Axis, sample: int, edge: Edge) -> int:
    if axis.stamps is None:
        return max(sample + steps_to(edge, axis.step, 0.0, axis.length), 0)
    stamp, bound = axis.stamp(sample), max(edge.bound, -1e291)
    last = threshold(
        stamp, max(abs(stamp), abs(stamp + bound)), bound, edge.inclusive, axis.epsilon
    )
    return int(axis.stamps.searchsorted(last, "right" if edge.inclusive else "left"))


def run_lengths(runs: tuple[Run, ...], axis: Axis) -> list[int]:
    lengths: list[int] = []
    for run in runs:
        length = min((lengths[k] for k in run.operands), default=axis.length)
        if run.upper < math.inf and length < axis.length:
            length = min(length, edge_at(axis, length, Edge(-run.upper, False)))
        if run.horizon:
            length = min(length, edge_at(axis, axis.length - 1, Edge(-run.horizon, True)))
        lengths.append(max(length - run.dropped, 0))
    return lengths


def unevenness(stamps: Floats, step: float) -> float:
    """How far the time between two samples can be from a whole number of steps."""
    ramp = np.arange(min(len(stamps), 16384), dtype=np.float64) * step
    buffer, low, high = np.empty_like(ramp), math.inf, -math.inf
    for start in range(0, len(stamps), len(ramp)):
        piece = stamps[start : start + len(ramp)]
        drift = np.subtract(piece, ramp[: len(piece)], out=buffer[: len(piece)])
        least, most = float(drift.min()) - start * step, float(drift.max()) - start * step
        low, high = min(low, least), max(high, most)
        if not (most - least < step / 4 and high - low < step / 4):  # NaN ends up here too
            return math.inf
    return high - low


def even_offsets(ends: set[Edge], axis: Axis) -> dict[Edge, int] | None:
    """Each edge as a fixed number of samples, if it is the same one throughout the trace."""
    step, least, most = axis.step, 0.0, 0.0
    if axis.stamps is not None:
        first, last = axis.stamp(0), axis.stamp(-1)
        step = (last - first) / max(axis.length - 1, 1)
        if not 0 < step < 1e280 or (jitter := unevenness(axis.stamps, step)) == math.inf:
            return None
        small, large = sorted((abs(first), abs(last)))
        least = threshold(0.0, small if first * last > 0 else 0.0, 0.0, True, axis.epsilon) - jitter
        most = threshold(0.0, large, 0.0, True, axis.epsilon) + jitter
    offsets = {edge: steps_to(edge, step, least, axis.length) for edge in ends}
    if any(offsets[edge] != steps_to(edge, step, most, axis.length) for edge in ends):
        return None
    return offsets


def window_edges(
    intervals: tuple[Interval, ...], axis: Axis, find_edges: Callable[..., None]
) -> Edges:
    """Offsets by window, end and sample. On even time the last axis has stride 0."""
    length = axis.length
    ends = [end for interval in intervals for end in interval[:2]]
    timed = {end for end in ends if isinstance(end, Edge) and math.isfinite(end.bound)}
    offsets = even_offsets(timed, axis)
    if offsets is None:
        check_order(axis)
    rows = np.zeros((len(ends), length if offsets is None and timed else 1), np.int32)
    for k, end in enumerate(ends):
        if not isinstance(end, Edge):
            if end:
                rows[k] = end
        elif end not in timed:
            rows[k] = length if end.bound > 0 else -length
        else:
            if offsets is not None:
                rows[k] = offsets[end]
            elif ends.index(end) < k:
                rows[k] = rows[ends.index(end)]
            else:
                bound = max(-1e291, min(end.bound, 1e291))
                find_edges(rows[k], axis.stamps, bound, end.inclusive, axis.epsilon)
            # Stamps that are equal within rounding do not turn a window around.
            if end.bound > 0 and not end.inclusive:
                np.maximum(rows[k], 0, out=rows[k])
            elif end.bound < 0 and end.inclusive:
                np.minimum(rows[k], 1, out=rows[k])
    return np.broadcast_to(rows.reshape(-1, 2, rows.shape[1]), (len(intervals), 2, length))


def empty_window(edges: Edges, lo: int, hi: int) -> int | None:
    """A sample in lo to hi whose window falls between two samples, or off the trace for all."""
    length = edges.shape[1]
    if lo + edges[0, lo] >= length:
        return lo
    if hi - 1 + edges[1, hi - 1] <= 0:
        return hi - 1
    starts, stops = edges[:, lo : hi if edges.strides[1] else lo + 1]
    gaps = np.flatnonzero(starts >= stops)
    if edges.strides[1]:
        gaps = gaps[(lo + gaps + starts[gaps] < length) & (lo + gaps + stops[gaps] > 0)]
    return lo + int(gaps[0]) if len(gaps) else None
