"""Judging trace files against each requirement of a specification."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from stlc.engine.options import Choice
from stlc.errors import Error, FormulaError, TraceError
from stlc.explaining.explanation import Explanation
from stlc.logic.interpreter import End
from stlc.logic.linear import Scale
from stlc.logic.terms import TIME
from stlc.monitor import Monitor, compile
from stlc.syntax.definitions import UNNAMED
from stlc.syntax.spec import Spec
from stlc.traces.reader import read_trace
from stlc.traces.trace import Trace


class Verdict(NamedTuple):
    path: str
    name: str
    robustness: float
    satisfied: bool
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

    def __init__(self, spec: Spec, backend: Choice, scale: Scale | None, end: End | None) -> None:
        self.monitors: dict[str, Monitor] = {}
        self.refused: dict[str, FormulaError] = {}
        for name in spec.requirements:
            try:
                self.monitors[name] = compile(spec.only(name), backend, scale, end)
            except FormulaError as error:
                self.refused[name] = error
        self.signals = {name for m in self.monitors.values() for name in m.formula.variables}

    def judge(
        self, path: str, options: Mapping[str, Any], explain: bool
    ) -> Iterator[Verdict | Error]:
        """A verdict or an error for each requirement, or one error if the file cannot be read."""
        try:
            with warnings.catch_warnings(record=True) as guesses:
                whole = read_trace(path, signals=self.signals, **options)
            for guess in guesses:
                warnings.warn(f"{path}: {guess.message}", guess.category, stacklevel=2)
            whole[TIME]  # if there is none, every requirement would give the same error
        except Error as error:
            yield TraceError(f"{path}: {error}")
            return
        for name, monitor in self.monitors.items():
            trace = whole.only(monitor.formula.variables)
            try:
                why = monitor.explain(trace) if explain else None
                if why:
                    robustness, satisfied = why.robustness, why.satisfied
                else:
                    robustness, satisfied = monitor.evaluator.judge(trace)
            except TraceError as error:
                yield TraceError(f"{_label(path, name)}: {error}")
            else:
                yield Verdict(path, name, robustness, satisfied, why, monitor, trace)
