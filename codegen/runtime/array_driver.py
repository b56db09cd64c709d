"""The NumPy path from input to answer: check, evaluate a tile at a time, keep or reduce."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from stlc.codegen.runtime.clock import threshold
from stlc.codegen.runtime.spans import demand
from stlc.codegen.runtime.state import Edges, Ints
from stlc.logic.inputs import Floats

# The generated part of the module defines these.
READS: Ints
evaluate: Callable[..., None]


def sweep(
    signals: tuple[Floats, ...],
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
        for values, limit in zip(signals, limits, strict=True):
            own = values[trace * length : (trace + 1) * length]
            if len(own) and not -limit <= own.min() <= own.max() <= limit:
                return trace
        best = bounds[0] if sign > 0 else bounds[1]
        for start in range(lo, hi, tile):
            stop, base = min(start + tile, hi), max(start - before, 0)
            view = edges[:, :, base : stop + after]
            demand(READS, view, state, slot, start - base, stop - base)
            with np.errstate(all="ignore"):  # a table's padding may hold anything
                evaluate(signals, trace * length + base, work, view, state)
            results = work[row, start - base : stop - base]
            if sign:
                best = max(best, results.max()) if sign > 0 else min(best, results.min())
            else:
                results[np.abs(results) <= bounds[2]] = 0.0
                out[trace, start - lo : stop - lo] = results
        if sign:
            out[trace, 0] = 0.0 if abs(best) <= bounds[2] else best
    return -1


def load_sweep() -> Any:
    return sweep


def find_edges(out: Edges, stamps: Floats, bound: float, inclusive: bool, epsilon: float) -> None:
    """For each sample, how many samples on the edge of its window lies."""
    reached = 0
    for start in range(0, len(stamps), 1 << 16):
        now = stamps[start : start + (1 << 16)]
        last = threshold(now, np.maximum(abs(now), abs(now + bound)), bound, inclusive, epsilon)
        found = stamps[reached:].searchsorted(last, "right" if inclusive else "left") + reached
        found = np.maximum.accumulate(found)
        out[start : start + len(now)] = found - np.arange(start, start + len(now))
        reached = found[-1]
