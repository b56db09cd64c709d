"""How long NumPy would take over a plan, from a summary that can be stored without the plan."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

# Round figures from benchmarks/; a choice of back end needs them only to within a factor of two.
NUMPY_CALL, NUMPY_SAMPLE, NUMPY_CELL = 8e-6, 2e-9, 6e-9
NUMBA_FORMULA, NUMBA_NODE, NUMBA_FROZEN = 0.04, 0.01, 0.07


class Work(NamedTuple):
    """One expression. `reads` has the number of each that it reads, and over how long a time."""

    reads_frozen: bool
    is_freeze: bool
    reads: Sequence[tuple[int, float]]


class Need(NamedTuple):
    rows: float  # of frozen values
    samples: float  # in each row

    @property
    def cells(self) -> float:
        return self.rows * self.samples


def numpy_seconds(work: Sequence[Work], length: int, step: float, wanted: int) -> float:
    """For the first `wanted` values of the last expression, on samples about `step` apart."""
    needs, seconds = {len(work) - 1: Need(1.0, wanted)}, 0.0
    for number in reversed(range(len(work))):
        node, own = work[number], needs.get(number, Need(1.0, length))
        seconds += NUMPY_CALL + own.cells * (NUMPY_CELL if node.reads_frozen else NUMPY_SAMPLE)
        if node.is_freeze:
            own = Need(own.cells, 1.0)
        for child, time in node.reads:
            further = min(time / step, length) if step > 0 else length
            reach = min(own.samples + further, length) if time else own.samples
            if work[child].reads_frozen:
                need = Need(own.rows, reach)
            else:
                need = Need(1.0, min(own.rows + reach, length))
            needs[child] = max(need, needs.get(child, need), key=lambda option: option.cells)
    return seconds


def compile_seconds(work: Sequence[Work]) -> float:
    """For the formula's own code, once Numba is warm and the kernels are compiled."""
    return NUMBA_FORMULA + sum(NUMBA_FROZEN if node.reads_frozen else NUMBA_NODE for node in work)
