"""Running compiled code on other threads, while this one stays free to hear Ctrl-C."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable

from stlc.codegen.runtime.state import RUN, STOP, Ints

WORKER = threading.local()  # in a thread that `share` started, `crew` is set


class Crew:
    """The threads of one call, and a way to stop the compiled code that they are in."""

    def __init__(self) -> None:
        self.states: dict[int, Ints] = {}
        self.stopped = False

    def join(self) -> None:
        WORKER.crew = self

    def watch(self, state: Ints) -> None:
        self.states[threading.get_ident()] = state
        if self.stopped:
            raise InterruptedError

    def stop(self) -> None:
        self.stopped = True
        for state in list(self.states.values()):
            state[RUN, STOP] = 1


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def share(task: Callable[[int, int], None], count: int, worthwhile: bool) -> None:
    """Run `task(lo, hi)` over pieces of `count` traces; the earliest piece's error is raised.

    The threads last for one call, so there is no pool for a fork to break.
    """
    if not worthwhile or hasattr(WORKER, "crew"):
        task(0, count)
        return
    from concurrent.futures import ThreadPoolExecutor

    crew, cores = Crew(), core_count()
    pieces = min(count, 4 * cores)
    cuts = [count * k // pieces for k in range(pieces + 1)]
    with ThreadPoolExecutor(min(cores, pieces), initializer=crew.join) as pool:
        try:
            list(pool.map(task, cuts, cuts[1:]))
        finally:
            crew.stop()
