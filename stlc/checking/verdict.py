"""What a check finds."""

from __future__ import annotations

from typing import NamedTuple

from stlc.checking.spool import Spool
from stlc.codegen.runtime.requirement import Bounds
from stlc.explaining.explanation import Explanation
from stlc.monitor import Monitor
from stlc.syntax.definitions import UNNAMED
from stlc.traces.trace import Trace


class Case(NamedTuple):
    """What is judged. The paths of merged files are joined by " + "."""

    path: str
    run: str | None = None
    name: str = UNNAMED

    def __str__(self) -> str:
        trace = self.path if self.run is None else f"{self.path} [{self.run}]"
        return trace if self.name == UNNAMED else f"{trace}: {self.name}"


class Verdict(NamedTuple):
    """In place of the `trace` of a file that was read in pieces, there is its signal if wanted."""

    case: Case
    robustness: float
    satisfied: bool | None  # `None` if the bounds lie on both sides of zero
    bounds: Bounds
    explanation: Explanation | None
    warnings: list[str]
    monitor: Monitor
    trace: Trace | Spool | None


class Wishes(NamedTuple):
    """What is wanted besides the verdicts."""

    explain: bool = False
    signal: bool = False
    plot: bool = False
