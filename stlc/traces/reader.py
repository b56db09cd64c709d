"""`read_trace`: from a file to named arrays and their time stamps."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np

from stlc.errors import Error, TraceError
from stlc.logic.columns import Labels, distinct_values
from stlc.logic.inputs import read_step
from stlc.logic.numbers import SECONDS_IN
from stlc.logic.terms import TIME
from stlc.traces.convert import to_numbers
from stlc.traces.formats import open_table
from stlc.traces.stamps import dated_index, read_times, time_columns, to_stamps
from stlc.traces.table import Array, Cells, Column, Hints, Mask, Table
from stlc.traces.trace import NoColumnError, TextColumn, Trace, positions_of

Missing = Literal["error", "hold", "drop"]


def read_trace(
    path: str | os.PathLike[str],
    *,
    signals: Iterable[str] | None = None,
    texts: Iterable[str] = (),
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

    `signals` are the only columns to convert, and `texts` are read as text even if they look like
    numbers. The other options are those of `stlc check`.
    """
    _check_options(time, dt, time_unit, missing, decimal)
    wanted = None if signals is None else sorted(set(signals) - {TIME})
    given = columns.split(",") if isinstance(columns, str) else columns
    names = None if given is None else tuple(name.strip() for name in given)
    sought = (*(wanted or ()), *([time] if time else []))
    hints = Hints(sought, names, decimal, encoding, sheet, dt is not None, missing != "error")
    table = open_table(path, hints)
    named = positions_of(wanted or (), table.names)
    positions = range(len(table.names)) if wanted is None else sorted(named)
    clock = [] if dt is not None else time_columns(table.names, time, named) or dated_index(table)
    spelt = positions_of(texts, table.names).intersection(positions).difference(clock)
    raw = table.read(sorted({*positions, *clock}) or [0], clock[0] if clock else None, spelt)
    if not (length := max(len(column.values) for column in raw.values())):
        raise TraceError("the trace is empty")
    stamps: Column[Array] | TraceError
    time_label = ""  # what names the unit of the stamps, unless they are seconds
    if dt is not None:
        stamps = Column(to_stamps(np.arange(length) * read_step(dt), time_unit))
    elif clock:
        name = table.names[clock[0]]
        times = read_times(table, [raw[k] for k in clock], name, day_first)
        stamps = _stamps(table, times, name, time_unit, missing)
        if time_unit is None and times.values.dtype.kind not in "Mm":
            time_label = f"{name} {table.unit_of(clock[0])}".strip()
    else:
        stamps = NoColumnError(
            f"no column looks like time (there are: {', '.join(map(repr, table.names[:60]))}); "
            "name one with --time COLUMN, or give the step with --dt STEP"
        )
    kept = [k for k in positions if k not in clock or table.names[k] != TIME]
    converted = {  # `NA` in a column of text must not drop a row
        k: _signal(table, raw[k], table.names[k], "error" if k in spelt else missing) for k in kept
    }
    labels = {
        k: _text(table, cells, table.names[k], missing, wanted is not None)
        for k in kept
        if (k in spelt or isinstance(converted[k], TraceError)) and _is_text(cells := raw[k])
    }
    return Trace(table.names, converted, stamps, wanted or (), labels, time_label)


def _check_options(
    time: str | None, dt: float | None, unit: str | None, missing: str, decimal: str | None
) -> None:
    if dt is not None and time is not None:
        raise Error("give a time column (--time) or a step (--dt), not both")
    for option, value, allowed in [
        ("time_unit", unit or "s", SECONDS_IN),
        ("missing", missing, ("error", "hold", "drop")),
        ("decimal", decimal or ".", (".", ",")),
    ]:
        if value not in allowed:
            raise Error(f"{option} must be one of {', '.join(map(repr, allowed))}, not {value!r}")


def _empty_cell(table: Table, gaps: Mask, name: str, advice: str) -> TraceError:
    return TraceError(
        f"{table.place(int(gaps.argmax()))}: the cell in column {name!r} is empty; {advice}"
    )


def _filled(values: Array, gaps: Mask) -> Array:
    """Each gap takes the value above it, or the first value if there is none."""
    return values[np.maximum.accumulate(np.where(gaps, gaps.argmin(), np.arange(len(gaps))))]


def _signal(
    table: Table, column: Column[Cells], name: str, missing: Missing
) -> Column[Array] | TraceError:
    try:
        values, gaps = to_numbers(column, name, table.style, table.place)
    except TraceError as error:
        return error
    if gaps is not None and gaps.all():
        return _empty_cell(table, gaps, name, "so is every other")
    if gaps is not None and missing == "error":
        return _empty_cell(table, gaps, name, "use --missing hold or --missing drop")
    if gaps is not None and missing == "hold":
        if gaps[0]:
            return _empty_cell(table, gaps, name, "there is no earlier value to hold")
        values, gaps = _filled(values, gaps), None
    return Column(values.astype(np.float64, copy=False), gaps)


def _is_text(column: Column[Cells]) -> bool:
    return not isinstance(column.values, np.ndarray)


def _text(
    table: Table, column: Column[Cells], name: str, missing: Missing, may_drop: bool
) -> TextColumn | TraceError:
    """Only an empty cell is a gap, since `None` or `NA` may well be the name of a mode."""
    found = distinct_values(column.values)
    words = [str(cell or "").strip() for cell in found.distinct]
    chosen, gaps = found.chosen, np.array([not word for word in words])[found.chosen]
    if not gaps.any():
        return TextColumn(Labels(words, chosen), None)
    if missing == "drop" and may_drop and not gaps.all():
        return TextColumn(Labels(words, chosen), gaps)
    if missing == "hold" and not gaps[0]:
        return TextColumn(Labels(words, _filled(chosen, gaps)), None)
    advice = (
        "there is no earlier value to hold"
        if missing == "hold"
        else "use --missing hold or --missing drop"
    )
    return _empty_cell(table, gaps, name, advice)


def _stamps(
    table: Table, times: Column[Array], name: str, unit: str | None, missing: Missing
) -> Column[Array]:
    values, gaps = times
    if gaps is not None:
        if missing != "drop" or gaps.all():
            advice = (
                "so is every other" if gaps.all() else "use --missing drop to leave such rows out"
            )
            raise _empty_cell(table, gaps, name, advice)
        values = _filled(values, gaps)  # until those rows are dropped
    stamps = to_stamps(values, unit)
    ordered = stamps[1:] >= stamps[:-1]
    if not ordered.all():
        row = int(ordered.argmin())
        a, b = stamps[row : row + 2].tolist()
        fault = "runs backwards" if b < a else "is NaN"
        raise TraceError(
            f"{table.place(row + 1)}: time {fault}, from {a} to {b}, in column {name!r}"
        )
    return Column(stamps, gaps)
