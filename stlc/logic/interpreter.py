"""The paper's algorithm, written to be checked against the definition by eye.

It shares the reading of input and the normal form of predicates with the compiler, and nothing
that evaluates. Robustness and the verdict are one recursion: a verdict is a value of 1 or -1.
"""

from __future__ import annotations

import bisect
import functools
import math
from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from stlc.logic import formula as ir
from stlc.logic import inputs
from stlc.logic.domains import magnitude_limits
from stlc.logic.linear import Choice, Expansion, Inequality, Scale, expand
from stlc.logic.terms import TIME, Number, Operation, Signal, Term, at_instant

End = Literal["strict", "truncate"]
Frozen = dict[str, int]

# Stamps are rounded, so a time this near to a bound is taken to be at it.
RELATIVE_SLACK = 1e-9
SLACK_PLACES = 4  # units in the last place of the stamps

ARITHMETIC: dict[str, np.ufunc] = {
    "+": np.add,
    "-": np.negative,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "abs": np.abs,
    "min": np.minimum,
    "max": np.maximum,
    "derived": np.positive,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "sin": np.sin,
    "cos": np.cos,
}


class Timeline:
    """Which samples an operator ranges over, and which samples have a value."""

    def __init__(self, axis: inputs.Axis, end: End) -> None:
        self.axis, self.end = axis, end
        self.run = functools.cache(self._run)

    def compare(self, i: int, j: int, bound: float) -> int:
        """Whether the time between two samples is below (-1), at (0) or above (1) a bound."""
        a, b = self.axis.stamp(i), self.axis.stamp(j)
        last_place = math.ulp(max(abs(a), abs(b))) * (self.axis.epsilon / math.ulp(1.0))
        excess = abs(b - a) - bound
        if bound < math.inf and abs(excess) <= RELATIVE_SLACK * bound + SLACK_PLACES * last_place:
            return 0
        return 1 if excess > 0 else -1

    def window(self, formula: ir.Timed, i: int) -> range:
        """The samples in the window of sample i, nearest first."""
        lower, upper = float(formula.interval.lower), float(formula.interval.upper)
        stop = min(self.run(child) for child in formula.children)
        way = range(i, stop) if formula.looks_ahead else range(i, -1, -1)
        near = _first(way, lambda j: self.compare(i, j, lower) >= 0)
        return way[near : _first(way, lambda j: self.compare(i, j, upper) > 0)]

    def _run(self, formula: ir.Formula) -> int:
        """How many leading samples have a value."""
        length = self.axis.length
        run = min([self.run(child) for child in formula.children], default=length)
        if self.end == "strict" and isinstance(formula, ir.Next):
            return max(run - 1, 0)
        if self.end == "strict" and isinstance(formula, ir.Timed) and formula.looks_ahead:
            upper = float(formula.interval.upper)
            kept = _first(range(run), lambda i: self.compare(i, length - 1, formula.horizon) < 0)
            if run < length and upper < math.inf:
                return _first(range(kept), lambda i: self.compare(i, run, upper) <= 0)
            return kept
        return run


def _first(samples: range, holds: Callable[[int], bool]) -> int:
    """The position from which a condition holds, for one that stays true once it is."""
    return bisect.bisect_left(samples, True, key=holds)


def way_to(window: range, i: int) -> range:
    """The samples from i to the far end of its window."""
    return range(i, window.stop, window.step) if window else window


def samples_needed(formula: ir.Formula, dt: float) -> int:
    """The length of the shortest trace with this step on which the formula has a value."""
    lengths = range(1, 1 << 62)
    return 1 + _first(
        lengths, lambda n: Timeline(inputs.Axis(n, None, dt), "strict").run(formula) > 0
    )


