"""The Numba emitter: a loop or a kernel call for each step, and a function for each search."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

from ..plan import algebra as al
from ..plan.algebra import Expr
from ..plan.notation import side
from ..plan.schedule import KERNELS, Schedule
from .emitter import Emitter, Leaf, indent
from .search_code import Sides, until_search, window_search

SAMPLES_PER_VISIT = 4  # a table fills this many samples in the time that a search visits one
WARY_SEARCHES = 15


class NumbaEmitter(Emitter):
    decorator = ("@kernel",)
    opening = ("out_of_line()",)
    parameters = "signals, origin, work, edges, state, alpha, beta"
    signal = "cells(signals[{}], origin)"
    picks = ("smaller", "larger")

    def step(self, step: Expr, schedule: Schedule) -> list[str]:
        row, slot = schedule.rows[step], schedule.slots[step]
        if isinstance(step, KERNELS):
            sources = tuple(self.row(child, schedule) for child in step.children)
            read = sources if sources[1:] else sources[0]
            rows = f"{side(step.greatest).upper()}, into={row}, of={read}"
            if isinstance(step, al.Blocks):
                return [f"blocks(work, state, {rows}, slot={slot})"]
            arguments = (
                f"work, edges, state, {rows}, interval={self.intervals[step.span]}, slot={slot}"
            )
            if isinstance(step, al.Window):
                return [f"window_extreme({arguments})"]
            return [f"reach({arguments}, future={step.span.future})"]
        leaf = self.stored("i", schedule, step)
        if not self.searches(step, leaf):
            value = self.computed(step, "i", leaf)
            return [f"for i in each(state, {slot}):", f"    work[{row}, i] = {value}"]
        return self.search_loop(step, schedule, leaf)

    def search_loop(self, step: Expr, schedule: Schedule, leaf: Leaf) -> list[str]:
        reader = schedule.only_reader.get(step)
        before, after, limits = [], [], ("alpha", "beta")
        if isinstance(reader, al.Window) and reader in schedule.rows:
            sides, slot = Sides(reader.greatest), schedule.slots[reader]
            limits = sides.order("best", sides.cap)
            before = [
                "# If only one extreme is wanted, each value need only beat the best yet.",
                f"best, windows = {sides.best}, state[HI, {slot}] - state[LO, {slot}]",
                "single = windows == 1 or (windows == 0 and state[RUN, REDUCING] != 0)",
            ]
            after = ["if single:", f"    best = {sides.improve}(best, value)"]
        body = [
            *self.assign("value", step, "i", limits, leaf),
            f"work[{schedule.rows[step]}, i] = value",
        ]
        slot = schedule.slots[step]
        return [
            *before,
            f"for i in range(state[LO, {slot}], state[HI, {slot}]):",
            *indent(body + after),
        ]

    def stored(
        self, at: str, schedule: Schedule | None = None, computing: Expr | None = None
    ) -> Leaf:
        def leaf(expr: Expr) -> str | None:
            row = self.row(expr, schedule or self.plan.arrays)
            return None if row is None or expr == computing else f"work[{row}, {at}]"

        return leaf

    def searches(self, expr: Expr, leaf: Leaf) -> bool:
        parts = al.walk(expr, lambda e: isinstance(e, al.Extreme) and not leaf(e))
        return any(isinstance(e, al.Bind | al.Search) and not leaf(e) for e in parts)

    def assign(
        self,
        target: str,
        expr: Expr,
        at: str,
        limits: tuple[str, str],
        leaf: Leaf,
        names: Iterator[str] | None = None,
    ) -> list[str]:
        """Statements that find a value within limits: cheap operands first, searches if needed."""
        if not self.searches(expr, leaf):
            return [f"{target} = {self.operand(expr, None, at, leaf)}"]
        if not isinstance(expr, al.Extreme):
            return [f"{target} = {self.call(expr, at, limits)}"]
        names = names or (f"part{k}" for k in itertools.count(1))
        costly = [operand for operand in expr.operands if self.searches(operand, leaf)]
        cheap = [self.operand(e, expr, at, leaf) for e in expr.operands if e not in costly]
        if cheap:
            lines = [f"{target} = {self.pick(expr.greatest, cheap)}"]
        else:
            lines = self.assign(target, costly.pop(0), at, limits, leaf, names)
        sides = Sides(expr.greatest)
        best, cap = sides.order(*limits)
        for operand in costly:
            part = next(names)
            narrowed = sides.order(f"{sides.improve}({best}, {target})", cap)
            inner = self.assign(part, operand, at, narrowed, leaf, names)
            lines.append(f"if {cap} {sides.beats} {target}:")
            lines += indent([*inner, f"{target} = {sides.improve}({target}, {part})"])
        return lines

    def call(self, expr: Expr, at: str, limits: tuple[str, str]) -> str:
        callee = expr.operand if isinstance(expr, al.Bind) and not expr.table else expr
        if callee not in self.functions:
            self.functions[callee] = self.define_function(callee)
        values = [
            self.frozen_name(value)
            if value in expr.frozen
            else f"work[{self.plan.arrays.rows[value.source]}, {at}]"
            for value in al.in_order(callee.frozen)
        ]
        return (
            f"{self.functions[callee]}({', '.join(['work, edges, state', at, *limits, *values])})"
        )

    def define_function(self, expr: Expr) -> str:
        slots = self.plan.arrays.slots
        if isinstance(expr, al.UntilSearch):
            name, body = f"search_{slots[expr]}", until_search(self, expr)
        elif isinstance(expr, al.Search):
            name, body = f"search_{slots[expr]}", window_search(self, expr)
        else:
            assert isinstance(expr, al.Bind)
            name, body = f"freeze_{len(self.blocks)}_{slots[expr.operand]}", self.metered(expr)
        parameters = ", ".join(["work, edges, state, i, alpha, beta", *self.frozen_names(expr)])
        self.define(name, parameters, [*self.note(expr), *body])
        return name

    def metered(self, freeze: al.Bind) -> list[str]:
        """Search for as long as a table would take, then fill the table."""
        assert freeze.table is not None
        schedule, rows = self.plan.tables[freeze.table], self.plan.arrays.rows
        slot, root = self.plan.arrays.slots[freeze.operand], schedule.slots[freeze.table]
        # A table would start every inner freeze, where a search skips most.
        has_freezes = any(isinstance(e, al.Bind) and e.frozen for e in al.walk(freeze.table))
        fuel = f"state[WIDTH, {slot}] {'* 16' if has_freezes else f'// {SAMPLES_PER_VISIT}'}"
        table = [
            f"state[WITNESS, {root}] = wary - 1 if wary else {WARY_SEARCHES}",
            f"demand(READS_{root}, edges, state, {root}, i, i + 1)",
            *self.steps(schedule.steps, schedule),
        ]
        return [
            *(f"{self.frozen_name(v)} = work[{rows[v.source]}, i]" for v in freeze.bound),
            "now, outer_fuel = i, state[RUN, FUEL]",
            "# Where a search has just run out of fuel, the next few are cut short.",
            f"wary, state[WITNESS, {root}] = state[WITNESS, {root}], 0",
            f"state[RUN, FUEL] = 64 + (0 if wary else {fuel})",
            f"value = {self.call(freeze.operand, 'i', ('alpha', 'beta'))}",
            "if state[RUN, FUEL] < 0:",
            *indent([*table, f"value = work[{schedule.rows[freeze.table]}, now]"]),
            "state[RUN, FUEL] = outer_fuel",
            "return value",
        ]
