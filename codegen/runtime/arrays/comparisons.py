"""The values of comparisons, which are at least zero exactly where they hold."""

from __future__ import annotations

import numpy as np

from stlc.logic.inputs import Floats

from ..verdicts import JUST_UNDER_ONE, TINY, least_difference


def at_least(total: Floats, gain: float) -> Floats:
    """The value of `total >= 0`, for a gain below 1: one that is negative must not round to 0."""
    value = total * gain
    is_zero = value == 0
    return value - TINY * (is_zero & (total < 0)) if is_zero.any() else value


def above(total: Floats, gain: float) -> Floats:
    """The value of `total > 0`."""
    value = total if gain == 1 else total * gain
    is_zero = value == 0
    return value - TINY * (is_zero & (total <= 0)) if is_zero.any() else value


def below(values: Floats) -> Floats:
    """The next float down, so that `a > b` is `below(a) >= b`."""
    nearest = np.minimum(values * JUST_UNDER_ONE, values / JUST_UNDER_ONE)
    return np.minimum(nearest, values - least_difference())
