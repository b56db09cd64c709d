"""What a tool may ask of a model."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

from stlc.logic.inputs import TraceLike


class SimulationError(Exception):
    """One point could not be simulated. Others may be."""


class Model(Protocol):
    identity: str  # tells this model from others, for resuming

    def simulate(self, point: Sequence[float]) -> TraceLike: ...
