"""What a formula's code sees of one tile. Samples count from the tile's base."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from stlc.logic.inputs import Floats

from ..clock import Ints

End = int | Ints  # a fixed number of samples from now, or a position for each sample


def position(end: End, at: Ints) -> Ints:
    return at + end if isinstance(end, int) else end[at]


class TileWindow(NamedTuple):
    """It never goes past the sample `limit`."""

    start: End
    stop: End
    limit: int

    def spans(self, at: Ints) -> tuple[Ints, Ints]:
        """The first sample in the window of each of these samples, and the one after the last."""
        first, stop = position(self.start, at), position(self.stop, at)
        return np.maximum(first, 0), np.minimum(stop, self.limit)

    def spans_over(self, samples: slice) -> tuple[Ints, Ints]:
        """The same for a run of samples, with no copy where none is needed."""
        first, stop = (
            np.arange(samples.start + end, samples.stop + end)
            if isinstance(end, int)
            else end[samples]
            for end in (self.start, self.stop)
        )
        if first[0] < 0:
            first = np.maximum(first, 0)
        if stop[-1] > self.limit:
            stop = np.minimum(stop, self.limit)
        return first, stop

    def reach_of(self, samples: slice) -> slice:
        """The samples in the windows of a run of samples."""
        lo, last = samples.start, samples.stop - 1
        first = lo + self.start if isinstance(self.start, int) else int(self.start[lo])
        stop = last + self.stop if isinstance(self.stop, int) else int(self.stop[last])
        return slice(max(first, 0), min(stop, self.limit))


class Step(NamedTuple):
    """For one slot: the samples that are needed, its window, and the width of its table."""

    samples: slice
    window: TileWindow
    width: int


class Tile(NamedTuple):
    inputs: list[Floats]
    rows: list[Floats]
    steps: list[Step]
    size: int
