"""Fitting a program to a time axis: what to compute, in which tiles, with how much memory."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from stlc.codegen.runtime.clock import Interval, Run, empty_window, run_lengths, window_edges
from stlc.codegen.runtime.spans import span
from stlc.codegen.runtime.state import (
    FIRST,
    HEAP,
    LIMIT,
    OPERAND,
    REDUCING,
    RUN,
    SHIFT,
    SIGNAL,
    WIDTH,
    Edges,
    Ints,
)
from stlc.logic.inputs import Axis, Floats, too_short


class Program(NamedTuple):
    """What the compiler worked out. Slots from `steps` on are operators inside freezes."""

    inputs: tuple[str, ...]
    derived: dict[int, Callable[[dict[str, Floats]], Floats]]
    intervals: tuple[Interval, ...]
    runs: tuple[Run, ...]
    reads: Ints
    steps: int
    slots: int
    rows: int
    tile: int
    compiled: bool
    load_sweep: Callable[[], Callable[..., int]]
    find_edges: Callable[..., None]


class Target(NamedTuple):
    """Where a formula's value ends up. If it is the `sign` (1 max, -1 min) of a step over an
    interval, `operand` has that step's slot and row, and the interval."""

    slot: int
    row: int
    run: int
    sign: int = 1
    operand: tuple[int, int, int] | None = None


class Layout(NamedTuple):
    """`job` is (length, lo, hi, tile, before, after, slot, row, sign); sign 0 keeps each sample."""

    edges: Edges
    state: Ints
    job: tuple[int, ...]
    buffers: tuple[int, int]
    effort: float
    notes: list[str]


def lay_out(program: Program, target: Target, axis: Axis, horizon: float, part: Any) -> Layout:
    """`part` is FIRST, SIGNAL, OPERAND or a range of samples."""
    length, intervals = axis.length, program.intervals
    edges = window_edges(intervals, axis, program.find_edges)
    runs = run_lengths(program.runs, axis)
    if not runs[target.run]:
        raise too_short(axis, horizon, any(run.dropped for run in program.runs))
    state = np.zeros((RUN + 1, max(program.slots, len(intervals), 4)), np.int64)
    state[LIMIT, : len(intervals)] = [length if w.run is None else runs[w.run] for w in intervals]

    slot, row, sign = target.slot, target.row, target.sign if part == FIRST else 0
    lo, hi = (0, runs[target.run]) if part == SIGNAL else (0, 1) if isinstance(part, str) else part
    looked_at = []
    if part in (FIRST, OPERAND) and target.operand:
        slot, row, number = target.operand
        lo, hi = map(int, span((edges[number], state[LIMIT, number]), 0))
        hi = max(lo, hi)
        looked_at.append((number, 0, 1))

    distinct = edges if edges.strides[2] else edges[:, :, :1]
    nearest = distinct[:, 0].min(axis=1).tolist()
    farthest = (distinct[:, 1].max(axis=1) - 1).tolist()
    reads = program.reads.tolist()
    margins = {slot: (0, 0)}  # for each slot, how far from a tile it may be needed
    for reader, source, number in reads:
        if reader in margins:
            back, ahead = margins[reader]
            if number >= 0:
                looked_at.append((number, max(lo + back, 0), min(hi + ahead, length)))
                back, ahead = back + nearest[number], ahead + farthest[number]
            known = margins.get(source, (back, ahead))
            margins[source] = min(known[0], back), max(known[1], ahead)
    after = min(max(ahead for _, ahead in margins.values()), length)
    before = min(-min(back for back, _ in margins.values()), length)
    if any(n >= 0 and intervals[n].run is not None for reader, _, n in reads if reader in margins):
        before = after = length  # limits count from the trace's first sample

    sizes = [max(min(b - a + 1, length), 1) for a, b in zip(nearest, farthest, strict=True)]
    state[SHIFT, : len(sizes)] = [max(size.bit_length() - 2, 0) & ~1 for size in sizes]
    effort = float(max(hi - lo, 1)) * _widths(program, reads, sizes, state[WIDTH])
    tile = _tile(program, length, before + after, hi - lo)
    capacity = min(length, tile + before + after)
    state[RUN, HEAP], state[RUN, REDUCING] = 1 << capacity.bit_length(), sign
    job = (length, lo, hi, tile, before, after, slot, row, sign)
    buffers = program.rows, capacity + 72 - capacity % 64  # so that rows do not alias in cache
    notes = _notes(intervals, edges, axis, looked_at) if part in (FIRST, SIGNAL) else []
    return Layout(edges, state, job, buffers, effort + length, notes)


def _widths(program: Program, reads: list[list[int]], sizes: list[int], widths: Ints) -> float:
    """Fill in how wide each operator's table is. Returns the most work that one sample takes."""
    work = [1.0] * program.slots
    for reader, source, number in reversed(reads):
        size = sizes[number] if number >= 0 and reader >= program.steps else 1
        widths[reader] = max(
            widths[reader], size + (widths[source] if source >= program.steps else 0)
        )
        work[reader] = max(work[reader], size * (work[source] if source >= program.steps else 1))
    return sum(work[: program.steps])


def _tile(program: Program, length: int, overlap: int, wanted: int) -> int:
    """Long enough that the overlap is little, unless that takes over three arrays of memory."""
    affordable = max(3 * length, 1 << 22) // program.rows - overlap
    tile = max(program.tile, min(8 * overlap, max(affordable, overlap // 2)))
    return max(min(tile, wanted), 1)


def _notes(
    intervals: tuple[Interval, ...], edges: Edges, axis: Axis, looked_at: list[tuple[int, int, int]]
) -> list[str]:
    notes = {}
    for number, lo, hi in dict.fromkeys(looked_at):
        text = intervals[number].text
        if text and lo < hi and (sample := empty_window(edges[number], lo, hi)) is not None:
            notes[text] = f"the window {text} holds no sample as seen from {axis.place(sample)}"
    return list(notes.values())
