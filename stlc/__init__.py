"""A compiler for STL*: Signal Temporal Logic with value freezing."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

import stlc._locations
import stlc.syntax.printer  # noqa: F401 (gives formulas their `str`)
from stlc.errors import Error, FormulaError, TraceError
from stlc.logic.formula import (
    Always,
    And,
    Constant,
    Eventually,
    Formula,
    Freeze,
    Historically,
    Iff,
    Implies,
    Interval,
    Next,
    Not,
    Once,
    Or,
    Predicate,
    Previous,
    Release,
    Since,
    Until,
)
from stlc.logic.terms import Number, Operation, Signal, Term

if TYPE_CHECKING:
    from stlc import passes, reference
    from stlc.explaining.explanation import Explanation
    from stlc.exploring.driver import explore
    from stlc.exploring.results import Exploration
    from stlc.monitor import Monitor, compile, rewrite
    from stlc.proving.equivalence import Equivalence, equivalent
    from stlc.syntax.spec import Spec, parse, read_spec
    from stlc.traces.reader import read_trace

__version__ = "0.1.0"

__all__ = [
    "Always",
    "And",
    "Constant",
    "Equivalence",
    "Error",
    "Eventually",
    "Explanation",
    "Exploration",
    "Formula",
    "FormulaError",
    "Freeze",
    "Historically",
    "Iff",
    "Implies",
    "Interval",
    "Monitor",
    "Next",
    "Not",
    "Number",
    "Once",
    "Operation",
    "Or",
    "Predicate",
    "Previous",
    "Release",
    "Signal",
    "Since",
    "Spec",
    "Term",
    "TraceError",
    "Until",
    "compile",
    "equivalent",
    "explore",
    "parse",
    "passes",
    "read_spec",
    "read_trace",
    "reference",
    "rewrite",
]

# What needs a heavy library is imported on first use, so that `stlc --help` is instant.
_LAZY = {
    "stlc.proving.equivalence": ("Equivalence", "equivalent"),
    "stlc.explaining.explanation": ("Explanation",),
    "stlc.exploring.driver": ("explore",),
    "stlc.exploring.results": ("Exploration",),
    "stlc.traces.reader": ("read_trace",),
    "stlc.monitor": ("Monitor", "compile", "rewrite"),
    "stlc.syntax.spec": ("Spec", "parse", "read_spec"),
}


def __getattr__(name: str) -> Any:
    if name in ("passes", "reference", "testing"):
        return importlib.import_module(f"stlc.{name}")
    for module, names in _LAZY.items():
        if name in names:
            globals()[name] = value = getattr(importlib.import_module(module), name)
            return value
    raise AttributeError(f"module 'stlc' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
