"""The paper's first rule: `@k (p and q)` is `@k p and @k q`, and so for every connective."""

from stlc.logic.formula import Connective, Formula, Freeze


def distribute_freezes(formula: Formula) -> Formula:
    """Move each freeze down through the Boolean connectives."""
    match formula.map(distribute_freezes):
        case Freeze(index, operand):
            return _push(index, operand)
        case other:
            return other


def _push(index: str, formula: Formula) -> Formula:
    if isinstance(formula, Connective):
        return formula.map(lambda child: _push(index, child))
    return Freeze(index, formula)
