"""The files that a check writes besides its verdicts."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stlc.checking.checker import Verdict
from stlc.checking.sketching import sketch
from stlc.errors import Error
from stlc.logic.inputs import Floats
from stlc.logic.terms import TIME
from stlc.reports.figures import figure_format
from stlc.reports.plot import Sketch, plot
from stlc.support.files import csv_line, defused, replacing
from stlc.syntax.definitions import UNNAMED
from stlc.traces.table import Array

MOST_PLOTS = 12


class _Rows(NamedTuple):
    """Requirements on one file share rows, unless gaps or a merge gave them different ones."""

    path: str
    run: str | None
    digest: bytes


class _Signals(NamedTuple):
    stamps: Array
    by_name: dict[str, Floats]


def _check_plot_size(count: int) -> None:
    if count > MOST_PLOTS:
        raise Error(
            f"a plot holds up to {MOST_PLOTS} verdicts, not {count}: "
            "give fewer traces, or pick requirements with --only"
        )


class Outputs:
    """The signal file and the plot, gathered verdict by verdict and written at the end."""

    def __init__(
        self, names: Sequence[str], traces: int, signal: str | None, picture: str | None
    ) -> None:
        self.names, self.many_traces, self.signal, self.picture = names, traces > 1, signal, picture
        self.signals: dict[_Rows, _Signals] = {}
        self.sketches: list[Sketch] = []
        self.plotted = 0  # with --by, it is not known at first how many there will be
        if picture:
            figure_format(picture)
            _check_plot_size(len(names) * traces)

    def add(self, verdict: Verdict) -> None:
        monitor, trace = verdict.monitor, verdict.trace
        if self.signal:
            digest = hashlib.sha256(np.ascontiguousarray(trace[TIME]).data)
            if trace.kept_rows is not None:
                digest.update(trace.kept_rows.data)
            signals = self.signals.setdefault(
                _Rows(verdict.path, verdict.run, digest.digest()), _Signals(trace[TIME], {})
            )
            signals.by_name[verdict.name] = monitor.signal(trace)
        if self.picture and verdict.satisfied is not None:
            self.plotted += 1
            if self.plotted <= MOST_PLOTS:
                why = verdict.explanation or monitor.explain(trace)
                self.sketches.append(sketch(verdict.label, monitor, trace, why))

    def write(self) -> None:
        if self.signal and self.signals:
            self._write_signals(self.signal)
        if self.picture and self.sketches:
            _check_plot_size(self.plotted)
            plot(self.sketches, self.picture)

    def _write_signals(self, output: str) -> None:
        import pyarrow as pa
        import pyarrow.csv

        titles = ["robustness" if name == UNNAMED else name for name in self.names]
        has_runs = any(rows.run is not None for rows in self.signals)
        is_shown = {"trace": self.many_traces, "run": has_runs}
        leading = [title for title in is_shown if is_shown[title]]
        header = csv_line([*leading, TIME, *titles])
        with replacing(output) as temporary, temporary.open("wb") as file:
            file.write(header.encode(errors="replace"))
            for rows, (stamps, signals) in self.signals.items():
                length = max(map(len, signals.values()))
                labels = {"trace": rows.path, "run": rows.run or ""}
                cells = [
                    defused(labels[title]).encode(errors="replace").decode() for title in leading
                ]
                columns = [pa.repeat(cell, length) for cell in cells]
                columns.append(pa.array(stamps[:length]))
                for name in self.names:  # a cell is empty where its sample has no value
                    values = signals.get(name, np.empty(0))
                    padded = np.pad(values, (0, length - len(values)))
                    columns.append(pa.array(padded, mask=np.arange(length) >= len(values)))
                table = pa.table(columns, names=[str(k) for k in range(len(columns))])
                pyarrow.csv.write_csv(table, file, pyarrow.csv.WriteOptions(include_header=False))
