"""Curves, thinned to what can be seen."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from stlc.logic.inputs import Floats

BUCKETS = 1500  # a little over one for each pixel


class Curve(NamedTuple):
    times: Floats
    values: Floats


def thinned(times: Floats, values: Floats) -> Curve:
    """The lowest and the highest sample of each short stretch of time, so no peak is lost."""
    times = times[: len(values)]
    if len(values) <= 4 * BUCKETS:
        return Curve(times.copy(), values.copy())
    cuts = np.unique([*times.searchsorted(np.linspace(times[0], times[-1], BUCKETS)), len(values)])
    kept = {0, len(values) - 1}
    for lo, hi in itertools.pairwise(cuts):
        kept.update((lo + values[lo:hi].argmin(), lo + values[lo:hi].argmax()))
    return Curve(times[sorted(kept)], values[sorted(kept)])


def stairs(times: Floats, values: Floats) -> Curve:
    times, values = thinned(times, values)
    return Curve(times.repeat(2)[1:], values.repeat(2)[:-1])
