"""A simulated trace, as a CSV file and as a picture."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stlc.logic.terms import TIME
from stlc.reports.curves import thinned
from stlc.reports.figures import HOLDS, drawing, wrapped
from stlc.support.files import csv_line, defused, replacing

Columns = Mapping[str, NDArray[Any]]
MOST_PANELS, MOST_ROWS = 24, 6
NUMBERS = "biuf"  # the kinds of array that can be drawn


def write_trace(trace: Columns, path: str | os.PathLike[str]) -> None:
    """With digits enough to read back the same numbers."""
    import pyarrow as pa
    import pyarrow.csv

    def cells(column: NDArray[Any]) -> pa.Array:
        if column.dtype.kind in "bf":
            return pa.array(column.astype(np.float64))
        if column.dtype.kind in "iuM":
            return pa.array(column)
        return pa.array([defused(c) if isinstance(c, str) else str(c) for c in column.tolist()])

    table = pa.table([cells(column) for column in trace.values()], names=list(trace))
    with replacing(path) as temporary, temporary.open("wb") as file:
        file.write(csv_line(trace).encode(errors="replace"))
        pyarrow.csv.write_csv(table, file, pyarrow.csv.WriteOptions(include_header=False))


def draw_trace(trace: Columns, title: str, path: str | os.PathLike[str], shows_all: bool) -> None:
    """A panel for each signal that changes. Signals with the same values share one."""
    numeric = {
        name: column.astype(np.float64)
        for name, column in trace.items()
        if name != TIME and column.dtype.kind in NUMBERS
    }
    changing = {name: column for name, column in numeric.items() if (column != column[:1]).any()}
    names_of: dict[bytes, list[str]] = {}
    for name, column in (numeric if shows_all else changing or numeric).items():
        names_of.setdefault(column.tobytes(), []).append(name)
    panels = list(names_of.values())[:MOST_PANELS]
    if len(names_of) > MOST_PANELS:
        title += f" (the first {MOST_PANELS} of {len(names_of)} signals; --signals picks others)"
    columns = max(math.ceil(len(panels) / MOST_ROWS), 1)
    rows = max(math.ceil(len(panels) / columns), 1)
    times = trace[TIME].astype(np.float64)
    with drawing(path, 5 + 3 * columns, 0.8 + 1.5 * rows) as figure:
        figure.suptitle(wrapped(title, 100), x=0.01, ha="left", fontsize=9.5)
        for number, names in enumerate(panels):
            axes = figure.add_subplot(rows, columns, number + 1)
            axes.plot(*thinned(times, numeric[names[0]]), color=HOLDS, linewidth=1)
            axes.set_title(wrapped(" = ".join(names), 40, 1), loc="left", fontsize=9)
            if number + columns >= len(panels):
                axes.set_xlabel("time")
