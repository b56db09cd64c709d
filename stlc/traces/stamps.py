"""Finding a table's time, and turning it into stamps."""

from __future__ import annotations

import contextlib
import re
import warnings
from collections.abc import Collection
from typing import TYPE_CHECKING

import numpy as np

from stlc.errors import TraceError
from stlc.logic.inputs import unknown_name
from stlc.logic.numbers import SECONDS_IN
from stlc.traces.cells import MISSING, is_number
from stlc.traces.convert import gaps_in, text_of, to_numbers
from stlc.traces.dates import is_date_time, is_time_of_day, nanoseconds
from stlc.traces.names import find_column, find_time, time_name
from stlc.traces.table import Array, Cells, Column, Table, from_arrow

if TYPE_CHECKING:
    import pyarrow as pa

LARGEST_KEPT = 2**43  # past this, float64 seconds would blur neighbouring whole stamps
LONGEST_IN_NANOSECONDS = 2**62  # a longer span is kept in microseconds, to fit in int64
INDEX_NAMES = ("", "__index_level_0__")  # what pandas calls an index that has no name
COMPACT_DATE = re.compile(r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])")


def time_columns(names: list[str], chosen: str | None, signals: Collection[int]) -> list[int]:
    """The time column, and a column of dates if there is one to go with it."""
    position = find_time(names) if chosen is None else find_column(chosen, names)
    if position is None:
        if chosen is not None:
            raise TraceError(unknown_name("time column", chosen, names))
        return []
    if chosen is None and names[position] == "T":  # as likely to be a temperature
        if position in signals:
            return []
        warnings.warn("the column 'T' is taken as time; --time names another", stacklevel=3)
    is_year = chosen is None and time_name(names[position]) == "year"
    if is_year and any(name.lower() == "month" for name in names):
        raise TraceError(
            "the year alone is not the time, as there is a month too; use --time or --dt"
        )
    dates = [k for k, other in enumerate(names) if time_name(other) == "date" and k != position]
    return [position, *dates[:1]]


def dated_index(table: Table) -> list[int]:
    """Failing a name for time, an index that holds date-times."""
    for position in (k for k, name in enumerate(table.names) if name in INDEX_NAMES):
        column = table.read([position], position)[position]
        if _holds_date_times(column.values):
            return [position]
    return []


def _holds_date_times(values: Cells) -> bool:
    if isinstance(values, np.ndarray):
        return values.dtype.kind in "Mm"
    return any(map(is_date_time, text_of(Column(values[:1])) or []))


def read_times(
    table: Table, columns: list[Column[Cells]], name: str, day_first: bool | None
) -> Column[Array]:
    """Numbers, or date-times as `datetime64` or `timedelta64`."""
    column = _with_dates(*columns) if len(columns) > 1 else columns[0]
    values = column.values
    if isinstance(values, np.ndarray) and values.dtype.kind in "Mm" and values.ndim == 1:
        unknown = np.isnat(values) if column.missing is None else column.missing
        return Column(values, unknown if unknown.any() else None)
    if not isinstance(values, np.ndarray | list) and (parsed := _iso_times(values)):
        return parsed
    cells = text_of(column) or []
    first = next((cell for cell in cells if cell not in MISSING), None)
    if first is None or is_number(first):
        numbers = to_numbers(column, name, table.style, table.place)
        if not (cells := _compact_dates(numbers, name)):
            return numbers
    rows = [row for row, cell in enumerate(cells) if cell not in MISSING]
    stamps = nanoseconds([cells[row] for row in rows], day_first, lambda k: table.place(rows[k]))
    offsets = [stamp - stamps[0] for stamp in stamps]
    unit, size = ("ns", 1) if max(map(abs, offsets)) < LONGEST_IN_NANOSECONDS else ("us", 1000)
    result = np.zeros(len(cells), f"datetime64[{unit}]")
    result[rows] = np.array([offset // size for offset in offsets]).astype(result.dtype)
    return Column(result, gaps_in(cells))


def _with_dates(column: Column[Cells], dates: Column[Cells]) -> Column[Cells]:
    """Join times of day to their dates."""
    if not ((times := text_of(column)) and is_time_of_day(times[0])):
        return column
    days = _compact_dates(dates, "date") or text_of(dates)
    days = days or np.asarray(dates.values).astype(str).tolist()
    days = [day.replace("T", " ").split(" 00:00:00")[0] for day in days]
    return Column([f"{d} {t}" if d and t else "" for d, t in zip(days, times, strict=True)])


def _compact_dates(column: Column[Cells], name: str) -> list[str]:
    """In a column called date, 20240131 is a day and not a number."""
    if time_name(name) != "date":
        return []
    texts = text_of(column)
    if texts is None:
        texts = [str(value).removesuffix(".0") for value in np.asarray(column.values).tolist()]
    if not all(COMPACT_DATE.fullmatch(text) for text in texts):
        return []
    return [f"{text[:4]}-{text[4:6]}-{text[6:]}" for text in texts]


def _iso_times(strings: pa.ChunkedArray) -> Column[Array] | None:
    import pyarrow as pa

    for zone in (None, "UTC"):
        with contextlib.suppress(pa.ArrowException):
            times = from_arrow(strings.cast(pa.timestamp("ns", zone)))
            return Column(np.asarray(times.values), times.missing)
    return None


def to_stamps(values: Array, unit: str | None) -> Array:
    """Seconds from the first row for date-times; numbers as they are unless they have a unit."""
    if values.dtype.kind in "Mm":
        if unit not in (None, "s"):
            raise TraceError("--time-unit is for a numeric time column; this one holds date-times")
        if np.datetime_data(values.dtype)[0] in "YM":
            values = values.astype("datetime64[D]")
        if values.dtype.kind == "M":
            values = values - values[0]
        return values / np.timedelta64(1, "s")
    is_large = max(abs(float(values[0])), abs(float(values[-1]))) > LARGEST_KEPT
    if unit is None:
        return values if is_large or values.dtype.kind == "f" else values.astype(np.float64)
    if is_large and values.dtype.kind in "iu":
        values = (values - values[0]).astype(np.int64)
    seconds = values.astype(np.float64) * SECONDS_IN[unit].numerator / SECONDS_IN[unit].denominator
    return seconds.astype(values.dtype) if values.dtype.kind == "f" else seconds
