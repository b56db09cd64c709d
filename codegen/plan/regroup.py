"""Keeping every operation narrow, so that the cost of compiling grows in step with size."""

from __future__ import annotations

from fractions import Fraction

from . import algebra as al
from .algebra import Expr

WIDEST = 8


def regroup(expr: Expr) -> Expr:
    """Split each long closed min, max or sum into a tree of short ones."""
    return al.rewrite(expr, _narrow)


def _narrow(node: Expr) -> Expr:
    while isinstance(node, al.Extreme | al.Sum) and node.operands[WIDEST:] and not node.frozen:
        starts = range(0, len(node.operands), WIDEST)
        if isinstance(node, al.Sum):
            terms = node.terms(frozen=False)
            sums = [al.weighted_sum(terms[start : start + WIDEST]) for start in starts]
            node = node.with_terms((Fraction(1), part) for part in sums)
        else:
            groups = [node.operands[start : start + WIDEST] for start in starts]
            parts = [al.Extreme(node.greatest, g) if g[1:] else g[0] for g in groups]
            node = al.Extreme(node.greatest, tuple(parts))
    return node
