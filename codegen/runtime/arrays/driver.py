"""The NumPy path from input to answer: check, evaluate a tile at a time, keep or reduce."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from stlc.logic.inputs import Floats

from ..backend import Call
from ..clock import moving_edges
from ..layout import Layout
from ..program import MAX, NOW, Edge, Program, Target
from .edges import place_edge
from .state import End, Step, Tile, TileWindow

NOTHING = slice(0, 0)
UNREAD = np.empty(0)  # in place of an input that only another formula of the module reads
JUST_NOW = TileWindow(0, 1, 0)


class ArrayBackend:
    """`evaluate` is the formula's own code."""

    tile = 16384
    is_compiled = False

    def __init__(self, evaluate: Callable[[Tile], None]) -> None:
        self.evaluate = evaluate

    def is_ready(self) -> bool:
        return True

    def workspace(self, program: Program, target: Target, layout: Layout) -> ArrayWorkspace:
        return ArrayWorkspace(program, target, layout, self.evaluate)


class ArrayWorkspace:
    def __init__(
        self, program: Program, target: Target, layout: Layout, evaluate: Callable[[Tile], None]
    ) -> None:
        self.program, self.target, self.layout, self.evaluate = program, target, layout, evaluate
        self.rows = list(np.empty((program.rows, layout.row_length)))
        self.extents = layout.tiles.tolist()
        self.edges = moving_edges(layout.windows)
        self.samples = np.arange(layout.capacity if self.edges else 0)
        self.placed_tile = -1
        self.steps: list[Step] = []

    def stop(self) -> None:
        """Python hears Ctrl-C between any two array operations."""

    def sweep(self, call: Call, traces: range, tiles: range) -> int | None:
        length = self.layout.length
        for trace in traces:
            signals = {k: v[trace * length : (trace + 1) * length] for k, v in call.signals.items()}
            with np.errstate(all="ignore"):  # a table's padding may hold anything
                if not self.sweep_trace(call, signals, call.out[trace], tiles):
                    return trace
        return None

    def sweep_trace(
        self, call: Call, signals: dict[int, Floats], out: Floats, tiles: range
    ) -> bool:
        """Returns whether the trace is usable. It is checked just ahead of its use."""
        layout, checked = self.layout, 0
        alpha, beta = call.limits
        for number in tiles:
            if alpha >= beta:
                break
            start, stop, base, top = self.extents[number]
            if not self.is_usable(signals, checked, top):
                return False
            checked = max(checked, top)
            inputs = [signals.get(k, UNREAD)[base:top] for k in range(len(self.program.inputs))]
            self.evaluate(Tile(inputs, self.rows, self.steps_of(call, number), top - base))
            results = self.rows[layout.result.row][start - base : stop - base]
            if layout.side is None:
                kept = out[start - layout.samples.start : stop - layout.samples.start]
                np.abs(results, out=kept)
                is_zero = kept <= call.blur
                kept[:] = results
                if is_zero.any():
                    np.copyto(kept, 0.0, where=is_zero)
            elif layout.side == MAX:
                alpha = max(alpha, results.max())
            else:
                beta = min(beta, results.min())
        if layout.side is not None:
            out[0] = alpha if layout.side == MAX else beta
        return self.is_usable(signals, checked, layout.length)

    def is_usable(self, signals: dict[int, Floats], lo: int, hi: int) -> bool:
        return lo >= hi or all(
            -largest <= signals[k][lo:hi].min() <= signals[k][lo:hi].max() <= largest
            for k, largest in self.target.largest.items()
        )

    def steps_of(self, call: Call, number: int) -> list[Step]:
        if number != self.placed_tile:
            start, stop, base, top = self.extents[number]
            windows = self.windows_of(call, base, top)
            needs = self.demand(windows, slice(start - base, stop - base))
            self.steps = [
                Step(needs.get(slot, NOTHING), JUST_NOW if k == NOW else windows[k], width)
                for slot, (k, width) in enumerate(
                    zip(self.program.slots, self.layout.widths, strict=True)
                )
            ]
            self.placed_tile = number
        return self.steps

    def windows_of(self, call: Call, base: int, top: int) -> list[TileWindow]:
        axis, placed = call.axis, {}
        for edge in self.edges:
            assert axis.stamps is not None
            samples = self.samples[: top - base]
            placed[edge] = place_edge(edge, axis.stamps[base:top], axis.epsilon, samples)

        def end_of(end: Edge | int) -> End:
            return placed[end] if isinstance(end, Edge) else end

        return [
            TileWindow(end_of(window.start), end_of(window.stop), min(window.limit, top) - base)
            for window in self.layout.windows
        ]

    def demand(self, windows: list[TileWindow], samples: slice) -> dict[int, slice]:
        """Ask for some samples of the result, and pass the need on to all that it reads."""
        needs = {self.layout.result.slot: samples}
        for reader, source, window in self.program.reads:
            if reader in needs:
                need = needs[reader] if window == NOW else windows[window].reach_of(needs[reader])
                if need.start < need.stop:
                    known = needs.get(source, need)
                    needs[source] = slice(min(known.start, need.start), max(known.stop, need.stop))
        return needs
