"""Which samples a window holds, and which samples of each step the answer needs."""

from __future__ import annotations

import numpy as np

from stlc.codegen.runtime.jit import kernel
from stlc.codegen.runtime.state import HI, LIMIT, LO, Edges, Ints

Window = tuple[Edges, int]  # its edges, and the sample before which it stops
Range = tuple[int, int]


@kernel
def window(edges: Edges, state: Ints, number: int) -> Window:
    limit, size = state[LIMIT, number], edges.shape[2]
    return edges[number], limit if limit < size else size


@kernel
def span(view: Window, i: int) -> Range:
    """The first sample in the window of sample i, and the one after the last."""
    edges, limit = view
    first, stop = i + edges[0, np.uint64(i)], i + edges[1, np.uint64(i)]
    return first if first > 0 else 0, stop if stop < limit else limit


@kernel
def needed(state: Ints, slot: int) -> Range:
    return state[LO, slot], state[HI, slot]


@kernel
def demand(reads: Ints, edges: Edges, state: Ints, slot: int, lo: int, hi: int) -> None:
    """Ask for samples lo to hi of one slot, and pass the need on to all that it reads."""
    for k in range(len(reads)):
        for side in range(2):
            state[LO, reads[k, side]] = state[HI, reads[k, side]] = 0
    state[LO, slot], state[HI, slot] = lo, hi
    for k in range(len(reads)):
        lo, hi = needed(state, reads[k, 0])
        if lo < hi and reads[k, 2] >= 0:
            view = window(edges, state, reads[k, 2])
            lo, hi = span(view, lo)[0], span(view, hi - 1)[1]
        if lo < hi:
            source = reads[k, 1]
            if state[HI, source] == 0 or lo < state[LO, source]:
                state[LO, source] = lo
            if hi > state[HI, source]:
                state[HI, source] = hi
