"""Inputs that are not in the trace, but that the run time makes for continuous time."""

from __future__ import annotations

from dataclasses import dataclass

from stlc.logic.terms import Term


@dataclass(frozen=True, eq=False)
class Supplied(Term):
    """The "low" or the "high" envelope of a signal; or "instant", which is infinitely true at an
    instant and infinitely false on the open stretch between two."""

    role: str
    source: Term | None = None

    def parts(self) -> tuple[Term, ...]:
        return () if self.source is None else (self.source,)

    def __str__(self) -> str:
        return f"<{self.role}>" if self.source is None else f"<{self.role} {self.source}>"


INSTANT = Supplied("instant")
