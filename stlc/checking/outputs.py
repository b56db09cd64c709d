"""The files that a check writes besides its verdicts."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from stlc.checking.spool import BLOCK, Spool
from stlc.checking.verdict import Verdict
from stlc.errors import Error
from stlc.logic.terms import TIME
from stlc.monitor import Monitor
from stlc.reports.figures import figure_format
from stlc.reports.plot import Sketch, plot
from stlc.reports.sketching import sketch
from stlc.support.files import csv_line, defused, replacing
from stlc.syntax.definitions import UNNAMED
from stlc.traces.trace import Trace

if TYPE_CHECKING:
    import pyarrow as pa

MOST_PLOTS = 12


class _Rows(NamedTuple):
    """Requirements on one file share rows, unless gaps or a merge gave them different ones."""

    path: str
    run: str | None
    digest: bytes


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
        self.signals: dict[_Rows, dict[str, Spool]] = {}
        self.sketches: list[Sketch] = []
        self.plotted = 0  # with --by, it is not known at first how many there will be
        if picture:
            figure_format(picture)
            _check_plot_size(len(names) * traces)

    def add(self, verdict: Verdict) -> None:
        monitor, trace = verdict.monitor, verdict.trace
        if self.signal and trace is not None:
            spool = trace if isinstance(trace, Spool) else _spooled(monitor, trace)
            rows = _Rows(verdict.case.path, verdict.case.run, spool.rows)
            self.signals.setdefault(rows, {})[verdict.case.name] = spool
        if self.picture and verdict.satisfied is not None and isinstance(trace, Trace):
            self.plotted += 1
            if self.plotted <= MOST_PLOTS:
                why = verdict.explanation or monitor.explain(trace)
                self.sketches.append(sketch(str(verdict.case), monitor, trace, why))

    def write(self) -> None:
        if self.signal and self.signals:
            self._write_signals(self.signal)
        if self.picture and self.sketches:
            _check_plot_size(self.plotted)
            plot(self.sketches, self.picture)

    def _write_signals(self, output: str) -> None:
        import pyarrow.csv

        titles = ["robustness" if name == UNNAMED else name for name in self.names]
        has_runs = any(rows.run is not None for rows in self.signals)
        is_shown = {"trace": self.many_traces, "run": has_runs}
        leading = [title for title in is_shown if is_shown[title]]
        header = csv_line([*leading, TIME, *titles])
        with replacing(output) as temporary, temporary.open("wb") as file:
            file.write(header.encode(errors="replace"))
            for rows, spools in self.signals.items():
                labels = {"trace": rows.path, "run": rows.run or ""}
                cells = [
                    defused(labels[title]).encode(errors="replace").decode() for title in leading
                ]
                for table in self._blocks(cells, spools):
                    pyarrow.csv.write_csv(
                        table, file, pyarrow.csv.WriteOptions(include_header=False)
                    )

    def _blocks(self, labels: list[str], spools: dict[str, Spool]) -> Iterator[pa.Table]:
        import pyarrow as pa

        longest = max(spools.values(), key=lambda spool: spool.values.length)
        for start in range(0, longest.values.length, BLOCK):
            length = min(BLOCK, longest.values.length - start)
            columns = [pa.repeat(label, length) for label in labels]
            columns.append(pa.array(longest.stamps.read(start)[:length]))
            for name in self.names:  # a cell is empty where its sample has no value
                values = spools[name].values.read(start) if name in spools else np.empty(0)
                padded = np.pad(values, (0, length - len(values)))
                columns.append(pa.array(padded, mask=np.arange(length) >= len(values)))
            yield pa.table(columns, names=[str(k) for k in range(len(columns))])


def _spooled(monitor: Monitor, trace: Trace) -> Spool:
    spool = Spool()
    spool.add_stamps(trace[TIME], trace.kept_rows)
    spool.add_values(monitor.signal(trace))
    return spool
