"""Freezes that remain, in NumPy: a window-long row for each of some frozen instants."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from stlc.codegen.runtime.array_kernels import neutral, opposite, over_ranges, reach_from, spans
from stlc.codegen.runtime.spans import Window
from stlc.codegen.runtime.state import Edges, Ints
from stlc.logic.inputs import Floats

TABLE_CELLS = 1 << 16


class Table:
    """The samples that an operator reads to find its values at the samples `at`.

    Both have a row for each frozen instant. Short rows repeat their last sample.
    """

    def __init__(self, view: Window, at: Ints, future: bool | None = None) -> None:
        first, stop = spans(view, at)
        start = at[:, :1] if future else first[:, :1]
        end = at[:, -1:] + 1 if future is False else stop[:, -1:]
        width = max(int((end - start).max()), 1)
        last = np.clip(end - 1, 0, view[0].shape[1] - 1)
        self.at: Ints = np.minimum(start + np.arange(width), last)
        self.future = future
        # Positions in the flattened table.
        shift = np.arange(len(at))[:, None] * width - start
        self.now, self.first, self.stop = at + shift, first + shift, stop + shift

    def _flat(self, values: Any) -> Floats:
        return np.broadcast_to(values, self.at.shape).reshape(-1)

    def _over(self, pick: np.ufunc, values: Floats, first: Ints, stop: Ints) -> Floats:
        if first.shape[1] > 1:
            return over_ranges(pick, values, first.ravel(), stop.ravel()).reshape(first.shape)
        cuts = np.clip(np.hstack([first, stop]).ravel(), 0, len(values))
        found = pick.reduceat(np.append(values, neutral(pick)), cuts)[::2, None]
        return np.where(first < stop, found, neutral(pick))

    def extreme(self, pick: np.ufunc, values: Any) -> Floats:
        return self._over(pick, self._flat(values), self.first, self.stop)

    def until(self, pick: np.ufunc, left: Any, right: Any, closed: bool) -> Any:
        other, left = opposite(pick), self._flat(left)
        right = other(left, self._flat(right)) if closed else self._flat(right)
        empty = self.first >= self.stop
        lead = (self.now, self.first) if self.future else (self.stop, self.now + 1)
        lead = lead[0], np.where(empty, lead[0], lead[1])
        # A scan may run on into the next row: the window's extreme caps whatever it finds there.
        reached = reach_from(pick, left, right, self.first, self.stop, bool(self.future))
        within = self._over(pick, right, self.first, self.stop)
        return other(other(self._over(other, left, *lead), within), reached)


def freeze(
    operator: Callable[..., Floats],
    work: Floats,
    edges: Edges,
    state: Ints,
    width: int,
    at: Ints,
    *values: Floats,
) -> Floats:
    """Start a new row at each of the samples `at`, a few rows at a time."""
    columns = [np.broadcast_to(column, at.shape).reshape(-1, 1) for column in (at, *values)]
    out = np.empty((at.size, 1))
    rows = max(TABLE_CELLS // width, 1)
    for start in range(0, at.size, rows):
        pieces = [column[start : start + rows] for column in columns]
        out[start : start + rows] = operator(work, edges, state, *pieces)
    return out.reshape(at.shape)
