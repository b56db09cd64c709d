"""Working through the tiles of a layout, on one thread or on several with the same result.

The tiles do not depend on the number of threads, and no tile's values depend on another's.
"""

from __future__ import annotations

import functools

import numpy as np

from stlc.errors import TraceError
from stlc.logic.inputs import check_values

from .backend import Backend, Call, Workspace
from .layout import MOST_ARRAYS, SMALL_MEMORY, Layout
from .program import MAX, Program, Target
from .threads import THIS_THREAD, share_out, thread_count
from .verdicts import Limits

WORTH_SHARING = 1e6  # effort that pays for starting threads
LONG_RUN = 5e7  # effort that may last long enough for someone to press Ctrl-C
SHARE_SAMPLES = 1 << 16  # a thread takes about this many at a time
SHARES_PER_THREAD = 4
ONE_TRACE = range(1)
KEPT_MEMORY = 1 << 15  # a workspace of up to this many values is kept for the next call


class Sweeper:
    def __init__(self, program: Program, target: Target, backend: Backend, layout: Layout) -> None:
        self.program, self.target, self.backend, self.layout = program, target, backend, layout
        self.tiles = range(len(layout.tiles))
        self.memory = (program.rows + 1) * layout.row_length
        self.shares = self.cut_shares()
        self.is_brief = len(self.shares) == 1 and layout.effort < WORTH_SHARING
        self.idle: list[Workspace] = []

    def cut_shares(self) -> list[range]:
        """Runs of tiles. Searches differ too much in cost to be handed out several at once."""
        layout = self.layout
        if len(self.tiles) <= 1 or not self.backend.is_compiled:
            return [self.tiles]
        count = max(SHARE_SAMPLES * len(self.tiles) // len(layout.samples), 1)
        if self.program.has_freezes and layout.side is None:
            count = 1
        return [self.tiles[start : start + count] for start in self.tiles[::count]]

    def threads_for(self, traces: int, pieces: int) -> int:
        """How many other threads to use; with none, the work is done on this one."""
        effort = traces * self.layout.effort
        if not self.backend.is_compiled or effort < WORTH_SHARING:
            return 0
        room = max(MOST_ARRAYS * traces * self.layout.length, SMALL_MEMORY) // self.memory
        threads = min(thread_count(), pieces, room)
        if threads > 1:
            return threads
        return 1 if effort > LONG_RUN else 0

    def one_trace(self, call: Call) -> None:
        try:
            if self.is_brief:
                self.sweep(call, ONE_TRACE, self.tiles)
            elif self.layout.side is not None and len(self.shares) > 1:
                self.reduce_shares(call)
            else:
                threads = self.threads_for(1, len(self.shares))
                share_out(functools.partial(self.sweep, call, ONE_TRACE), self.shares, threads)
        finally:
            self.tidy()

    def many_traces(self, call: Call) -> None:
        traces = range(len(call.out))
        threads = self.threads_for(len(traces), len(traces))
        size = max(len(traces) // (SHARES_PER_THREAD * max(threads, 1)), 1)
        groups = [traces[start : start + size] for start in traces[::size]]
        try:
            share_out(lambda some: self.sweep(call, some, self.tiles, True), groups, threads)
        finally:
            self.tidy()

    def reduce_shares(self, call: Call) -> None:
        """The first share's extreme lets searches skip most of the others.

        They all start from that and not from each other's, which would make the order in which
        threads finish decide what is skipped, and so the last bit of the result.
        """
        is_max = self.layout.side == MAX
        found: list[float] = []
        limits = call.limits

        def tightened(value: float) -> Limits:
            return Limits(value, limits.beta) if is_max else Limits(limits.alpha, value)

        def reduce(tiles: range) -> None:
            nonlocal limits
            out = np.empty((1, 1))
            self.sweep(call._replace(out=out, limits=limits), ONE_TRACE, tiles)
            found.append(float(out[0, 0]))
            better = tightened(found[-1])
            if tiles.start == 0 or better.alpha >= better.beta:  # the second settles it for all
                limits = better

        first, *others = self.shares
        share_out(reduce, [first], self.threads_for(1, 1))
        share_out(reduce, others, self.threads_for(1, len(others)))
        call.out[0, 0] = max(found) if is_max else min(found)

    def sweep(self, call: Call, traces: range, tiles: range, is_batch: bool = False) -> None:
        try:
            workspace = self.idle.pop()
        except IndexError:
            workspace = self.backend.workspace(self.program, self.target, self.layout)
        crew = THIS_THREAD.crew
        if crew:
            crew.watch(workspace.stop)
        faulty = workspace.sweep(call, traces, tiles)
        if crew:
            crew.unwatch()
        self.idle.append(workspace)
        if faulty is not None:
            self.refuse(call, faulty, f"trace {faulty}: " if is_batch else "")

    def refuse(self, call: Call, trace: int, prefix: str) -> None:
        samples = slice(trace * self.layout.length, (trace + 1) * self.layout.length)
        try:
            for number, largest in self.target.largest.items():
                name = self.program.inputs[number]
                check_values(call.signals[number][samples], name, largest, call.axis)
        except TraceError as error:
            raise TraceError(f"{prefix}{error}") from None
        raise TraceError(f"{prefix}a signal changed while it was being read")

    def tidy(self) -> None:
        if self.memory > KEPT_MEMORY:
            self.idle.clear()
