"""What a plan will cost: its order of growth, and rough seconds for choosing a back end."""

from __future__ import annotations

from . import algebra as al
from .algebra import Expr, Span
from .planner import Plan

# Round figures from benchmarks/; a choice of back end needs them only to within a factor of two.
NUMPY_CALL, NUMPY_SAMPLE, NUMPY_CELL = 8e-6, 2e-9, 6e-9
NUMBA_START, NUMBA_NODE = 4.0, 0.05


def freeze_depth(expr: Expr) -> int:
    """k in O(n w^k): how deep the freezes that remain are nested while reading outer ones."""
    depth: dict[Expr, int] = {}
    for node in al.walk(expr):
        below = max((depth[child] for child in node.children if child.frozen), default=0)
        depth[node] = below + isinstance(node, al.Bind)
    return max(depth.values())


def growth(plan: Plan) -> str:
    depth = freeze_depth(plan.whole.expr)
    if not depth:
        return "O(n) for n samples, whatever the windows"
    bound = f"O(n*w{f'^{depth}' * (depth > 1)}) for n samples and windows of w"
    return (
        f"at worst {bound}; pruning usually does far better" if plan.backend == "numba" else bound
    )


def compile_seconds(plan: Plan) -> float:
    return NUMBA_START + NUMBA_NODE * sum(2 if e.frozen else 1 for e in al.walk(plan.whole.expr))


def numpy_seconds(plan: Plan, length: int, step: float, wanted: int) -> float:
    """For the first `wanted` values on a trace of `length` samples, about `step` apart."""

    def width(span: Span | None) -> float:
        if span is None or span.kind == "step":
            return 1.0
        return min(float(span.interval.upper) / step + 1, length) if step > 0 else length

    # For each expression: how many rows of frozen values, and how many samples in each.
    needs: dict[Expr, tuple[float, float]] = {plan.whole.expr: (1.0, wanted)}
    seconds = 0.0
    for node in reversed(list(al.walk(plan.whole.expr))):
        rows, samples = needs.get(node, (1.0, length))
        seconds += NUMPY_CALL + rows * samples * (NUMPY_CELL if node.frozen else NUMPY_SAMPLE)
        if isinstance(node, al.Bind):
            rows, samples = rows * samples, 1.0
        for child, span in node.reads():
            reach = min(samples + width(span) - 1, length)
            need = (rows, reach) if child.frozen else (1.0, min(rows + reach, length))
            needs[child] = max(need, needs.get(child, need), key=lambda pair: pair[0] * pair[1])
    return seconds
