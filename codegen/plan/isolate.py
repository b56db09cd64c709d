"""Separating what can be computed once for all samples from what a freeze must redo."""

from __future__ import annotations

from fractions import Fraction

from . import algebra as al
from .algebra import Expr
from .hoist import parts_of


def isolate(expr: Expr) -> Expr:
    """Within a remaining freeze, make each leaf one array plus one value for each index."""

    def rule(node: Expr) -> Expr:
        if isinstance(node, al.Extreme) and node.frozen:
            return al.Extreme(node.greatest, tuple(parts_of(node)))
        if not (isinstance(node, al.Sum) and node.frozen):
            return node
        instants: dict[str | None, list[tuple[Fraction, Expr]]] = {}
        for weight, value in zip(node.weights, node.operands, strict=True):
            if isinstance(value, al.Frozen):
                instants.setdefault(value.index, []).append((weight, value.source))
            else:
                instants.setdefault(None, []).append((weight, value))
        terms = []
        for index, group in instants.items():
            weight, array = (Fraction(1), al.weighted_sum(group)) if group[1:] else group[0]
            terms.append((weight, array if index is None else al.Frozen(index, array)))
        return node.with_terms(terms)

    return al.rewrite(expr, rule)
