"""From a trace to an answer: the part of a monitor that is the same for every formula."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from stlc.codegen.runtime.layout import Layout, Program, Target, lay_out
from stlc.codegen.runtime.state import BLUR, FIRST, INF, SIGNAL, TINY
from stlc.codegen.runtime.threads import WORKER, share
from stlc.errors import TraceError
from stlc.logic.inputs import (
    Axis,
    Floats,
    as_floats,
    check_values,
    entry,
    read_axis,
    read_signals,
)

NOTHING = np.empty(0)
MANY_INPUTS = 32  # past this, inputs travel as one 2-D array, since Numba's tuples are short
SHARED_BATCH = 400_000  # samples in a batch that make it worth starting threads
LONG_RUN = 5e7  # work that may last long enough for someone to press Ctrl-C


class Requirement:
    """One formula of the module. `limits` has the largest size allowed for each input it reads."""

    def __init__(
        self,
        program: Program,
        target: Target,
        variables: tuple[str, ...],
        horizon: float,
        limits: dict[int, float],
    ) -> None:
        self.variables, self.horizon = variables, horizon
        self._program, self._target, self._limits = program, target, limits
        self._limit_array = np.array([limits.get(k, INF) for k in range(len(program.inputs) or 1)])
        plain = [k for k in limits if k not in program.derived]
        self._places = {program.inputs[k]: k for k in plain}
        self._derived = [k for k in limits if k in program.derived]
        self._layouts: dict[object, Layout] = {}

    def robustness(self, trace: Any, *, time: Any = None, dt: float | None = None) -> float:
        return float(self._values(trace, time, dt, FIRST)[1][0])

    def satisfied(self, trace: Any, *, time: Any = None, dt: float | None = None) -> bool:
        return bool(self._values(trace, time, dt, FIRST, -TINY, 0.0, 0.0)[1][0] >= 0)

    def signal(self, trace: Any, *, time: Any = None, dt: float | None = None) -> Floats:
        return self._values(trace, time, dt, SIGNAL)[1]

    def batch(self, traces: Any, *, time: Any = None, dt: float | None = None) -> Floats:
        fields = getattr(getattr(traces, "dtype", None), "names", None)
        if fields or hasattr(traces, "keys") or hasattr(traces, "columns"):
            return self._block(traces, time, dt)
        traces = list(traces)
        results = np.empty(len(traces))
        if not traces:
            return results
        layout = self._each(traces[:1], 0, time, dt, results)
        size = max((1 << 17) // layout.job[0], 1)  # so that a group stays in cache

        def task(lo: int, hi: int) -> None:
            for start in range(lo + 1, hi + 1, size):
                group = traces[start : min(start + size, hi + 1)]
                try:
                    block = {name: stacked(group, name) for name in self.variables}
                    stamps = stacked(group, "time") if time is None and dt is None else time
                    results[start : start + len(group)] = self._block(block, stamps, dt)
                except Exception:  # one at a time, each gets its own axis or its own message
                    self._each(group, start, time, dt, results)

        share(task, len(traces) - 1, self._is_long(layout, len(traces) - 1))
        return results

    def _values(
        self,
        trace: Any,
        time: Any,
        dt: Any,
        part: Any,
        alpha: float = -INF,
        beta: float = INF,
        blur: float = BLUR,
    ) -> tuple[Layout, Floats]:
        """Values at or below `alpha`, or at or above `beta`, are only known to be so."""
        columns = read_signals(trace, self.variables)
        axis = read_axis(trace, time, dt, len(columns[0]) if columns else None)
        layout = self._layout(axis, part)
        return layout, self._sweep(columns, axis, layout, None, (alpha, beta, blur))[0]

    def _block(self, traces: Any, time: Any, dt: Any) -> Floats:
        if not self.variables:
            raise TraceError("the formula reads no signal, so pass the traces as a list")
        columns = read_signals(traces, self.variables, 2)
        if time is None and dt is None:
            time = entry(traces, "time")
        if np.ndim(time) == 2:
            time = np.asarray(time)
            if (time != time[:1]).any():
                raise TraceError("2-D traces share one time axis; pass others as a list")
            time = time[0]
        count, length = columns[0].shape
        axis = read_axis(traces, time, dt, length)
        flat = [column.reshape(-1) for column in columns]
        return self._sweep(flat, axis, self._layout(axis, FIRST), count, (-INF, INF, BLUR))[:, 0]

    def _each(self, traces: list[Any], start: int, time: Any, dt: Any, results: Floats) -> Layout:
        for k, trace in enumerate(traces, start):
            try:
                layout, (results[k],) = self._values(trace, time, dt, FIRST)
            except TraceError as error:
                raise TraceError(f"trace {k}: {error}") from None
        return layout

    def _is_long(self, layout: Layout, count: int) -> bool:
        is_big_batch = count > 1 and count * layout.job[0] > SHARED_BATCH
        return self._program.compiled and (is_big_batch or count * layout.effort > LONG_RUN)

    def _layout(self, axis: Axis, part: Any) -> Layout:
        if axis.stamps is not None and axis.length > 8192:
            layout = lay_out(self._program, self._target, axis, self.horizon, part)
        else:
            stamps = None if axis.stamps is None else axis.stamps.tobytes()
            key = (part, axis.length, axis.step, axis.epsilon, stamps)
            known = self._layouts.get(key)
            layout = known or lay_out(self._program, self._target, axis, self.horizon, part)
            if not known:
                if len(self._layouts) >= 32:
                    self._layouts.clear()
                self._layouts[key] = layout
        for note in layout.notes:
            warnings.warn(note, stacklevel=5)
        return layout

    def _inputs(self, columns: list[Floats], axis: Axis, count: int) -> list[Floats]:
        signals = [NOTHING] * len(self._limit_array)
        named = dict(zip(self.variables, columns, strict=True))
        if "time" in self._places:
            named["time"] = axis.times() if count == 1 else np.tile(axis.times(), count)
        for name, k in self._places.items():
            signals[k] = named[name]
        for k in self._derived:
            with np.errstate(all="ignore"):
                signals[k] = as_floats(self._program.derived[k](named), self._program.inputs[k])
        return signals

    def _sweep(
        self,
        columns: list[Floats],
        axis: Axis,
        layout: Layout,
        batch: int | None,
        bounds: tuple[float, float, float],
    ) -> Floats:
        program, count = self._program, 1 if batch is None else batch
        signals = self._inputs(columns, axis, count)
        packed: Any = tuple(signals)
        if program.compiled and len(signals) > MANY_INPUTS:
            packed = np.stack([s if len(s) else np.zeros(count * axis.length) for s in signals])
        length, lo, hi, *_, sign = layout.job
        out = np.empty((count, 1 if sign else hi - lo))
        sweep = program.load_sweep()

        def task(first: int, stop: int) -> None:
            work, state = np.empty(layout.buffers), layout.state.copy()
            if hasattr(WORKER, "crew"):
                WORKER.crew.watch(state)
            job = (first, stop, *layout.job)
            failed = sweep(packed, self._limit_array, work, layout.edges, state, job, bounds, out)
            for k, limit in self._limits.items() if failed >= 0 else ():
                values = signals[k][failed * length : (failed + 1) * length]
                try:
                    check_values(values, program.inputs[k], limit, axis)
                except TraceError as error:
                    where = "" if batch is None else f"trace {failed}: "
                    raise TraceError(f"{where}{error}") from None

        share(task, count, self._is_long(layout, count))
        return out


def stacked(traces: list[Any], name: str) -> Any:
    """One entry of many traces as a 2-D array, if they are plainly alike."""
    columns = [trace[name] for trace in traces]
    if len(columns) == 1:
        return np.asanyarray(columns[0])[None]
    if name == "time" and all(column is columns[0] for column in columns):
        return columns[0]
    kinds, lengths = set(map(type, columns)), set(map(len, columns))
    precisions = {getattr(column, "dtype", None) for column in columns} if name == "time" else {0}
    if len(kinds) + len(lengths) + len(precisions) > 3 or np.ma.MaskedArray in kinds:
        raise TypeError(name)
    return np.concatenate(columns).reshape(len(columns), *np.shape(columns[0]))
