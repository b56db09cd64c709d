"""Constants, and the layout of the small integer table that a running monitor keeps."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Edges = NDArray[np.int32]  # for each sample, the offsets at which a window starts and stops

INF = math.inf
TINY = 5e-324  # taken off a strict comparison, so that "at least zero" is the verdict
BLUR = 1e-308  # a robustness this close to zero is reported as zero

# The parts of an answer that can be asked for, besides a range of samples.
FIRST, SIGNAL, OPERAND = "the first sample", "the signal", "the top operator's operand"

# Rows of `state`. For each slot: the samples needed, the last witness and a table's width.
LO, HI, WITNESS, WIDTH = 0, 1, 2, 3
# For each window: where its samples end, and the block size at which a search starts.
LIMIT, SHIFT = 4, 5
# The row of single values, and its columns.
RUN = 6
STOP, FUEL, HEAP, REDUCING = 0, 1, 2, 3
