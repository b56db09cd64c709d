"""Judging trace files against each requirement of a specification."""

from __future__ import annotations

import contextlib
import difflib
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from stlc.codegen.runtime.requirement import Bounds, Judgement, Rates
from stlc.errors import Error, FormulaError, TraceError
from stlc.explaining.explanation import Explanation
from stlc.logic.inputs import unknown_name
from stlc.logic.kinds import kinds_of
from stlc.logic.terms import TIME
from stlc.monitor import Monitor
from stlc.syntax.definitions import UNNAMED
from stlc.syntax.dialects import BREACH
from stlc.syntax.spec import Spec
from stlc.traces.reader import read_trace
from stlc.traces.trace import Trace


class Verdict(NamedTuple):
    path: str
    name: str
    robustness: float
    satisfied: bool | None  # `None` if the bounds lie on both sides of zero
    bounds: Bounds
    explanation: Explanation | None
    monitor: Monitor
    trace: Trace

    @property
    def label(self) -> str:
        return _label(self.path, self.name)


def _label(path: str, name: str) -> str:
    return path if name == UNNAMED else f"{path}: {name}"


class Checker:
    """A requirement that is not supported is set aside in `refused`, and stops no other."""

    def __init__(self, spec: Spec, monitor_of: Callable[[Spec], Monitor], max_rate: Rates) -> None:
        self.spec, self.max_rate = spec, max_rate
        self.monitors: dict[str, Monitor] = {}
        self.refused: dict[str, FormulaError] = {}
        for name in spec.requirements:
            try:
                self.monitors[name] = monitor_of(spec.only(name))
            except FormulaError as error:
                self.refused[name] = error
        self.signals = {name for m in self.monitors.values() for name in m.formula.variables}
        kinds = [kinds_of(monitor.formula) for monitor in self.monitors.values()]
        self.texts = {name for kind in kinds for name, literals in kind.texts if literals}
        if self.monitors and (unread := sorted(max_rate.keys() - self.signals)):
            raise Error(f"in --max-rate, {unknown_name('signal', unread[0], sorted(self.signals))}")

    def judge(
        self, path: str, options: Mapping[str, Any], explain: bool
    ) -> Iterator[Verdict | Error]:
        """A verdict or an error for each requirement, or one error if the file cannot be read."""
        try:
            with warnings.catch_warnings(record=True) as guesses:
                whole = read_trace(path, signals=self.signals, texts=self.texts, **options)
            for guess in guesses:
                warnings.warn(f"{path}: {guess.message}", guess.category, stacklevel=2)
            whole[TIME]  # if there is none, every requirement would give the same error
        except Error as error:
            yield TraceError(f"{path}: {error}")
            return
        for name, monitor in self.monitors.items():
            trace = whole.only(monitor.formula.variables)
            try:
                with self._shifts_on_samples(monitor):
                    found, why = self._judgement(monitor, trace, explain)
            except TraceError as error:
                yield TraceError(f"{_label(path, name)}: {error}{self._advice(monitor, trace)}")
            else:
                yield Verdict(path, name, *found, why, monitor, trace)

    def _judgement(
        self, monitor: Monitor, trace: Trace, explain: bool
    ) -> tuple[Judgement, Explanation | None]:
        if explain and monitor.between != "linear":
            why = monitor.explain(trace)
            exact = Bounds(why.robustness, why.robustness)
            return Judgement(why.robustness, why.satisfied, exact), why
        rates = {k: rate for k, rate in self.max_rate.items() if k in monitor.formula.variables}
        found = monitor.evaluator.judge(trace, max_rate=rates)
        return found, monitor.explain(trace) if explain and found.satisfied is not None else None

    @contextlib.contextmanager
    def _shifts_on_samples(self, monitor: Monitor) -> Iterator[None]:
        """A Breach shift that falls between two samples would read the wrong one."""
        has_shifts = self.spec.dialect == BREACH.name and monitor.formula.indices
        if not has_shifts or monitor.between != "samples":
            yield
            return
        with warnings.catch_warnings():
            warnings.filterwarnings("error", "the window .* holds no sample")
            try:
                yield
            except UserWarning as warning:
                raise TraceError(f"{warning}; time shifts then need --between linear") from None

    def _advice(self, monitor: Monitor, trace: Trace) -> str:
        """A formula's name that is misspelt reads as a flag."""
        for flag in kinds_of(monitor.formula).flags:
            if flag not in trace and (near := difflib.get_close_matches(flag, list(self.spec), 1)):
                return f"; no formula is named {flag!r} either: did you mean {near[0]!r}?"
        return ""
