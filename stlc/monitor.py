"""`compile`: run the pipeline, load the module, and choose a back end for each call."""

from __future__ import annotations

import functools
import math
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal

from stlc import loader
from stlc.codegen.runtime.state import BLUR, FIRST, SIGNAL
from stlc.errors import Error, TraceError
from stlc.logic.formula import Formula
from stlc.logic.inputs import Floats, entry, read_axis
from stlc.logic.interpreter import End
from stlc.logic.linear import Scale
from stlc.logic.numbers import Real
from stlc.passes import run_pipeline
from stlc.syntax.spec import Spec, as_spec

if TYPE_CHECKING:
    from stlc.codegen.plan.planner import Backend, Plan
    from stlc.explaining.explanation import Explanation

Choice = Literal["auto", "numpy", "numba"]
OPTIONS = {
    "backend": ("auto", "numpy", "numba"),
    "scale": ("distance", "raw"),
    "end": ("strict", "truncate"),
}
CACHED_LOAD_SECONDS = 0.6


class Monitor:
    """A compiled formula. Make one with `stlc.compile`.

    A trace is indexed by name and gives 1-D arrays. Time is its `time` entry, or `time=stamps`,
    or `dt=step`. A monitor can be shared between threads, and pickled.
    """

    def __init__(
        self, spec: Spec, backend: Choice, scale: Scale, end: End, pinned: tuple[str, ...] = ()
    ) -> None:
        check_options(backend=backend, scale=scale, end=end)
        self.formula: Formula = spec.formula
        self.backend, self.scale, self.end = backend, scale, end
        self._spec, self._pinned = spec, pinned
        self._plans: dict[Backend, Plan] = {}
        self._sources: dict[Backend, str] = {}
        self._loaded: dict[Backend, Any] = {}
        self._estimates: dict[tuple[int, float, int], float] = {}
        self._numpy_seconds = 0.0
        self._probes: dict[Formula, Monitor] = {}  # monitors of subformulas, for explanations
        self._settled = backend != "auto"
        self._current: Backend = "numpy" if backend == "auto" else backend
        self._source(self._current)

    @property
    def source(self) -> str:
        """The text of a module that needs no stlc. With `backend="auto"`, the Numba one."""
        return self._source("numpy" if self.backend == "numpy" else "numba")

    def robustness(self, trace: Any, *, time: Any = None, dt: float | None = None) -> float:
        """The robustness at the trace's first sample."""
        value: float = self._runner(trace, time, dt).robustness(trace, time=time, dt=dt)
        return value

    def satisfied(self, trace: Any, *, time: Any = None, dt: float | None = None) -> bool:
        """The Boolean verdict at the first sample, with `>` and `>=` told apart."""
        verdict: bool = self._runner(trace, time, dt).satisfied(trace, time=time, dt=dt)
        return verdict

    def signal(self, trace: Any, *, time: Any = None, dt: float | None = None) -> Floats:
        """The robustness at each leading sample that has one."""
        values: Floats = self._runner(trace, time, dt, SIGNAL).signal(trace, time=time, dt=dt)
        return values

    def batch(self, traces: Any, *, time: Any = None, dt: float | None = None) -> Floats:
        """A robustness for each of a list of traces, or for each row of a mapping of 2-D arrays."""
        if not self._settled:
            if hasattr(traces, "__next__"):
                traces = list(traces)
            self._weigh_batch(traces, time, dt)
        values: Floats = self._load(self._current).batch(traces, time=time, dt=dt)
        return values

    def explain(self, trace: Any, *, time: Any = None, dt: float | None = None) -> Explanation:
        """The predicate and the instants that decide the robustness."""
        from stlc.explaining.descent import explain

        return explain(self, trace, time, dt)

    def __repr__(self) -> str:
        return f"<Monitor of {self.formula}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Monitor, (self._spec, self.backend, self.scale, self.end, self._pinned)

    def _values(
        self,
        trace: Any,
        time: Any,
        dt: Any,
        part: Any = FIRST,
        limits: tuple[float, float] = (-math.inf, math.inf),
    ) -> Floats:
        """Values that are at least zero exactly where the formula holds; see `split_value`.

        One that is not strictly between the limits is only known to lie on that side.
        """
        values: Floats = self._runner(trace, time, dt, part)._values(
            trace, time, dt, part, *limits, 0.0
        )[1]
        return values

    def _plan(self, backend: Backend) -> Plan:
        from stlc.codegen.plan.planner import make_plan

        if backend not in self._plans:
            formulas = {name: self._spec[name] for name in self._spec.requirements}
            self._plans[backend] = make_plan(formulas, backend, self.scale, self.end, self._pinned)
        return self._plans[backend]

    def _source(self, backend: Backend) -> str:
        def generate() -> str:
            from stlc.codegen.emit.module import module_source

            return module_source(self._plan(backend))

        if backend not in self._sources:
            if backend == "numpy":
                self._sources[backend] = generate()
            else:
                formulas = [(name, str(self._spec[name])) for name in self._spec.requirements]
                request = ascii((formulas, self.scale, self.end, self._pinned))
                self._sources[backend] = loader.remembered_source(request, generate)
        return self._sources[backend]

    def _load(self, backend: Backend) -> Any:
        if backend not in self._loaded:
            self._loaded[backend] = loader.load(self._source(backend), backend == "numba").WHOLE
        return self._loaded[backend]

    def _runner(self, trace: Any, time: Any, dt: Any, part: Any = FIRST) -> Any:
        """The module's requirement object, from the back end that suits this call."""
        if not self._settled:
            self._weigh(trace, time, dt, part)
        return self._load(self._current)

    def _weigh(self, trace: Any, time: Any, dt: Any, part: Any, count: int = 1) -> None:
        """Move to Numba once NumPy's time, this call's included, would have paid for it."""
        from stlc.codegen.plan import cost

        try:
            names = self._load("numpy").variables
            axis = read_axis(trace, time, dt, len(entry(trace, names[0])) if names else None)
        except (TraceError, TypeError):
            return  # the module will say what is wrong
        step = (axis.stamp(axis.length - 1) - axis.stamp(0)) / max(axis.length - 1, 1)
        wanted = (
            part[1] - part[0] if isinstance(part, tuple) else axis.length if part == SIGNAL else 1
        )
        key = (axis.length, step, wanted)
        seconds = self._estimates.get(key) or cost.numpy_seconds(self._plan("numpy"), *key)
        self._estimates = {key: seconds}
        self._numpy_seconds += count * seconds
        if self._numpy_seconds > CACHED_LOAD_SECONDS and self._numpy_seconds > self._numba_seconds:
            self._current, self._settled = "numba", True

    @functools.cached_property
    def _numba_seconds(self) -> float:
        """The wait for compiled code, beyond loading it."""
        from stlc.codegen.plan import cost

        return 0.0 if loader.is_compiled(self.source) else cost.compile_seconds(self._plan("numpy"))

    def _weigh_batch(self, traces: Any, time: Any, dt: Any) -> None:
        import numpy as np

        if isinstance(traces, list | tuple):
            if traces:
                self._weigh(traces[0], time, dt, FIRST, len(traces))
            return
        try:
            name = self._load("numpy").variables[0]
            stamps = entry(traces, "time") if time is None and dt is None else time
            stamps = stamps[0] if np.ndim(stamps) == 2 else stamps
            self._weigh({name: traces[name][0]}, stamps, dt, FIRST, len(traces[name]))
        except Exception:  # the module will say what is wrong
            return


