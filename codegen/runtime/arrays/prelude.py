"""The names that generated code for this back end may use."""

from __future__ import annotations

import functools

import numpy as np

from stlc.errors import TraceError
from stlc.logic.inputs import Floats, Time, TraceLike

from ..clock import Ints
from ..program import INF, MAX, MIN, NOW, Edge, Program, Read, Result, Run, Target, Window
from ..requirement import Requirement, Traces
from .comparisons import below, strictly
from .driver import ArrayBackend
from .state import Tile
from .tables import Table, freeze
from .untils import reach
from .windows import window_extreme

__all__ = [
    "INF",
    "MAX",
    "MIN",
    "NOW",
    "ArrayBackend",
    "Edge",
    "Floats",
    "Ints",
    "Program",
    "Read",
    "Requirement",
    "Result",
    "Run",
    "Table",
    "Target",
    "Tile",
    "Time",
    "TraceError",
    "TraceLike",
    "Traces",
    "Window",
    "below",
    "freeze",
    "functools",
    "np",
    "reach",
    "strictly",
    "window_extreme",
]
