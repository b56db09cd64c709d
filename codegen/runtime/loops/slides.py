"""The extreme of each so many consecutive values, in time linear in the values read."""

from __future__ import annotations

from ..program import INF, MAX
from .primitives import kernel, larger, onwards, smaller
from .records import Reals
from .state import Tile

CHUNK = 1024  # samples to take at a time, so that they stay in the nearest cache
NARROW = 256  # up to this width, passes of vector instructions beat two scans
SCRATCH_ROW = 2 * CHUNK + 8


@kernel
def slide(tile: Tile, out: Reals, values: Reals, count: int, width: int, side: float) -> None:
    piece = CHUNK if width <= NARROW else width
    for start in range(0, count, piece):
        size, results, read = (
            smaller(piece, count - start),
            onwards(out, start),
            onwards(values, start),
        )
        if width <= NARROW:
            by_shifting(results, read, size, width, side, tile.scratch)
        else:
            by_blocks(results, read, size, width, side, tile.spare)


def by_shifting(
    out: Reals, values: Reals, count: int, width: int, side: float, scratch: Reals
) -> None:
    """Each pass covers four times the width."""
    covered, front, back = 1, scratch, onwards(scratch, SCRATCH_ROW)
    while 4 * covered < width:
        of_four(front, values, count + width - 4 * covered, covered, 3 * covered, side)
        values, front, back = front, back, front
        covered *= 4
    of_four(out, values, count, covered, width - covered, side)


@kernel
def of_four(out: Reals, values: Reals, count: int, stride: int, last: int, side: float) -> None:
    """The extreme of each value, the one `last` after it, and two between, a stride apart."""
    second = onwards(values, smaller(stride, last))
    third, fourth = onwards(values, smaller(2 * stride, last)), onwards(values, last)
    if side == MAX:
        for k in range(count):
            out[k] = larger(larger(values[k], second[k]), larger(third[k], fourth[k]))
    else:
        for k in range(count):
            out[k] = smaller(smaller(values[k], second[k]), smaller(third[k], fourth[k]))


@kernel
def by_blocks(out: Reals, values: Reals, count: int, width: int, side: float, spare: Reals) -> None:
    """Van Herk's algorithm, for up to `width` windows: each is a suffix of the first window and
    a prefix of what follows. The two scans share a loop, so that neither waits for itself."""
    suffix, prefix = side * extreme_of(values, count, width, side), -INF
    for k in range(count):
        back = count - 1 - k
        out[back] = suffix = larger(suffix, side * values[back])
        spare[k] = prefix = larger(prefix, side * values[width - 1 + k])
    for k in range(count):
        out[k] = side * larger(out[k], spare[k])


@kernel
def extreme_of(values: Reals, lo: int, hi: int, side: float) -> float:
    best = -INF
    for k in range(lo, hi):
        best = larger(best, side * values[k])
    return side * best
