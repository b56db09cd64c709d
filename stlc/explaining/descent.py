"""Following the robustness down the formula, as it was written, to the predicate that gave it."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from stlc.codegen.runtime.state import TINY
from stlc.explaining.explanation import Explanation, Reading, Step
from stlc.explaining.probe import UNLIMITED, Instant, Limits, Place, Probe
from stlc.logic import formula as ir
from stlc.logic.formula import Formula
from stlc.logic.inputs import Floats
from stlc.logic.interpreter import way_to
from stlc.logic.linear import expand, inequalities
from stlc.logic.node import STAR
from stlc.monitor import Monitor, split_value
from stlc.syntax.printer import operator_text


class Visit(NamedTuple):
    """A subformula whose value decides. If `negated`, its parent's value is the opposite."""

    formula: Formula
    place: Place
    value: float
    negated: bool = False


def explain(monitor: Monitor, trace: Any, time: Any, dt: Any) -> Explanation:
    value = float(monitor._values(trace, time, dt)[0])
    probe = Probe(monitor, trace, time, dt)
    path = [Visit(monitor.formula, Place.start(monitor.formula), value)]
    while following := _descend(probe, path[-1]):
        path.append(following)
    leaf, place = path[-1].formula, path[-1].place
    is_empty = isinstance(leaf, ir.Temporal)
    is_predicate = isinstance(leaf, ir.Predicate) and bool(inequalities(expand(leaf)))
    signals = leaf.signals if isinstance(leaf, ir.Predicate) else ()
    instants: dict[str | None, Instant] = {None: place.now, **place.frozen}  # type: ignore[dict-item]
    parts = monitor._spec.parts()
    names = {formula: name for name, formula in parts.items()}
    robustness, satisfied = split_value(value)
    return Explanation(
        robustness=robustness,
        satisfied=satisfied,
        cause="empty window" if is_empty else "predicate" if is_predicate else "constant",
        predicate=None if is_empty else _head(leaf),
        negated=sum(visit.negated for visit in path) % 2 == 1,
        time=probe.time(place.now.sample),
        frozen={index: probe.time(at.sample) for index, at in place.frozen.items()},
        readings=tuple(
            Reading(s.name, s.index, probe.reading(s.name, instants[s.index].sample))
            for s in sorted(signals, key=str)
        ),
        steps=tuple(_step(probe, visit, names.get(visit.formula)) for visit in path),
        _find_violations=lambda: _violations(probe, path),
        subformulas={
            name: split_value(probe.value(f, Place.start(f)))[0] for name, f in parts.items()
        },
    )


def _negate(value: Any) -> Any:
    return -value - TINY


def _descend(probe: Probe, visit: Visit) -> Visit | None:
    """The operand that gives a subformula its value, or `None` at a leaf or an empty window."""
    formula, place, value, _ = visit
    match formula:
        case ir.Not(p):
            return Visit(p, place, _negate(value), negated=True)
        case ir.Freeze(index, p):
            return Visit(p, Place(place.now, {**place.frozen, index: place.now}), value)
        case ir.Connective():
            options = [Visit(p, place, probe.value(p, place)) for p in formula.children]
            return _choose(formula, options)
        case ir.Step(p):
            sample = place.now.sample + (1 if formula.looks_ahead else -1)
            return Visit(p, place.moved(sample), value) if 0 <= sample < probe.axis.length else None
        case ir.Timed() if window := probe.timeline.window(formula, place.now.sample):
            find = _best_sample if isinstance(formula, ir.Windowed) else _best_way
            return _near(value, lambda limits: find(probe, visit, window, limits))
    return None


def _choose(connective: Formula, options: list[Visit]) -> Visit:
    def worth(option: Visit) -> float:
        return float(_negate(option.value) if option.negated else option.value)

    def implication(premise: Visit, conclusion: Visit) -> Visit:
        return max(conclusion, premise._replace(negated=True), key=worth)

    if isinstance(connective, ir.Junction):
        return (max if isinstance(connective, ir.Or) else min)(options, key=worth)
    if isinstance(connective, ir.Implies):
        return implication(*options)
    return min(implication(*options), implication(*reversed(options)), key=worth)


def _near(value: float, find: Callable[[Limits], Visit]) -> Visit:
    """Knowing the value lets searches skip nearly everything, unless rounding has moved it."""
    centre = max(-sys.float_info.max, min(value, sys.float_info.max))
    slack = 1e-6 * abs(centre) + 1e-9
    found = find((centre - slack, centre + slack))
    is_exact = abs(found.value - centre) < slack / 2 or (math.isinf(value) and found.value == value)
    return found if is_exact else find(UNLIMITED)


def _best_sample(probe: Probe, visit: Visit, window: range, limits: Limits) -> Visit:
    (operand,) = visit.formula.children
    values = probe.below(visit.formula, operand, visit.place, window, limits)
    k = int(
        values.argmax() if isinstance(visit.formula, ir.Eventually | ir.Once) else values.argmin()
    )
    return Visit(operand, visit.place.moved(window[k]), float(values[k]))


def _best_way(probe: Probe, visit: Visit, window: range, limits: Limits) -> Visit:
    """For an until: its right side at the best sample, or its left side at its worst before."""
    formula, place = visit.formula, visit.place
    left, right = formula.children
    way = way_to(window, place.now.sample)
    guards = probe.below(formula, left, place, way, limits)
    goals = probe.below(formula, right, place, window, limits)
    worst, best = (
        (np.maximum, np.argmin) if isinstance(formula, ir.Release) else (np.minimum, np.argmax)
    )
    held = worst.accumulate(guards)
    if isinstance(formula, ir.Guarded) and not formula.closed:
        held = np.concatenate([[math.inf], held[:-1]])
    held = held[len(way) - len(window) :]
    k = int(best(worst(held, goals)))
    if worst(held[k], goals[k]) == goals[k]:
        return Visit(right, place.moved(window[k]), float(goals[k]))
    return Visit(left, place.moved(way[int(np.argmax(guards == held[k]))]), float(held[k]))


def _head(formula: Formula) -> str:
    match formula:
        case ir.Predicate(text=str(text)):
            return text
        case ir.Predicate() | ir.Constant():
            return str(formula)
        case ir.Freeze(index):
            return "*" if index == STAR else f"@{index}"
    return operator_text(formula)


def _step(probe: Probe, visit: Visit, name: str | None) -> Step:
    formula, time, window = visit.formula, probe.time(visit.place.now.sample), None
    if isinstance(formula, ir.Timed):
        lower, upper = float(formula.interval.lower), float(formula.interval.upper)
        window = (
            (time + lower, time + upper) if formula.looks_ahead else (time - upper, time - lower)
        )
    return Step(_head(formula), time, split_value(visit.value)[0], name, window)


def _violations(probe: Probe, path: list[Visit]) -> Floats:
    """The stretches that violate the G which decides, if only `and` and freezes are above it."""
    formula, place, value, _ = next(
        v for v in path if not isinstance(v.formula, ir.And | ir.Freeze)
    )
    if not isinstance(formula, ir.Always) or value >= 0:
        return np.empty((0, 2))
    window = probe.timeline.window(formula, 0)
    failing = probe.below(formula, formula.operand, place, window, (-TINY, 0.0)) < 0
    changes = np.flatnonzero(np.diff(failing, prepend=False, append=False))
    samples: Any = changes.reshape(-1, 2) - [0, 1] + window.start
    axis = probe.axis
    stamps: Floats = samples * axis.step if axis.stamps is None else axis.stamps[samples]
    return stamps + axis.origin