class Interpreter:
    """One formula on one trace. With no scale, values are verdicts."""

    def __init__(
        self,
        formula: ir.Formula,
        trace: inputs.TraceLike,
        time: inputs.Time,
        dt: float | None,
        scale: Scale | None,
        end: End,
    ) -> None:
        names = tuple(sorted(formula.variables))
        columns = inputs.read_signals(trace, names)
        axis = inputs.read_axis(trace, time, dt, len(columns[0]) if columns else None)
        inputs.check_order(axis)
        self.formula, self.scale, self.timeline = formula, scale, Timeline(axis, end)
        self.columns = {**dict(zip(names, columns, strict=True)), TIME: axis.times()}
        self.samples = functools.cache(lambda term: self.column(at_instant(term, None)).tolist())
        self.known: dict[tuple[object, ...], float] = {}
        for term, limit in magnitude_limits(formula).items():
            name = term.name if isinstance(term, Signal) else str(term)
            inputs.check_values(self.column(term), name, limit, axis)
        self.count = self.timeline.run(formula)
        if not self.count:
            steps = any(isinstance(node, ir.Next) for node in formula.walk())
            raise inputs.too_short(axis, formula.horizon, steps)

    def start(self, i: int) -> float:
        """The formula's value at sample i, with its free indices frozen there."""
        return self.value(self.formula, i, dict.fromkeys(self.formula.free_indices, i)) + 0.0

    def value(self, formula: ir.Formula, i: int, frozen: Frozen) -> float:
        match formula:
            case ir.Constant(truth):
                return self.predicate(bool(truth), i, frozen)
            case ir.Predicate():
                return self.predicate(expand(formula), i, frozen)
            case ir.Connective():
                return self.connective(formula, i, frozen)
            case ir.Freeze(index, p):
                return self.value(p, i, {**frozen, index: i})
            case ir.Step(p):
                j = i + 1 if formula.looks_ahead else i - 1
                return self.value(p, j, frozen) if 0 <= j < self.timeline.axis.length else -math.inf
        assert isinstance(formula, ir.Timed)
        key = (formula, i, *(frozen[index] for index in sorted(formula.free_indices)))
        if key not in self.known:
            self.known[key] = self.timed(formula, i, frozen)
        return self.known[key]

    def connective(self, formula: ir.Connective, i: int, frozen: Frozen) -> float:
        match formula:
            case ir.Not(p):
                return -self.value(p, i, frozen)
            case ir.And(operands):
                return min([self.value(p, i, frozen) for p in operands])
            case ir.Or(operands):
                return max([self.value(p, i, frozen) for p in operands])
            case ir.Implies(p, q):
                return max(-self.value(p, i, frozen), self.value(q, i, frozen))
        assert isinstance(formula, ir.Iff)
        a, b = self.value(formula.left, i, frozen), self.value(formula.right, i, frozen)
        return min(max(-a, b), max(a, -b))

    def timed(self, formula: ir.Timed, i: int, frozen: Frozen) -> float:
        window = self.timeline.window(formula, i)
        if isinstance(formula, ir.Windowed):
            values = [self.value(formula.operand, j, frozen) for j in window]
            if isinstance(formula, ir.Eventually | ir.Once):
                return max(values, default=-math.inf)
            return min(values, default=math.inf)
        p, q = formula.children
        sign = -1 if isinstance(formula, ir.Release) else 1  # not (not p U not q)
        closed = not isinstance(formula, ir.Guarded) or formula.closed
        best, before = -math.inf, math.inf
        for j in way_to(window, i):
            through = min(before, sign * self.value(p, j, frozen))
            if j in window:
                goal = sign * self.value(q, j, frozen)
                best = max(best, min(goal, through if closed else before))
            before = through
        return sign * best

    def predicate(self, expansion: Expansion, i: int, frozen: Frozen) -> float:
        if isinstance(expansion, Choice):
            values = [self.predicate(option, i, frozen) for option in expansion.options]
            return max(values) if expansion.greatest else min(values)
        if not isinstance(expansion, Inequality):
            return math.inf if expansion else -math.inf
        total = 0.0
        for coefficient, term in expansion.terms:
            (index,) = term.instants
            total += float(coefficient) * self.samples(term)[i if index is None else frozen[index]]
        total += float(expansion.constant)
        if self.scale is None:
            return 1.0 if total > 0 or (total == 0 and not expansion.strict) else -1.0
        return total * expansion.gain(self.scale)

    def column(self, term: Term) -> Any:
        """An array, or one float if the term is a number."""
        if isinstance(term, Signal):
            return self.columns[term.name]
        if isinstance(term, Number):
            return float(term.value)
        assert isinstance(term, Operation)
        function, operands = ARITHMETIC[term.operator], [self.column(t) for t in term.operands]
        with np.errstate(all="ignore"):
            return functools.reduce(function, operands) if operands[1:] else function(*operands)
