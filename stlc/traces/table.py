"""What every file format gives the reader: named columns, converted on request."""

from __future__ import annotations

import abc
import mmap
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from stlc.errors import TraceError
from stlc.traces.cells import NumberStyle

if TYPE_CHECKING:
    import pyarrow as pa

Bytes = bytes | mmap.mmap  # a file's contents
Array = NDArray[Any]  # of whichever type the file holds
Mask = NDArray[np.bool_]
Cells: TypeAlias = "Array | list[str] | pa.ChunkedArray"  # a column as it is read
Values_co = TypeVar("Values_co", bound=Cells, covariant=True)


@dataclass(frozen=True)
class Hints:
    """What the user has said about a file. `wanted` helps to tell a header from a title."""

    wanted: tuple[str, ...] = ()
    columns: tuple[str, ...] | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    rows_are_steps: bool = False  # time is counted in rows, so losing one moves the rest
    has_gaps: bool = False


class Column(NamedTuple, Generic[Values_co]):
    """Numbers or date-times, or else text: a list, or an Arrow array."""

    values: Values_co
    missing: Mask | None = None


class Table(abc.ABC):
    names: list[str]
    style = NumberStyle()

    @abc.abstractmethod
    def read(
        self, positions: Sequence[int], time: int | None, texts: Collection[int] = ()
    ) -> dict[int, Column[Cells]]:
        """Some columns. The one at `time` keeps whole numbers whole, and `texts` their spelling."""

    def unit_of(self, position: int) -> str:
        """What the file says of a column's unit, apart from its name."""
        return ""

    def place(self, row: int) -> str:
        return f"row {row + 1}"


def given_names(hints: Hints, count: int) -> list[str] | None:
    if hints.columns is not None and len(hints.columns) != count:
        raise TraceError(f"--columns gives {len(hints.columns)} names for {count} columns")
    return None if hints.columns is None else list(hints.columns)


def from_arrow(column: pa.ChunkedArray) -> Column[Cells]:
    """Arrow's own `to_numpy` imports pandas if it can, which takes longer than a small check."""
    import pyarrow as pa

    kind = column.type
    if pa.types.is_timestamp(kind) or pa.types.is_duration(kind):
        dtype = np.dtype(f"{'M' if pa.types.is_timestamp(kind) else 'm'}8[{kind.unit}]")
    elif pa.types.is_floating(kind):
        dtype = np.dtype(f"f{kind.bit_width // 8}")
    elif pa.types.is_integer(kind):
        letter = "u" if pa.types.is_unsigned_integer(kind) else "i"
        dtype = np.dtype(f"{letter}{kind.bit_width // 8}")
    elif pa.types.is_boolean(kind) or pa.types.is_null(kind):
        return from_arrow(column.cast(pa.uint8()))
    elif pa.types.is_date(kind):
        return from_arrow(column.cast(pa.timestamp("ms")))
    else:
        try:
            return Column(column.cast(pa.large_string()))
        except pa.ArrowException:
            return Column([str(value) for value in column.to_pylist()])
    parts = [
        np.frombuffer(chunk.buffers()[1], dtype, len(chunk), chunk.offset * dtype.itemsize)
        for chunk in column.chunks
        if len(chunk)
    ]
    missing = np.array(from_arrow(column.is_null()).values, bool) if column.null_count else None
    return Column(
        parts[0] if len(parts) == 1 else np.concatenate([np.empty(0, dtype), *parts]), missing
    )
