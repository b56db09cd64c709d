"""Parquet, NumPy archives and Excel workbooks."""

from __future__ import annotations

import contextlib
import datetime
import io
import itertools
import warnings
from collections.abc import Collection, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from stlc.errors import Error, TraceError
from stlc.logic.inputs import unknown_name
from stlc.support.extras import require
from stlc.traces.header import Row, find_shape, row_of
from stlc.traces.names import candidates
from stlc.traces.rows import SAMPLE_ROWS, RowTable
from stlc.traces.table import Array, Bytes, Cells, Column, Hints, Table, from_arrow, given_names

if TYPE_CHECKING:
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet


@contextlib.contextmanager
def damage_reported(kind: str) -> Iterator[None]:
    """Each library has errors of its own, and many, for a file that is cut short or corrupt."""
    try:
        yield
    except (Error, MemoryError):
        raise
    except Exception as error:
        raise TraceError(f"cannot read this {kind} file: {error}") from None


class Parquet(Table):
    def __init__(self, data: Bytes, hints: Hints) -> None:
        import pyarrow.parquet

        with damage_reported("Parquet"):
            self.file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(memoryview(data)))
            schema = self.file.schema_arrow
            # pandas keeps an index of evenly spaced whole numbers in the metadata alone.
            indices = (schema.pandas_metadata or {}).get("index_columns", [])
            self.ranges = {
                str(index["name"]): (index["start"], index["stop"], index["step"])
                for index in indices
                if isinstance(index, dict) and index["name"] not in (None, *schema.names)
            }
            self.stored = [*schema.names, *self.ranges]
        self.names = given_names(hints, len(self.stored)) or self.stored

    def read(
        self, positions: Sequence[int], time: int | None, texts: Collection[int] = ()
    ) -> dict[int, Column[Cells]]:
        with damage_reported("Parquet"):
            names = {k: self.stored[k] for k in positions}
            table = self.file.read([name for name in names.values() if name not in self.ranges])
            return {
                k: Column(np.arange(*self.ranges[name]))
                if name in self.ranges
                else from_arrow(table[name])
                for k, name in names.items()
            }


class Archive(Table):
    """Arrays by name, or the columns of one structured or 2-D array."""

    def __init__(self, data: Bytes, hints: Hints) -> None:
        with damage_reported(".npz"):
            self.arrays: Any = np.load(io.BytesIO(data), allow_pickle=False)
            self.keys: list[Any] = list(self.arrays.files)
            only: Array = self.arrays[self.keys[0]] if len(self.keys) == 1 else np.empty(0)
        if only.dtype.names:
            self.arrays, self.keys = only, list(only.dtype.names)
        elif only.ndim == 2 and only.shape[1] > 1:
            if hints.columns is None:
                raise TraceError("the archive holds one 2-D array; name its columns with --columns")
            self.arrays, self.keys = only.T, list(range(only.shape[1]))
        self.names = given_names(hints, len(self.keys)) or self.keys

    def read(
        self, positions: Sequence[int], time: int | None, texts: Collection[int] = ()
    ) -> dict[int, Column[Cells]]:
        columns = {}
        for k in positions:
            with damage_reported(".npz"):
                values = np.asarray(self.arrays[self.keys[k]])
            values = values.reshape(-1) if values.size == max(values.shape, default=1) else values
            is_text = values.dtype.kind in "US" and values.ndim == 1
            columns[k] = Column(values.astype(str).tolist() if is_text else values)
        return columns


class Sheet(RowTable):
    unit = "row"

    def __init__(self, sheet: ReadOnlyWorksheet, hints: Hints) -> None:
        self.sheet = sheet
        sheet.reset_dimensions()  # some programs write a wrong size, and rows would be lost
        sample = list(itertools.islice(self.all_rows(), SAMPLE_ROWS))
        super().__init__(sample, find_shape(sample, hints), hints, "")

    def all_rows(self) -> Iterator[Row]:
        with damage_reported(".xlsx"):
            for number, cells in enumerate(self.sheet.iter_rows(values_only=True), 1):
                row = row_of(number, [_cell_text(cell) for cell in cells])
                if row.cells:
                    yield row


def _cell_text(cell: object) -> str:
    if isinstance(cell, datetime.timedelta):
        cell = cell.total_seconds()
    if isinstance(cell, float) and "e" not in repr(cell):
        return f"{cell!r}e0"  # so that 1.234 is never taken for thousands
    return "" if cell is None else str(cell)


def open_workbook(data: Bytes, hints: Hints) -> Table:
    """The sheet that was asked for, or the only one that has the columns."""
    openpyxl = require("openpyxl", "xlsx")
    with damage_reported(".xlsx"), warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    if hints.sheet is not None:
        if hints.sheet not in book.sheetnames:
            raise TraceError(unknown_name("sheet", hints.sheet, book.sheetnames))
        return Sheet(book[hints.sheet], hints)
    tables, errors = [], []
    for sheet in book.worksheets:
        try:
            if sheet.sheet_state == "visible":
                tables.append(Sheet(sheet, hints))
        except TraceError as error:
            errors.append(error)
    if not tables:
        raise errors[0] if errors else TraceError("the workbook has no visible sheet")
    fitting = [t for t in tables if all(candidates(name, t.names) for name in hints.wanted)]
    if len(fitting) > 1:
        titles = ", ".join(repr(table.sheet.title) for table in fitting)
        raise TraceError(f"several sheets could be the trace ({titles}); pick one with --sheet")
    return (fitting or tables)[0]
