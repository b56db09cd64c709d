"""Block extremes, by which a search skips many samples at once.

A block at `shift` holds 2**shift aligned samples, and `shift` is even. With `heap` a power of
two above the tile's length, the block around sample j is stored at `(heap + j) >> shift`.
"""

from __future__ import annotations

from stlc.codegen.runtime.extremes import pick
from stlc.codegen.runtime.jit import cells, kernel, out_of_line
from stlc.codegen.runtime.spans import Range, needed
from stlc.codegen.runtime.state import HEAP, INF, RUN, Ints
from stlc.logic.inputs import Floats


@kernel
def blocks(work: Floats, state: Ints, side: float, into: int, of: int, slot: int) -> None:
    """Fill in every block that holds a needed sample. The others are never read."""
    out_of_line()
    out, values, offset = cells(work, into), cells(work, of), state[RUN, HEAP]
    lo, hi = needed(state, slot)
    while lo < hi and lo + offset >= 4:
        node, last = (lo + offset) >> 2, (hi - 1 + offset) >> 2
        while node <= last:
            best = -side * INF
            for k in range(4):  # a block at either end repeats its outermost sample
                j = 4 * node + k - offset
                best = pick(side, best, values[lo if j < lo else j if j < hi else hi - 1])
            out[node] = best
            node += 1
        lo, hi, values, offset = (lo + offset) >> 2, last + 1, out, 0


@kernel
def across(work: Floats, side: float, row: int, of: int, heap: int, lo: int, hi: int) -> float:
    """The extreme of samples lo to hi: at each level of blocks, the three at either end."""
    values, best, offset = cells(work, of), -side * INF, heap
    while lo < hi:
        for k in range(3):
            inward = k if k < hi - lo else 0
            best = pick(side, best, values[lo + inward])
            best = pick(side, best, values[hi - 1 - inward])
        lo, hi, values, offset = (lo + offset + 3) >> 2, (hi + offset) >> 2, cells(work, row), 0
    return best


@kernel
def skip_ahead(j: int, shift: int) -> Range:
    """The first sample after j's block, and the next size up if a larger block starts there."""
    j = ((j >> shift) + 1) << shift
    return j, shift + 2 * ((j >> shift) & 3 == 0)


@kernel
def skip_back(j: int, shift: int) -> Range:
    """The last sample before j's block, and the next size up if a larger block ends there."""
    j = (j >> shift) << shift
    return j - 1, shift + 2 * ((j >> shift) & 3 == 0)
