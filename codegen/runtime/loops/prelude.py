"""The names that generated code for this back end may use."""

from __future__ import annotations

import functools

import numpy as np

from stlc.errors import TraceError
from stlc.logic.columns import Kinds
from stlc.logic.inputs import Floats, Time, TraceLike

from ..held import HeldRequirement
from ..linear import LinearRequirement
from ..program import (
    INF,
    JUST_BEFORE,
    MAX,
    MIN,
    NOW,
    Edge,
    Leaf,
    Program,
    Read,
    Result,
    Run,
    Supply,
    Target,
    Timing,
    Window,
)
from ..requirement import Bounds, Rates, Requirement, Traces
from .blocks import across, blocks, skip_ahead, skip_back
from .driver import LoopBackend
from .primitives import below, crisply, larger, smaller, strictly
from .records import Reals
from .spans import demand, span
from .state import Tile
from .untils import reach
from .windows import window_extreme

__all__ = [
    "INF",
    "JUST_BEFORE",
    "MAX",
    "MIN",
    "NOW",
    "Bounds",
    "Edge",
    "Floats",
    "HeldRequirement",
    "Kinds",
    "Leaf",
    "LinearRequirement",
    "LoopBackend",
    "Program",
    "Rates",
    "Read",
    "Reals",
    "Requirement",
    "Result",
    "Run",
    "Supply",
    "Target",
    "Tile",
    "Time",
    "Timing",
    "TraceError",
    "TraceLike",
    "Traces",
    "Window",
    "across",
    "below",
    "blocks",
    "crisply",
    "demand",
    "functools",
    "larger",
    "np",
    "reach",
    "skip_ahead",
    "skip_back",
    "smaller",
    "span",
    "strictly",
    "window_extreme",
]
