"""Columns to numbers, and time columns to stamps."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from stlc.errors import TraceError
from stlc.traces.cells import MISSING, NumberStyle, is_number
from stlc.traces.dates import nanoseconds
from stlc.traces.table import Column, from_arrow

SECONDS = {
    **{unit: Fraction(1, 1000**k) for k, unit in enumerate(["s", "ms", "us", "ns"])},
    "min": Fraction(60),
    "h": Fraction(3600),
}
LARGEST_KEPT = 2**43  # past this, float64 seconds would blur neighbouring whole stamps
Place = Callable[[int], str]


def text_of(column: Column) -> list[str] | None:
    if isinstance(column.values, np.ndarray):
        return None
    cells = column.values if isinstance(column.values, list) else column.values.to_pylist()
    return [(cell or "").strip() for cell in cells]


def to_numbers(column: Column, name: str, style: NumberStyle, place: Place) -> Column:
    cells = text_of(column)
    if cells is None:
        if column.values.ndim != 1 or column.values.dtype.kind not in "fiub":
            found = f"{column.values.dtype} and its shape is {column.values.shape}"
            raise TraceError(f"{name!r} is not a column of real numbers: its type is {found}")
        return column
    known: dict[str, float | int] = dict.fromkeys(MISSING, 0)
    for cell in dict.fromkeys(cells):
        try:
            known[cell] = known[cell] if cell in known else style.parse(cell)
        except ValueError as error:
            where = place(cells.index(cell))
            raise TraceError(f"{where}: {cell[:60]!r} in column {name!r} {error}") from None
    values = [known[cell] for cell in cells]
    is_whole = all(isinstance(value, int) for value in values)
    kinds = [np.int64, np.uint64] if is_whole else []
    for kind in kinds:
        with contextlib.suppress(OverflowError):
            return Column(np.array(values, kind), _missing(cells))
    return Column(np.array(values, np.float64), _missing(cells))


def _missing(cells: list[str]) -> Any:
    missing = np.array([cell in MISSING for cell in cells], bool)
    return missing if missing.any() else None


def to_times(
    column: Column, name: str, style: NumberStyle, day_first: bool | None, place: Place
) -> Column:
    """Numbers, or date-times as `datetime64` or `timedelta64`."""
    values = column.values
    if isinstance(values, np.ndarray):
        if values.dtype.kind not in "Mm" or values.ndim != 1:
            return to_numbers(column, name, style, place)
        unknown = np.isnat(values) if column.missing is None else column.missing
        return Column(values, unknown if unknown.any() else None)
    if not isinstance(values, list) and (parsed := _iso_times(values)):
        return parsed
    cells = text_of(column) or []
    rows = [row for row, cell in enumerate(cells) if cell not in MISSING]
    if not rows or is_number(cells[rows[0]]):
        return to_numbers(Column(cells), name, style, place)
    stamps = nanoseconds([cells[row] for row in rows], day_first, lambda k: place(rows[k]))
    offsets = [stamp - stamps[0] for stamp in stamps]
    unit, size = ("ns", 1) if max(map(abs, offsets)) < 2**62 else ("us", 1000)
    result = np.zeros(len(cells), f"datetime64[{unit}]")
    result[rows] = np.array([offset // size for offset in offsets]).astype(result.dtype)
    return Column(result, _missing(cells))


def _iso_times(strings: Any) -> Column | None:
    import pyarrow as pa

    for zone in (None, "UTC"):
        with contextlib.suppress(pa.ArrowException):
            return from_arrow(strings.cast(pa.timestamp("ns", zone)))
    return None


def to_stamps(values: Any, unit: str | None) -> Any:
    """Seconds from the first row for date-times; numbers as they are unless they have a unit."""
    if values.dtype.kind in "Mm":
        if unit not in (None, "s"):
            raise TraceError("--time-unit is for a numeric time column; this one holds date-times")
        if np.datetime_data(values.dtype)[0] in "YM":
            values = values.astype("datetime64[D]")
        return (values - values[0] if values.dtype.kind == "M" else values) / np.timedelta64(1, "s")
    is_large = max(abs(float(values[0])), abs(float(values[-1]))) > LARGEST_KEPT
    if unit is None:
        return values if is_large or values.dtype.kind == "f" else values.astype(np.float64)
    if is_large and values.dtype.kind in "iu":
        values = (values - values[0]).astype(np.int64)
    seconds = values.astype(np.float64) * SECONDS[unit].numerator / SECONDS[unit].denominator
    return seconds.astype(values.dtype) if values.dtype.kind == "f" else seconds
