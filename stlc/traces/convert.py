"""Columns of text to numbers."""

from __future__ import annotations

import contextlib
from collections.abc import Callable

import numpy as np

from stlc.errors import TraceError
from stlc.traces.cells import MISSING, NumberStyle
from stlc.traces.table import Array, Cells, Column, Mask

Place = Callable[[int], str]


def text_of(column: Column[Cells]) -> list[str] | None:
    if isinstance(column.values, np.ndarray):
        return None
    cells = column.values if isinstance(column.values, list) else column.values.to_pylist()
    return [(cell or "").strip() for cell in cells]


def to_numbers(column: Column[Cells], name: str, style: NumberStyle, place: Place) -> Column[Array]:
    cells = text_of(column)
    if cells is None:
        array = np.asarray(column.values)
        if array.ndim != 1 or array.dtype.kind not in "fiub":
            found = f"{array.dtype} and its shape is {array.shape}"
            raise TraceError(f"{name!r} is not a column of real numbers: its type is {found}")
        return Column(array, column.missing)
    known: dict[str, float | int] = dict.fromkeys(MISSING, 0)
    for cell in dict.fromkeys(cells):
        try:
            known[cell] = known[cell] if cell in known else style.parse(cell)
        except ValueError as error:
            where = place(cells.index(cell))
            raise TraceError(f"{where}: {cell[:60]!r} in column {name!r} {error}") from None
    values = [known[cell] for cell in cells]
    if all(isinstance(value, int) for value in values):
        for kind in (np.int64, np.uint64):
            with contextlib.suppress(OverflowError):
                return Column(np.array(values, kind), gaps_in(cells))
    return Column(np.array(values, np.float64), gaps_in(cells))


def gaps_in(cells: list[str]) -> Mask | None:
    missing = np.array([cell in MISSING for cell in cells], bool)
    return missing if missing.any() else None
