"""The names that generated code for this back end may use."""

from __future__ import annotations

import functools

import numpy as np

from stlc.errors import FormulaError, TraceError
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
from .blocks import across, blocks, skip_ahead, skip_back
from .driver import LoopBackend
from .machine import compiled_follow
from .primitives import below, crisply, larger, smaller, strictly
from .records import Reals
from .spans import demand, span
from .state import Tile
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
    "Bounds",
    "Carry",
    "Edge",
    "Floats",
    "Fold",
    "FoldOperand",
    "FormulaError",
    "HeldRequirement",
    "Junction",
    "Kinds",
    "Leaf",
    "LinearRequirement",
    "LoopBackend",
    "Opening",
    "Operation",
    "Program",
    "Rates",
    "Read",
    "Reals",
    "Requirement",
    "Result",
    "Run",
    "Stream",
    "StreamValues",
    "Streaming",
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
    "compiled_follow",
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
