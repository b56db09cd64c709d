"""What `read_trace` returns."""

from __future__ import annotations

import contextlib
from collections.abc import Collection, Iterable, Iterator, Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from stlc.errors import TraceError
from stlc.logic.columns import Labels
from stlc.logic.inputs import unknown_name
from stlc.logic.terms import TIME
from stlc.logic.units import unit_or_seconds
from stlc.traces.names import find_column
from stlc.traces.table import Array, Column, Mask


class NoColumnError(TraceError, KeyError):
    __str__ = TraceError.__str__  # KeyError would put the message in quotes


def positions_of(wanted: Iterable[str], names: list[str]) -> set[int]:
    """An unknown or ambiguous name is reported later, to whoever asks the trace for it."""
    found = set()
    for name in wanted:
        with contextlib.suppress(TraceError):
            found.add(find_column(name, names))
    return {position for position in found if position is not None}


class TextColumn(NamedTuple):
    labels: Labels
    missing: Mask | None


class Trace(Mapping[str, Array]):
    """Arrays by column name, and the stamps under `time`. Rows that have a gap are left out.

    A name that is not exact may leave out case, a unit or `[X]` brackets, if one column fits.
    A column that could not be read raises `TraceError` when it is asked for. So does one of
    text, which monitors read through `stlc_labels`.
    """

    # Pickles of stlc 0.1.0 have neither of these.
    _texts: Mapping[int, TextColumn | TraceError] = MappingProxyType({})
    _time_label = ""

    def __init__(
        self,
        names: list[str],
        columns: Mapping[int, Column[Array] | TraceError],
        stamps: Column[Array] | TraceError,
        wanted: Collection[str],
        texts: Mapping[int, TextColumn | TraceError],
        time_label: str,
    ) -> None:
        self._names, self._columns, self._stamps, self._wanted = names, columns, stamps, wanted
        self._texts, self._time_label = texts, time_label
        every = (stamps, *columns.values(), *texts.values())
        read = [column for column in every if not isinstance(column, TraceError)]
        gaps = [column.missing for column in read if column.missing is not None]
        self._kept: Mask | None = ~np.logical_or.reduce(gaps) if gaps else None

    @property
    def kept_rows(self) -> Mask | None:
        """Which of the file's rows have no gap. `None` if no column has one."""
        return self._kept

    def __getitem__(self, name: str) -> Array:
        found = self._stamps if name == TIME else self._column(name)
        if isinstance(found, TraceError):
            raise found
        return found.values if self._kept is None else found.values[self._kept]

    def stlc_labels(self, name: str, must_be_text: bool) -> Labels | None:
        """A column as text, or `None` if it holds numbers."""
        position = find_column(name, self._names)
        text = None if position is None else self._texts.get(position)
        if isinstance(text, TraceError):
            raise text
        if text:
            distinct, chosen = text.labels
            return Labels(distinct, chosen if self._kept is None else chosen[self._kept])
        self[name]  # raises if it is not there
        if must_be_text:  # 01, 1 and 1.0 can no longer be told apart
            raise TraceError(
                f"{name!r} is compared with text, but holds numbers; if the file has them as "
                f"text, use read_trace(..., texts=[{name!r}])"
            )
        return None

    def stlc_unit(self) -> float:
        """How many seconds one unit of its time is."""
        return unit_or_seconds(self._time_label)

    def _column(self, name: str) -> Column[Array] | TraceError:
        position = find_column(name, self._names)
        if position is None or self._is_taken(self._names[position], name):
            return NoColumnError(unknown_name("signal", name, list(filter(None, self._names))))
        unread = NoColumnError(f"the column {name!r} was not among the signals to read")
        return self._columns.get(position, unread)

    def _is_taken(self, column: str, name: str) -> bool:
        """Where a formula reads both p and P, they are not one column."""
        return column != name and column in self._wanted

    def only(self, signals: Collection[str]) -> Trace:
        """The trace as if only these had been read, so that gaps in the others drop no rows."""
        columns = {k: self._columns[k] for k in positions_of(signals, self._names)}
        texts = {k: text for k, text in self._texts.items() if k in columns}
        return Trace(self._names, columns, self._stamps, signals, texts, self._time_label)

    def __iter__(self) -> Iterator[str]:
        good = [self._names[k] for k, column in self._columns.items() if isinstance(column, Column)]
        unique = [name for name in good if name and name != TIME and self._names.count(name) == 1]
        return iter([TIME, *unique] if isinstance(self._stamps, Column) else unique)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __repr__(self) -> str:
        return f"<Trace of {', '.join(self)}>"
