"""`read_trace`: from a file to named arrays and their time stamps."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal

import numpy as np

from stlc.errors import Error, TraceError
from stlc.logic.inputs import read_step, unknown_name
from stlc.logic.terms import TIME
from stlc.traces.convert import SECONDS, text_of, to_numbers, to_stamps, to_times
from stlc.traces.dates import is_time_of_day
from stlc.traces.formats import open_table
from stlc.traces.names import find_column, find_time, time_name
from stlc.traces.table import Column, Hints, Table

Missing = Literal["error", "hold", "drop"]


class _NoColumnError(TraceError, KeyError):
    __str__ = TraceError.__str__  # KeyError would put the message in quotes


class Trace(Mapping[str, Any]):
    """Arrays by column name, and the stamps under `time`.

    A name that is not exact may leave out case, a unit or `[X]` brackets, if one column fits.
    A column that could not be read raises `TraceError` when it is asked for.
    """

    def __init__(self, names: list[str], columns: dict[int, Any], stamps: Any) -> None:
        self._names, self._columns, self._stamps = names, columns, stamps

    def __getitem__(self, name: str) -> Any:
        position = None if name == TIME else find_column(name, self._names)
        if name != TIME and position not in self._columns:
            known = [other for other in self._names if other]
            reason = f"the column {name!r} was not among the signals to read"
            raise _NoColumnError(
                unknown_name("signal", name, known) if position is None else reason
            )
        found = self._stamps if position is None else self._columns[position]
        if isinstance(found, TraceError):
            raise found
        return found

    def __iter__(self) -> Iterator[str]:
        good = [self._names[k] for k, v in self._columns.items() if not isinstance(v, TraceError)]
        unique = [name for name in good if name and name != TIME and self._names.count(name) == 1]
        return iter([TIME] * (not isinstance(self._stamps, TraceError)) + unique)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __repr__(self) -> str:
        return f"<Trace of {', '.join(self)}>"


def read_trace(
    path: str | os.PathLike[str],
    *,
    signals: Iterable[str] | None = None,
    time: str | None = None,
    dt: float | None = None,
    time_unit: str | None = None,
    columns: Sequence[str] | None = None,
    missing: Missing = "error",
    day_first: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Trace:
    """Read delimited text (gzipped or not; "-" is standard input), Parquet, .npz or .xlsx.

    `signals` are the only columns to convert. The other options are those of `stlc check`.
    """
    _check_options(time, dt, time_unit, missing, decimal)
    wanted = None if signals is None else sorted(set(signals) - {TIME})
    given = columns.split(",") if isinstance(columns, str) else columns
    names = None if given is None else tuple(name.strip() for name in given)
    hints = Hints((*(wanted or ()), *([time] if time else [])), names, decimal, encoding, sheet)
    table = open_table(path, hints)
    reader = _Reader(table, missing)
    clock = [] if dt is not None else reader.time_columns(time)
    positions = range(len(table.names)) if wanted is None else reader.positions(wanted)
    raw = table.read(sorted({*positions, *clock}) or [0], clock[0] if clock else None)
    if clock:
        reader.add_time([raw[k] for k in clock], table.names[clock[0]], day_first)
    for position in positions:
        if position not in clock or table.names[position] != TIME:
            reader.add_signal(position, raw[position])
    return reader.finish(len(next(iter(raw.values())).values), dt, time_unit)


def _check_options(time: Any, dt: Any, unit: str | None, missing: str, decimal: str | None) -> None:
    if dt is not None and time is not None:
        raise Error("give a time column (--time) or a step (--dt), not both")
    for option, value, allowed in [
        ("time_unit", unit or "s", SECONDS),
        ("missing", missing, ("error", "hold", "drop")),
        ("decimal", decimal or ".", (".", ",")),
    ]:
        if value not in allowed:
            raise Error(f"{option} must be one of {', '.join(map(repr, allowed))}, not {value!r}")


class _Reader:
    def __init__(self, table: Table, missing: Missing) -> None:
        self.table, self.missing = table, missing
        self.time: Column | None = None
        self.signals: dict[int, Column] = {}
        self.failed: dict[int, TraceError] = {}

    def positions(self, wanted: list[str]) -> list[int]:
        """An unknown or ambiguous name is reported later, to whoever asks for it."""
        found = []
        for name in wanted:
            try:
                found.append(find_column(name, self.table.names))
            except TraceError:
                continue
        return [position for position in found if position is not None]

    def time_columns(self, name: str | None) -> list[int]:
        """The time column, and a column of dates if there is one to go with it."""
        names = self.table.names
        position = find_time(names) if name is None else find_column(name, names)
        if position is None:
            if name is not None:
                raise TraceError(unknown_name("time column", name, names))
            return []
        dates = [k for k, other in enumerate(names) if time_name(other) == "date" and k != position]
        return [position, *dates[:1]]

    def add_time(self, columns: list[Column], name: str, day_first: bool | None) -> None:
        column = columns[0]
        if columns[1:] and (times := text_of(column)) and is_time_of_day(times[0]):
            days = text_of(columns[1]) or columns[1].values.astype(str).tolist()
            days = [day.replace("T", " ").split(" 00:00:00")[0] for day in days]
            column = Column(
                [f"{d} {t}" if d and t else "" for d, t in zip(days, times, strict=True)]
            )
        self.time = to_times(column, name, self.table.style, day_first, self.table.place)
        if self.time.missing is not None and self.missing != "drop":
            raise self._empty_cell(self.time, name, "use --missing drop to leave such rows out")

    def add_signal(self, position: int, column: Column) -> None:
        name = self.table.names[position]
        try:
            values, empty = column = to_numbers(column, name, self.table.style, self.table.place)
            if empty is not None and (self.missing == "error" or empty.all()):
                advice = (
                    "so is every other" if empty.all() else "use --missing hold or --missing drop"
                )
                raise self._empty_cell(column, name, advice)
            if empty is not None and self.missing == "hold":
                if empty[0]:
                    raise self._empty_cell(column, name, "there is no earlier value to hold")
                held = np.maximum.accumulate(np.where(empty, 0, np.arange(len(values))))
                values, empty = values[held], None
            self.signals[position] = Column(values.astype(np.float64, copy=False), empty)
        except TraceError as error:
            self.failed[position] = error

    def _empty_cell(self, column: Column, name: str, advice: str) -> TraceError:
        place = self.table.place(int(np.argmax(column.missing)))  # type: ignore[arg-type]
        return TraceError(f"{place}: the cell in column {name!r} is empty; {advice}")

    def finish(self, length: int, dt: float | None, unit: str | None) -> Trace:
        columns = [*([self.time] if self.time else []), *self.signals.values()]
        length = len(columns[0].values) if columns else length
        gaps = [column.missing for column in columns if column.missing is not None]
        kept: Any = np.flatnonzero(~np.logical_or.reduce(gaps)) if gaps else slice(None)
        if not (len(kept) if gaps else length):
            raise TraceError("the trace is empty" + ": every row has an empty cell" * bool(gaps))
        stamps: Any
        if dt is not None:
            stamps = to_stamps((np.arange(length) * read_step(dt))[kept], unit)
        elif self.time:
            stamps = to_stamps(self.time.values[kept], unit)
            self._check_order(stamps, kept if gaps else None)
        else:
            known = ", ".join(map(repr, self.table.names[:60]))
            stamps = _NoColumnError(
                f"no column looks like time (there are: {known}); "
                "name one with --time COLUMN, or give the step with --dt STEP"
            )
        arrays = {position: column.values[kept] for position, column in self.signals.items()}
        return Trace(self.table.names, {**arrays, **self.failed}, stamps)

    def _check_order(self, stamps: Any, kept: Any) -> None:
        ordered = stamps[1:] >= stamps[:-1]
        if not ordered.all():
            row = int(ordered.argmin())
            a, b = stamps[row : row + 2].tolist()
            place = self.table.place(int(row + 1 if kept is None else kept[row + 1]))
            fault = "runs backwards" if b < a else "is NaN"
            raise TraceError(f"{place}: time {fault}, from {a} to {b}")
