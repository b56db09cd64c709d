"""Where the windows end on uneven time.

Real stamps are nearly even, so within a tile an edge keeps to a few offsets, and one comparison
of two whole arrays deals with each. Where it has too many, the samples bisect in step.
"""

from __future__ import annotations

import numpy as np

from stlc.logic.inputs import Floats

from ..clock import Ints, cutoffs, finite_bound, offset_range, slack
from ..program import Edge

GUESSES = 32
MOST_OFFSETS = 24
ANCHOR_STEP = 8  # every so many samples, the edge is found by NumPy's own search
FEW_STAMPS = 1024  # which is quickest for these


def place_edge(edge: Edge, stamps: Floats, epsilon: float, samples: Ints) -> Ints:
    """For each stamp, count those that lie before its edge. `samples` is 0, 1, 2 ..."""
    times = edge_times(edge, stamps, epsilon)
    is_before = np.less_equal if edge.inclusive else np.less
    if len(stamps) <= FEW_STAMPS:
        positions = by_search(stamps, times, edge)
    else:
        found = by_offsets(stamps, times, edge, is_before, samples)
        positions = by_bisection(stamps, times, edge, is_before) if found is None else found
    least, greatest = offset_range(edge, len(stamps))
    if least == 0:
        np.maximum(positions, samples, out=positions)
    if greatest == 1:
        np.minimum(positions, samples + 1, out=positions)
    return positions


def edge_times(edge: Edge, stamps: Floats, epsilon: float) -> Floats:
    """The slack jumps at powers of two, and yet an edge must never move back."""
    bound, first, last = finite_bound(edge), float(stamps[0]), float(stamps[-1])
    sizes = [max(abs(stamp), abs(stamp + bound)) for stamp in (first, last)]
    if first < -bound / 2 < last:
        sizes.append(abs(bound) / 2)  # the least that it gets, where a window straddles zero
    allowed = {slack(size, bound, epsilon) for size in sizes}
    if len(allowed) > 1:
        times = cutoffs(stamps, edge, epsilon)
        return np.maximum.accumulate(times) if (times[1:] < times[:-1]).any() else times
    return stamps + (bound + allowed.pop() if edge.inclusive else bound - allowed.pop())


def by_search(stamps: Floats, times: Floats, edge: Edge) -> Ints:
    return stamps.searchsorted(times, "right" if edge.inclusive else "left")


def by_offsets(
    stamps: Floats, times: Floats, edge: Edge, is_before: np.ufunc, samples: Ints
) -> Ints | None:
    """Start from one sample's offset, and try the next ones up and down until none is off."""
    size = len(stamps)
    probes = samples[:: size // GUESSES]
    found = by_search(stamps, times[probes], edge)
    offsets = (found - probes)[(found > 0) & (found < size)]
    if not len(offsets) or offsets.max() - offsets.min() > MOST_OFFSETS * 2 // 3:
        return None
    guess, corrections = int(offsets[0]), np.zeros(size, np.int8)
    passes = 0
    for way, offset in ((1, guess), (-1, guess - 1)):
        while True:
            lo = max(-offset, 0)
            hi = max(min(size - offset, size), lo)
            before = is_before(stamps[lo + offset : hi + offset], times[lo:hi])
            is_off = before if way > 0 else ~before
            if not is_off.any():
                break
            passes += 1
            if passes > MOST_OFFSETS:
                return None
            correct = np.add if way > 0 else np.subtract
            correct(corrections[lo:hi], is_off.view(np.int8), out=corrections[lo:hi])
            offset += way
    positions = samples + guess
    positions += corrections
    # Near the tile's ends, the guess itself lies outside it.
    outside = slice(max(size - guess, 0), size) if guess > 0 else slice(0, -guess)
    positions[outside] = by_search(stamps, times[outside], edge)
    return positions


def by_bisection(stamps: Floats, times: Floats, edge: Edge, is_before: np.ufunc) -> Ints:
    anchors = by_search(stamps, np.append(times[::ANCHOR_STEP], times[-1]), edge)
    width = int(np.diff(anchors).max())
    if width > 4 * ANCHOR_STEP:  # bursts
        return by_search(stamps, times, edge)
    positions = np.repeat(anchors[:-1], ANCHOR_STEP)[: len(stamps)]
    padded = np.append(stamps, np.full(width, np.inf))
    while width:  # each edge lies no more than `width` past its position
        half = max(width // 2, 1)
        before = is_before(padded[half - 1 :].take(positions, mode="wrap"), times)
        positions += before.view(np.int8) * np.int8(half)
        width -= half
    return positions
