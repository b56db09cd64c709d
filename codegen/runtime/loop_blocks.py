"""Block extremes, by which a search skips many samples at once.

A block at `shift` holds 2**shift aligned samples, and `shift` is even. With `heap` a power of
two above the tile's length, the block around sample j is stored at `(heap + j) >> shift`.
"""

from __future__ import annotations

from stlc.codegen.runtime.jit import kernel
from stlc.codegen.runtime.loop_kernels import larger
from stlc.codegen.runtime.spans import Range
from stlc.codegen.runtime.state import BOTTOM
from stlc.logic.inputs import Floats


@kernel
def blocks_max(out: Floats, values: Floats, heap: int, samples: Range) -> None:
    """Fill in every block that holds one of the samples. The others are never read."""
    lo, hi = samples[0] + heap, samples[1] + heap
    shift = heap
    while lo < hi and lo >= 4:
        for node in range(lo >> 2, (hi + 3) >> 2):
            best = BOTTOM
            if lo <= 4 * node <= hi - 4:
                k = 4 * node - shift
                best = larger(
                    larger(values[k], values[k + 1]), larger(values[k + 2], values[k + 3])
                )
            else:
                for k in range(4 * node, 4 * node + 4):
                    if lo <= k < hi:
                        best = larger(best, values[k - shift])
            out[node] = best
        lo, hi, values, shift = lo >> 2, (hi + 3) >> 2, out, shift - shift


@kernel
def across_max(blocks: Floats, values: Floats, heap: int, lo: int, hi: int) -> float:
    """The extreme of samples lo to hi: at each level, the three at either end."""
    best, shift = BOTTOM, heap
    lo, hi = lo + heap, hi + heap
    while lo < hi:
        first, last = lo - shift, hi - 1 - shift
        one, two = int(last > first), 2 * int(last > first + 1)
        near = larger(values[first], larger(values[first + one], values[first + two]))
        far = larger(values[last], larger(values[last - one], values[last - two]))
        best = larger(best, larger(near, far))
        lo, hi, values, shift = (lo + 3) >> 2, hi >> 2, blocks, shift - shift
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
