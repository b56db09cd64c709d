"""The names that generated code for this back end may use."""

from __future__ import annotations

import functools

import numpy as np

from stlc.errors import TraceError
from stlc.logic.inputs import Floats, Time, TraceLike

from ..program import INF, MAX, MIN, NOW, Edge, Program, Read, Result, Run, Target, Window
from ..requirement import Requirement, Traces
from .blocks import across, blocks, skip_ahead, skip_back
from .driver import LoopBackend
from .primitives import below, larger, smaller, strictly
from .records import Reals
from .spans import demand, span
from .state import Tile
from .untils import reach
from .windows import window_extreme

__all__ = [
    "INF",
    "MAX",
    "MIN",
    "NOW",
    "Edge",
    "Floats",
    "LoopBackend",
    "Program",
    "Read",
    "Reals",
    "Requirement",
    "Result",
    "Run",
    "Target",
    "Tile",
    "Time",
    "TraceError",
    "TraceLike",
    "Traces",
    "Window",
    "across",
    "below",
    "blocks",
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
