"""Five cars that chase each other: a port of the ARCH-COMP falsification benchmark.

The model is from Hu, Lygeros and Sastry, "Towards a theory of stochastic hybrid systems" (2000).
The first car is driven. Each other one keeps its speed, chases or brakes, by its gap to the last.
"""

from __future__ import annotations

from collections.abc import Callable

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
CARS, SPACING, STEP, END = 5, 10.0, 0.05, 100.0
PLACE, SPEED = 0, 1
KEEPING, CHASING, BRAKING = 0, 1, 2
HALVINGS = 30  # of a step, to find the instant of a switch


def cars(
    throttle: Callable[[Floats], Floats], brake: Callable[[Floats], Floats]
) -> dict[str, Floats]:
    time = np.arange(round(END / STEP) + 1) * STEP
    places = _drive(throttle(time), brake(time))
    return {"time": time.round(9), **{f"y{car + 1}": places[car] for car in range(CARS)}}


@numba.njit
def _drive(throttle: Floats, brake: Floats) -> Floats:
    state, modes = np.zeros((2, CARS)), np.full(CARS, KEEPING)
    state[PLACE] = SPACING * np.arange(CARS)
    places = np.empty((CARS, len(throttle)))
    for sample in range(len(throttle)):
        places[:, sample] = state[PLACE]
        left = STEP
        while left > 0:  # switches come ever faster, so a step may hold several
            span = _span_to_switch(state, modes, throttle[sample], brake[sample], left)
            state = _advanced(state, modes, throttle[sample], brake[sample], span)
            modes, left = _next_modes(state, modes), left - span
    return places


@numba.njit
def _span_to_switch(
    state: Floats, modes: NDArray[np.int64], throttle: float, brake: float, longest: float
) -> float:
    early, late = 0.0, longest
    if (_next_modes(_advanced(state, modes, throttle, brake, late), modes) == modes).all():
        return late
    for _ in range(HALVINGS):
        middle = (early + late) / 2
        if (_next_modes(_advanced(state, modes, throttle, brake, middle), modes) == modes).all():
            early = middle
        else:
            late = middle
    return late


@numba.njit
def _next_modes(state: Floats, modes: NDArray[np.int64]) -> NDArray[np.int64]:
    following = modes.copy()
    for car in range(1, CARS):
        gap, mode = state[PLACE, car] - state[PLACE, car - 1], modes[car]
        if (mode == KEEPING and gap >= 15) or (mode == BRAKING and gap >= 20):
            following[car] = CHASING
        elif mode == KEEPING and gap <= 5:
            following[car] = BRAKING
        elif mode == CHASING and gap <= 10:
            following[car] = KEEPING
    return following


@numba.njit
def _advanced(
    state: Floats, modes: NDArray[np.int64], throttle: float, brake: float, span: float
) -> Floats:
    """Each car has v' = push - drag * v, and y' = direction * v."""
    after = np.empty_like(state)
    for car in range(CARS):
        if car == 0:
            push, drag, direction = -throttle, brake, 1.0
        elif modes[car] == KEEPING:
            push, drag, direction = 0.0, 0.0, 1.0
        elif modes[car] == CHASING:
            push, drag, direction = 1.0, 0.0, -1.0
        else:
            push, drag, direction = 0.0, 1.0, -1.0
        speed, decay = state[SPEED, car], drag * span
        # The exact solution's series, to the order of a Runge-Kutta step.
        gain = (push - drag * speed) * span
        after[SPEED, car] = speed + gain * (1 - decay / 2 + decay**2 / 6 - decay**3 / 24)
        way = span * (speed + gain * (1 / 2 - decay / 6 + decay**2 / 24))
        after[PLACE, car] = state[PLACE, car] + direction * way
    return after
