"""Running compiled code on other threads, while this one stays free to hear Ctrl-C."""

from __future__ import annotations

import os
from collections.abc import Callable

import numpy as np

from stlc.codegen.runtime.state import RUN, STOP, Ints


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def share(task: Callable[[int, int, Ints], int], count: int, state: Ints) -> int:
    """Run `task(lo, hi, state)` over pieces of `count` traces, and return the first that failed.

    The threads last for one call, so there is no pool for a fork to break.
    """
    from concurrent.futures import ThreadPoolExecutor

    cores = core_count()
    pieces = min(count, 4 * cores)
    states = np.repeat(state[None], pieces, axis=0)
    cuts = [count * k // pieces for k in range(pieces + 1)]
    with ThreadPoolExecutor(min(cores, pieces)) as pool:
        try:
            failures = list(pool.map(task, cuts, cuts[1:], states))
        finally:
            states[:, RUN, STOP] = 1
    return next((trace for trace in failures if trace >= 0), -1)
