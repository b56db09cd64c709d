"""The extreme over each sample's window, in time linear in the samples read."""

from __future__ import annotations

from ..program import INF, MAX
from .primitives import kernel, larger, onwards, pick, smaller
from .records import Reals
from .spans import span
from .state import Step, Tile, TileWindow

CHUNK = 1024  # samples to take at a time, so that they stay in the nearest cache
NARROW = 256  # up to this width, passes of vector instructions beat two scans
SCRATCH_ROW = 2 * CHUNK + NARROW + 8
SCRATCH = 3 * SCRATCH_ROW


@kernel
def window_extreme(tile: Tile, side: float, step: Step, into: Reals, of: Reals) -> None:
    window, i = tile.windows[step.window], step.lo
    while i < step.hi:
        chunk_stop = smaller(i + CHUNK, step.hi)
        if is_even_and_whole(window, i):
            i = on_even_time(tile, side, window, into, of, i, step.hi)
        elif by_two_reads(tile, side, window, into, of, i, chunk_stop):
            i = chunk_stop
        else:
            i = by_pivots(tile.spare, side, window, into, of, i, step.hi)


def is_even_and_whole(window: TileWindow, i: int) -> bool:
    """Whether its ends are fixed, and that of sample i is clear of both ends of the trace."""
    if window.start.moves or window.stop.moves:
        return False
    return 0 <= i + window.start.offset < i + window.stop.offset <= window.limit


def on_even_time(
    tile: Tile, side: float, window: TileWindow, into: Reals, of: Reals, lo: int, hi: int
) -> int:
    """Do some of the samples from lo on, whose window is whole. Returns the next."""
    width = window.stop.offset - window.start.offset
    count = smaller(hi, window.limit - window.stop.offset + 1) - lo
    out, values = onwards(into, lo), onwards(of, lo + window.start.offset)
    if width <= NARROW:
        count = smaller(count, CHUNK)
        by_shifting(out, values, count, width, side, tile.scratch)
    else:
        count = smaller(count, width)
        by_blocks(out, values, count, width, side, tile.spare)
    return lo + count


@kernel
def by_shifting(
    out: Reals, values: Reals, count: int, width: int, side: float, scratch: Reals
) -> None:
    """The extreme of each `width` consecutive values. Each pass covers four times the width."""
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


@kernel
def by_two_reads(
    tile: Tile, side: float, window: TileWindow, into: Reals, of: Reals, lo: int, hi: int
) -> bool:
    """If no window is over twice as wide as the narrowest, two of that width cover each.

    Returns whether that was so.
    """
    origin, end = span(window, lo)[0], span(window, hi - 1)[1]
    first_width = span(window, lo)[1] - origin
    if not 0 < first_width <= 2 * NARROW or end - origin > 2 * CHUNK:
        return False
    narrowest, widest = width_range(window, lo, hi)
    narrowest = smaller(narrowest, NARROW)
    if widest > 2 * narrowest:
        return False
    even = onwards(tile.scratch, 2 * SCRATCH_ROW)
    count = end - origin - narrowest + 1
    by_shifting(even, onwards(of, origin), count, narrowest, side, tile.scratch)
    read_twice(into, onwards(even, -origin), side, window, narrowest, lo, hi)
    return True


def width_range(window: TileWindow, lo: int, hi: int) -> tuple[int, int]:
    narrowest, widest = window.limit, 0
    for i in range(lo, hi):
        first, stop = span(window, i)
        narrowest, widest = smaller(narrowest, stop - first), larger(widest, stop - first)
    return narrowest, widest


def read_twice(
    out: Reals, even: Reals, side: float, window: TileWindow, width: int, lo: int, hi: int
) -> None:
    for i in range(lo, hi):
        first, stop = span(window, i)
        out[i] = pick(side, even[first], even[stop - width])


@kernel
def by_pivots(
    spare: Reals, side: float, window: TileWindow, into: Reals, of: Reals, lo: int, hi: int
) -> int:
    """For any windows. Those that start before a pivot and end after it share two scans outwards
    from there. Does a chunk of samples or more, and returns the next."""
    i = lo
    while i < smaller(lo + CHUNK, hi) and not is_even_and_whole(window, i):
        origin, pivot = span(window, i)
        if origin >= pivot:
            into[i] = -side * INF
            i += 1
            continue
        end = i + 1
        while end < hi and span(window, end)[0] < pivot:
            end += 1
        scans = onwards(spare, -origin)
        scan_outwards(scans, of, side, origin, pivot, span(window, end - 1)[1])
        for j in range(i, end):
            first, stop = span(window, j)
            into[j] = side * larger(scans[first], scans[stop - 1])
        i = end
    return i


def scan_outwards(out: Reals, values: Reals, side: float, lo: int, pivot: int, hi: int) -> None:
    """The running maximum of `side * values`, from the pivot down to lo and up to hi."""
    suffix = prefix = -INF
    both = smaller(pivot - lo, hi - pivot)
    for k in range(both):  # in one loop, neither waits for itself
        out[pivot - 1 - k] = suffix = larger(suffix, side * values[pivot - 1 - k])
        out[pivot + k] = prefix = larger(prefix, side * values[pivot + k])
    for k in range(both, pivot - lo):
        out[pivot - 1 - k] = suffix = larger(suffix, side * values[pivot - 1 - k])
    for k in range(both, hi - pivot):
        out[pivot + k] = prefix = larger(prefix, side * values[pivot + k])
