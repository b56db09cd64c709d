"""Where the windows end on uneven time.

Real stamps are nearly even, so within a block of samples an edge stays near one offset. Counting
the stamps at the few neighbouring offsets that lie before it takes vector comparisons only.
"""

from __future__ import annotations

from ..clock import slack
from ..program import INF
from ..verdicts import TINY
from .primitives import below, kernel, larger, onwards, smaller
from .records import Positions, Reals
from .state import MovingEdge

BLOCK = 64
NEIGHBOURS = 4  # offsets that one pass compares with
REACH = 18  # how far from the guess an offset may be, before bisection is quicker


@kernel
def place_edge(edge: MovingEdge, stamps: Reals, size: int, epsilon: float, times: Reals) -> None:
    """For each of `size` stamps, count those that lie before its edge. `times` is scratch."""
    passed, latest = 0, -INF
    for lo in range(0, size, BLOCK):
        count, positions = smaller(BLOCK, size - lo), onwards(edge.positions, lo)
        latest = last_times(times, onwards(stamps, lo), count, edge, epsilon, latest)
        has_room = count == BLOCK and passed >= REACH and passed + BLOCK + REACH <= size
        if not (has_room and by_neighbours(positions, times, stamps, passed)):
            by_bisection(positions, times, count, stamps, passed, size)
        passed = positions[count - 1]
    for i in range(size):
        earliest = larger(edge.positions[i], i + edge.least_offset)
        edge.positions[i] = smaller(earliest, i + edge.greatest_offset)


@kernel
def last_times(
    times: Reals, stamps: Reals, count: int, edge: MovingEdge, epsilon: float, latest: float
) -> float:
    """For each stamp, the last time that lies before its edge. Returns the last of them.

    The slack jumps at powers of two, and yet an edge must never move back from the `latest`.
    """
    bound, outwards = edge.bound, 1.0 if edge.inclusive else -1.0
    for k in range(count):
        size = larger(abs(stamps[k]), abs(stamps[k] + bound))
        times[k] = larger(stamps[k] + (bound + outwards * slack(size, bound, epsilon)), latest)
    setbacks = 0
    for k in range(1, count):
        setbacks += times[k] < times[k - 1]
    if setbacks:
        for k in range(1, count):
            times[k] = larger(times[k], times[k - 1])
    latest = times[count - 1]
    if not edge.inclusive:
        for k in range(count):
            times[k] = below(times[k], TINY)
    return latest


@kernel
def by_neighbours(positions: Positions, times: Reals, stamps: Reals, guess: int) -> bool:
    """Place a whole block, whose first edge is near `guess`. Gives up if any strays too far."""
    last = guess + BLOCK - 1
    if not stamps[last - REACH] <= times[BLOCK - 1] < stamps[last + REACH]:
        return False
    low = high = guess - 1
    for k in range(BLOCK):
        positions[k] = low + k
    fewest, most = count_neighbours(positions, times, onwards(stamps, low), 0)
    while most == NEIGHBOURS:
        high += NEIGHBOURS
        if high + NEIGHBOURS > guess + REACH:
            return False
        most = count_neighbours(positions, times, onwards(stamps, high), 0)[1]
    while fewest == 0:
        low -= NEIGHBOURS
        if low < guess - REACH:
            return False
        fewest = count_neighbours(positions, times, onwards(stamps, low), NEIGHBOURS)[0]
    return True


def count_neighbours(
    positions: Positions, times: Reals, stamps: Reals, counted: int
) -> tuple[int, int]:
    """Add to each position its neighbours that lie before the edge, less those `counted` already.

    Returns the fewest and the most that any sample had.
    """
    fewest, most = NEIGHBOURS, 0
    for k in range(BLOCK):
        before = 0
        for offset in range(NEIGHBOURS):
            before += stamps[k + offset] <= times[k]
        positions[k] += before - counted
        fewest, most = smaller(fewest, before), larger(most, before)
    return fewest, most


@kernel
def by_bisection(
    positions: Positions, times: Reals, count: int, stamps: Reals, passed: int, size: int
) -> None:
    """For bursts and gaps. All the samples bisect in step, so no branch is mispredicted."""
    width = 1
    while passed + width < size and stamps[passed + width - 1] <= times[count - 1]:
        width += width + BLOCK
    width = smaller(width, size - passed)
    for k in range(count):
        positions[k] = passed
    while width:  # each edge lies no more than `width` past its position
        half = larger(width >> 1, 1)
        for k in range(count):
            positions[k] += half * (stamps[positions[k] + half - 1] <= times[k])
        width -= half
