"""The NumPy emitter: a line of array code for each step."""

from __future__ import annotations

from ..plan import algebra as al
from ..plan.algebra import Expr
from ..plan.schedule import Schedule
from .emitter import Emitter


class NumpyEmitter(Emitter):
    parameters = "signals, origin, work, edges, state"
    signal = "signals[{}][origin:]"
    picks = ("np.minimum", "np.maximum")

    def step(self, step: Expr, schedule: Schedule) -> list[str]:
        row, samples = schedule.rows[step], f"needed(state, {schedule.slots[step]})"
        if isinstance(step, al.Window | al.Reach):
            rows = ", ".join(f"work[{schedule.rows[e]}]" for e in (step, *step.children))
            arguments = f"{self.picks[step.greatest]}, {rows}, {self.view(step.span)}, {samples}"
            if isinstance(step, al.Window):
                return [f"window_extreme({arguments})"]
            return [f"reach({arguments}, future={step.span.future})"]

        def leaf(expr: Expr) -> str | None:
            if expr != step and expr in schedule.rows:
                return f"work[{schedule.rows[expr]}, at]"
            if isinstance(expr, al.Bind):
                return self.freeze(expr, "np.arange(at.start, at.stop)")
            return None

        value = leaf(step) or self.computed(step, "at", leaf)
        return [f"at = slice(*{samples})", f"work[{row}, at] = {value}"]

    def freeze(self, freeze: al.Bind, at: str) -> str:
        rows, operator = self.plan.arrays.rows, freeze.operand
        values = [
            self.frozen_name(value) if value in freeze.frozen else f"work[{rows[value.source]}][at]"
            for value in al.in_order(operator.frozen)
        ]
        width = f"state[WIDTH, {self.plan.arrays.slots[operator]}]"
        arguments = [self.operator(operator), "work, edges, state", width, at, *values]
        return f"freeze({', '.join(arguments)})"

    def operator(self, operator: Expr) -> str:
        """Define the function for a window or an until that reads frozen values."""
        if operator not in self.functions:
            assert isinstance(operator, al.Window | al.Until)
            pick, is_until = self.picks[operator.greatest], isinstance(operator, al.Until)
            operands = ", ".join(
                self.operand(e, None, "at", self.in_table) for e in operator.children
            )
            direction = f", future={operator.span.future}" * is_until
            body = [f"table = Table({self.view(operator.span)}, at{direction})", "at = table.at"]
            if isinstance(operator, al.Until):
                body.append(f"return table.until({pick}, {operands}, closed={operator.closed})")
            else:
                body.append(f"return table.extreme({pick}, {operands})")
            name = self.functions[operator] = f"table_{self.plan.arrays.slots[operator]}"
            parameters = ", ".join(["work, edges, state, at", *self.frozen_names(operator)])
            self.define(name, parameters, [*self.note(operator), *body])
        return self.functions[operator]

    def in_table(self, expr: Expr) -> str | None:
        if not expr.frozen:
            return f"work[{self.plan.arrays.rows[expr]}][at]"
        if isinstance(expr, al.Bind):
            return self.freeze(expr, "at")
        if isinstance(expr, al.Window | al.Until):
            values = ", ".join(self.frozen_names(expr))
            return f"{self.operator(expr)}(work, edges, state, at, {values})"
        return None