def split_value(value: float) -> tuple[float, bool]:
    """The robustness and the verdict, from one of `Monitor._values`."""
    return 0.0 if abs(value) <= BLUR else float(value), bool(value >= 0)


def check_options(**chosen: str) -> None:
    for option, value in chosen.items():
        if value not in OPTIONS[option]:
            raise Error(f"{option} must be one of {', '.join(OPTIONS[option])}, not {value!r}")


def warn_of_free_indices(formula: Formula) -> None:
    if formula.free_indices:
        names = ", ".join(f"@{i}" + " (*)" * (i == "1") for i in sorted(formula.free_indices))
        message = f"no freeze binds the index {names}, so it is frozen where evaluation starts"
        warnings.warn(message, stacklevel=3)


def compile(
    formula: str | Formula | Spec,
    backend: Choice = "auto",
    scale: Scale | None = None,
    end: End | None = None,
    *,
    dialect: str | None = None,
    params: Mapping[str, Real] | None = None,
) -> Monitor:
    """Compile a formula, or the conjunction of a specification's requirements.

    `scale` is "distance" and `end` is "strict" unless they are given or the dialect implies others.
    """
    spec = as_spec(formula, dialect, params)
    monitor = Monitor(spec, backend, scale or spec.scale, end or spec.end)
    warn_of_free_indices(monitor.formula)
    return monitor


def rewrite(formula: str | Formula) -> Formula:
    """Bind free indices, then run the paper's four passes."""
    parsed = as_spec(formula).formula
    warn_of_free_indices(parsed)
    return run_pipeline(parsed)
