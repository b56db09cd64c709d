"""Refusal of non-linear terms that mix instants, with the linear way to say the same."""

from __future__ import annotations

from stlc.errors import FormulaError
from stlc.logic.terms import Number, Operation, Term, apply, derived_terms

MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}


def refuse_mixed_instants(left: Term, relation: str, right: Term) -> None:
    for term in derived_terms(left) + derived_terms(right):
        if len(term.instants) > 1:
            way = _linear_way(left, relation, right) or _linear_way(right, MIRRORED[relation], left)
            advice = f"write {way}" if way else "a non-linear term can read one instant only"
            raise FormulaError(f"the predicate is not linear: {term} mixes instants; {advice}")


def _is_linear(*terms: Term) -> bool:
    return all(len(part.instants) == 1 for term in terms for part in derived_terms(term))


def _linear_way(term: Term, relation: str, bound: Term) -> str | None:
    if not isinstance(bound, Number):
        return None
    match term:
        case Operation("/", (top, bottom)) if _is_linear(top, bottom):
            return f"{top} {relation} {apply('*', bound, bottom)}, if {bottom} is positive"
        case Operation("abs", (Operation("/", (top, bottom)),)) if _is_linear(top, bottom):
            return f"abs({top}) {relation} {apply('*', bound, apply('abs', bottom))}"
        case Operation("^", (base, Number(exponent))) if (
            exponent == 2 and bound.value >= 0 and _is_linear(base)
        ):
            return f"abs({base}) {relation} {apply('sqrt', bound)}"
        case Operation("*", (a, b)) if bound.value == 0 and _is_linear(a, b):
            if relation in ("==", "!="):
                return f"{a} {relation} 0 {'or' if relation == '==' else 'and'} {b} {relation} 0"
            up, down = sorted((relation, MIRRORED[relation]), reverse=True)
            cases = ((up, relation), (down, MIRRORED[relation]))
            return " or ".join(f"({a} {first} 0 and {b} {second} 0)" for first, second in cases)
    return None
