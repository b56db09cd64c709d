"""The names that generated code for this back end may use."""

from __future__ import annotations

import functools

import numpy as np

from stlc.errors import FormulaError, TraceError
from stlc.logic.columns import Kinds
from stlc.logic.inputs import Floats, Time, TraceLike

from ..clock import Ints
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
from ..streams.follower import plain_follow
from ..streams.stream import Stream
from ..streams.tables import (
    BELOW,
    EXTREME,
    GATE,
    INPUT,
    SLIDE,
    SUM,
    Carry,
    Fold,
    FoldOperand,
    Junction,
    Opening,
    Operation,
    Streaming,
    StreamValues,
)
from .comparisons import below, crisply, strictly
from .driver import ArrayBackend
from .state import Tile
from .tables import Table, freeze
from .untils import reach
from .windows import window_extreme

__all__ = [
    "BELOW",
    "EXTREME",
    "GATE",
    "INF",
    "INPUT",
    "JUST_BEFORE",
    "MAX",
    "MIN",
    "NOW",
    "SLIDE",
    "SUM",
    "ArrayBackend",
    "Bounds",
    "Carry",
    "Edge",
    "Floats",
    "Fold",
    "FoldOperand",
    "FormulaError",
    "HeldRequirement",
    "Ints",
    "Junction",
    "Kinds",
    "Leaf",
    "LinearRequirement",
    "Opening",
    "Operation",
    "Program",
    "Rates",
    "Read",
    "Requirement",
    "Result",
    "Run",
    "Stream",
    "StreamValues",
    "Streaming",
    "Supply",
    "Table",
    "Target",
    "Tile",
    "Time",
    "Timing",
    "TraceError",
    "TraceLike",
    "Traces",
    "Window",
    "below",
    "crisply",
    "freeze",
    "functools",
    "np",
    "plain_follow",
    "reach",
    "strictly",
    "window_extreme",
]
