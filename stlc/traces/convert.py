"""Columns of text to numbers."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np

from stlc.errors import TraceError
from stlc.traces.cells import MISSING, NumberStyle
from stlc.traces.table import Column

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
            return Column(np.array(values, kind), gaps_in(cells))
    return Column(np.array(values, np.float64), gaps_in(cells))


def gaps_in(cells: list[str]) -> Any:
    missing = np.array([cell in MISSING for cell in cells], bool)
    return missing if missing.any() else None
