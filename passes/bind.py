"""An index that no freeze binds is frozen at the sample where evaluation starts."""

from stlc.logic.formula import Formula, Freeze


def bind_free_indices(formula: Formula) -> Formula:
    """Put a freeze for each free index around the formula."""
    for index in sorted(formula.free_indices, reverse=True):
        formula = Freeze(index, formula)
    return formula
