"""A box of parameters, and the lattice of points in it that can be sampled.

A point is known by its *key*: its position in the finest grid, counted with the last parameter
fastest. A cell is known by the key of its lowest corner and its size in lattice steps.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stlc.errors import Error
from stlc.logic.numbers import exact, finite

Keys = NDArray[np.int64]
Ranges = Mapping[str, Sequence[float | str]]  # for each name: low, high and perhaps "log"

FINEST_STEP = 1e-12  # relative to the values; any finer, and rounding would merge points


@dataclass(frozen=True)
class Range:
    name: str
    low: float
    high: float
    log: bool = False

    def value(self, position: int, side: int) -> float:
        """Rounded once, so that the lattice of 0 to 0.4 has 0.3 and not 0.30000000000000004."""
        if self.log and 0 < position < side:
            low, high = math.log10(self.low), math.log10(self.high)
            return float(f"{10 ** (low + (high - low) * position / side):.14g}")
        return float((exact(self.low) * (side - position) + exact(self.high) * position) / side)

    def at(self, fraction: float) -> float:
        """The value so far along the range. Its ends are exact, and are never passed."""
        if not 0 < fraction < 1:
            return self.low if fraction <= 0 else self.high
        if self.log:
            value = math.exp((1 - fraction) * math.log(self.low) + fraction * math.log(self.high))
        else:
            value = (1 - fraction) * self.low + fraction * self.high
        return min(max(value, self.low), self.high)

    def fraction(self, value: float) -> float:
        scale = math.log if self.log else float
        return (scale(value) - scale(self.low)) / (scale(self.high) - scale(self.low))


def ranges_of(vary: Ranges) -> tuple[Range, ...]:
    if not vary:
        raise Error("nothing is varied; give a range, as in --vary alpha=0.001:0.05")
    ranges = []
    for name, given in vary.items():
        parts = list(given) if hasattr(given, "__iter__") and not isinstance(given, str) else []
        if len(parts) < 2 or parts[2:] not in ([], ["log"], ["linear"], ["lin"]):
            raise Error(f"the range of {name!r} must be a low end, a high end and perhaps 'log'")
        low, high = (finite(end, f"each end of the range of {name!r}") for end in parts[:2])
        if not low < high:
            raise Error(
                f"the range of {name!r} must run from low to high, not from {low:g} to {high:g}"
            )
        if parts[2:] == ["log"] and low <= 0:
            raise Error(f"the range of {name!r} is on a log scale, so it must be above zero")
        ranges.append(Range(name, low, high, parts[2:] == ["log"]))
    return tuple(ranges)


class Box:
    def __init__(self, ranges: tuple[Range, ...], depth: int) -> None:
        self.ranges, self.depth, self.side = ranges, depth, 1 << depth
        self.names = tuple(axis.name for axis in ranges)
        self.shape = (self.side + 1,) * len(ranges)
        self.strides = [(self.side + 1) ** k for k in reversed(range(len(ranges)))]
        self._value = functools.cache(lambda k, position: ranges[k].value(position, self.side))
        for axis in ranges:
            if (axis.high - axis.low) / self.side < FINEST_STEP * max(
                abs(axis.low), abs(axis.high)
            ):
                raise Error(f"the range of {axis.name!r} is too narrow to halve {depth} times")

    def point(self, key: int) -> tuple[float, ...]:
        size = self.side + 1
        return tuple(
            [self._value(k, key // stride % size) for k, stride in enumerate(self.strides)]
        )

    def diagonal(self) -> list[tuple[float, ...]]:
        """The centre, and the lowest and the highest corner."""
        return [tuple(axis.value(k, 2) for axis in self.ranges) for k in (1, 0, 2)]

    def key(self, point: Sequence[float]) -> int | None:
        """`None` if the point is not on the lattice."""
        key = 0
        for k, (axis, value) in enumerate(zip(self.ranges, point, strict=True)):
            if not axis.low <= value <= axis.high:
                return None
            position = round(axis.fraction(value) * self.side)
            if not math.isclose(value, self._value(k, position), rel_tol=1e-13):
                return None
            key += position * self.strides[k]
        return key

    def neighbours(self, key: int) -> list[int]:
        """One step away along each axis."""
        return [
            key + step * stride
            for stride in self.strides
            for step in (-1, 1)
            if 0 <= key // stride % (self.side + 1) + step <= self.side
        ]

    def spread(self, keys: Keys, steps: Sequence[int]) -> Keys:
        """Each key moved by each of the steps along each axis, sorted and with no repeats."""
        for stride in self.strides:
            keys = np.unique(keys[:, None] + stride * np.asarray(steps))
        return keys

    def cells(self, size: int) -> Keys:
        """The cells of this size that make up the box."""
        return self.spread(np.zeros(1, np.int64), range(0, self.side, size))

    def corner_offsets(self, size: int) -> Keys:
        return self.spread(np.zeros(1, np.int64), (0, size))
