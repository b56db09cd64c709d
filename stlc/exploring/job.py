"""What a worker does: simulate points and judge their traces."""

from __future__ import annotations

import contextlib
import copy
import functools
import math
import pickle
import time
import uuid
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stlc.codegen.runtime.layout import Part
from stlc.codegen.runtime.linear import undecided
from stlc.codegen.runtime.threads import on_one_core
from stlc.errors import Error, TooShortError, TraceError
from stlc.logic.columns import read_columns
from stlc.logic.inputs import Floats, entry, names_in
from stlc.logic.kinds import kinds_of
from stlc.logic.terms import TIME
from stlc.models.protocol import Model, SimulationError
from stlc.monitor import Monitor
from stlc.support.workers import Finished


class Outcome(NamedTuple):
    """`satisfied` is `None` for a point that failed. `path` is its trajectory, if asked for."""

    robustness: float
    satisfied: bool | None
    fault: str = ""
    path: Floats | None = None


class Job:
    """Sent to another process, it is unpacked there once, however many chunks follow."""

    def __init__(
        self,
        model: Model,
        monitor: Monitor,
        dt: float | None,
        keeps_paths: bool,
        part: Part | range = Part.FIRST,
    ) -> None:
        self.model, self.monitor, self.dt, self.keeps_paths = model, monitor, dt, keeps_paths
        self.variables = tuple(sorted(monitor.formula.variables))
        self.part, self.kinds = part, kinds_of(monitor.formula)
        self.shares_cores = False  # with other workers, so that monitors must not start threads

    def rehearse(self, length: int) -> None:
        """Give the errors and warnings that the time axis causes here, and not in every worker."""
        ones = dict.fromkeys((*self.variables, TIME), np.ones(length))
        try:
            self.monitor.evaluator.judge(ones, None, self.dt)
        except TooShortError as error:
            raise Error(f"{error}, or simulate for longer (--until)") from None
        except TraceError:  # such as log(x - 1): that is no fault of the model's own values
            pass
        self.part = range(1)  # the same sample, asked for in a way that gives no warnings

    def __call__(self, points: Sequence[Sequence[float]]) -> Finished[Outcome]:
        with on_one_core() if self.shares_cores else contextlib.nullcontext():
            return self._run(points)

    def _run(self, points: Sequence[Sequence[float]]) -> Finished[Outcome]:
        """The outcomes, and the seconds that a point takes, leaving out loading the model."""
        traces, started = [], 0.0
        for point in points:  # all of them first, as taking turns with the monitor is slower
            started = time.perf_counter()
            traces.append(self._simulate(point))
        halfway = time.perf_counter()
        outcomes = [self._judge(trace) if isinstance(trace, dict) else trace for trace in traces]
        judging = (time.perf_counter() - halfway) / len(points)
        return Finished(outcomes, halfway - started + judging)

    def _simulate(self, point: Sequence[float]) -> dict[str, ArrayLike] | Outcome:
        try:
            trace = self.model.simulate(point)
        except SimulationError as error:
            return Outcome(math.nan, None, str(error))
        # A missing signal is no fault of this point, so it ends the run.
        known = names_in(trace)
        names = list(self.variables or known[:1])  # with no signal, any column gives the length
        if self.dt is None or TIME in known:
            names.append(TIME)
        return {name: copy.copy(entry(trace, name)) for name in names}  # a model may reuse arrays

    def _judge(self, trace: dict[str, ArrayLike]) -> Outcome:
        dt = None if TIME in trace else self.dt
        try:
            robustness, satisfied, bounds = self.monitor.evaluator.judge(trace, None, dt, self.part)
            if satisfied is None:
                raise undecided(bounds)
        except TraceError as error:
            return Outcome(math.nan, None, str(error))
        path = (
            np.array(read_columns(trace, self.variables, self.kinds).values)
            if self.keeps_paths
            else None
        )
        return Outcome(robustness, satisfied, "", path)

    @functools.cached_property
    def parcel(self) -> tuple[str, bytes]:
        import cloudpickle

        contents = (self.model, self.monitor, self.dt, self.keeps_paths, self.part)
        return uuid.uuid4().hex, cloudpickle.dumps(contents)

    def __reduce__(self) -> tuple[object, ...]:
        return functools.partial, (_run_parcel, *self.parcel)


def _run_parcel(name: str, contents: bytes, points: Sequence[Sequence[float]]) -> Finished[Outcome]:
    return _unpack(name, contents)(points)


@functools.lru_cache(maxsize=4)
def _unpack(name: str, contents: bytes) -> Job:
    job = Job(*pickle.loads(contents))
    job.shares_cores = True
    return job
