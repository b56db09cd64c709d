"""Judging trace files against each requirement of a specification."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from stlc.checking.sketching import sketch
from stlc.errors import Error, FormulaError, TraceError
from stlc.explaining.explanation import Explanation
from stlc.logic.inputs import Floats
from stlc.logic.interpreter import End
from stlc.logic.linear import Scale
from stlc.logic.terms import TIME
from stlc.monitor import Choice, Monitor, compile, split_value
from stlc.reports.figures import figure_format
from stlc.reports.plot import Sketch, plot
from stlc.support.files import csv_line, defused, replacing
from stlc.syntax.definitions import UNNAMED
from stlc.syntax.spec import Spec
from stlc.traces.reader import read_trace
from stlc.traces.trace import Trace

MOST_PLOTS = 12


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
                answer = (
                    (why.robustness, why.satisfied)
                    if why
                    else split_value(monitor._values(trace, None, None)[0])
                )
            except TraceError as error:
                yield TraceError(f"{_label(path, name)}: {error}")
            else:
                yield Verdict(path, name, *answer, why, monitor, trace)


class Outputs:
    """The signal file and the plot, gathered verdict by verdict and written at the end."""

    def __init__(
        self, names: Sequence[str], traces: int, signal: str | None, picture: str | None
    ) -> None:
        self.names, self.many_traces, self.signal, self.picture = names, traces > 1, signal, picture
        self.signals: dict[tuple[str, bytes], tuple[Any, dict[str, Floats]]] = {}
        self.sketches: list[Sketch] = []
        if picture:
            figure_format(picture)
            if len(names) * traces > MOST_PLOTS:
                raise Error(
                    f"a plot holds up to {MOST_PLOTS} verdicts, not {len(names) * traces}: "
                    "give fewer traces, or pick requirements with --only"
                )

    def add(self, verdict: Verdict) -> None:
        monitor, trace = verdict.monitor, verdict.trace
        if self.signal:
            rows = b"" if trace._kept is None else trace._kept.tobytes()  # dropped ones may differ
            _, signals = self.signals.setdefault((verdict.path, rows), (trace[TIME], {}))
            signals[verdict.name] = monitor.signal(trace)
        if self.picture:
            why = verdict.explanation or monitor.explain(trace)
            self.sketches.append(sketch(verdict.label, monitor, trace, why))

    def write(self) -> None:
        if self.signal and self.signals:
            self._write_signals(self.signal)
        if self.picture and self.sketches:
            plot(self.sketches, self.picture)

    def _write_signals(self, output: str) -> None:
        import pyarrow as pa
        import pyarrow.csv

        titles = ["robustness" if name == UNNAMED else name for name in self.names]
        header = csv_line(["trace"] * self.many_traces + [TIME, *titles])
        with replacing(output) as temporary, temporary.open("wb") as file:
            file.write(header.encode(errors="replace"))
            for (path, _), (stamps, signals) in self.signals.items():
                length = max(map(len, signals.values()))
                label = defused(path).encode(errors="replace").decode()
                columns = [pa.repeat(label, length)] if self.many_traces else []
                columns.append(pa.array(stamps[:length]))
                for name in self.names:  # a cell is empty where its sample has no value
                    values = signals.get(name, np.empty(0))
                    padded = np.pad(values, (0, length - len(values)))
                    columns.append(pa.array(padded, mask=np.arange(length) >= len(values)))
                table = pa.table(columns, names=[str(k) for k in range(len(columns))])
                pyarrow.csv.write_csv(table, file, pyarrow.csv.WriteOptions(include_header=False))
