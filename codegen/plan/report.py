"""What `stlc compile` tells its user about a plan."""

from __future__ import annotations

from stlc.logic.formula import is_in_seconds, is_unbounded

from . import cost
from .algebra import Expr
from .notation import describe
from .planner import Plan, make_plan


def cost_report(plan: Plan) -> str:
    formula, rewritten = plan.whole.formula, plan.whole.rewritten
    remaining = cost.freeze_depth(plan.whole.expr)
    unit = " s" if is_in_seconds(formula) else ""
    beyond = ", and then to the end of the trace" if is_unbounded(formula, future=True) else ""
    lines = [
        f"horizon: {formula.horizon:.12g}{unit}{beyond}",
        f"indices: {len(formula.indices)} as written, {len(rewritten.indices)} after rewriting, "
        f"{remaining} after hoisting",
        f"cost: {cost.growth(plan)}",
    ]
    if continuous := plan.whole.continuous:
        lines.append(
            f"between the samples: up to {len(continuous.shifts) + 1} instants for each stamp"
        )
    if plan.backend == "numba":
        lines.append("first call: compiles what is not in the cache yet")
    return "\n".join(lines)


def stages_report(plan: Plan) -> str:
    """Each requirement after each plan step, and then the schedule."""
    lines: list[str] = []
    shown: list[Expr] = []

    def show(stage: str, expr: Expr) -> None:
        is_same = stage != "lower" and expr == shown[-1]
        lines.append(f"{stage}: {'unchanged' if is_same else describe(expr)}")
        shown.append(expr)

    for name, goal in plan.goals.items():
        lines.append(f"{name} := {goal.rewritten}")
        make_plan(
            {name: goal.formula},
            plan.backend,
            plan.scale,
            plan.end,
            on_stage=show,
            between=plan.between,
        )
    return "\n".join([*lines, "schedule:", str(plan), ""])
