"""Writing values and inputs into a model, as its author would have."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

from stlc.errors import Error
from stlc.models.inputs import InputShape
from stlc.models.sbml.structure import Structure
from stlc.models.symbols import Symbol
from stlc.support.extras import require

if TYPE_CHECKING:
    from libsbml import SBase

# libSBML writes 15 digits. So it is given numbers that no model has, as blanks to be filled in.
BLANK = re.compile(r'"7\.(\d{7})7e-301"')
CLOCK = "stlc_clock"


def leave_blank(structure: Structure, element: SBase, number: int) -> None:
    """The value takes the place of the element's initial assignment too."""
    blank = float(f"7.{number:07d}7e-301")
    structure.model.removeInitialAssignment(element.getId())
    match element.getElementName():
        case "species" if structure.is_concentration(element):
            element.setInitialConcentration(blank)
        case "species":
            element.setInitialAmount(blank)
        case "compartment":
            element.setSize(blank)
        case "speciesReference":
            element.setStoichiometry(blank)
        case _:
            element.setValue(blank)


def filled_in(template: str, values: Sequence[float]) -> str:
    return BLANK.sub(lambda blank: f'"{float(values[int(blank[1])])!r}"', template)


def drive(structure: Structure, symbol: Symbol, shape: InputShape) -> list[SBase]:
    """Makes a symbol follow an input, and gives the new parameters that hold the input's values."""
    libsbml, model = require("libsbml", "explore"), structure.model
    element = structure.elements[symbol.id]
    if symbol.kind not in ("parameter", "local parameter", "species"):
        raise Error(f"{symbol} is a {symbol.kind}; an input is a parameter or a boundary species")
    if cause := structure.changing().get(element.getId()):
        raise Error(f"{symbol} is changed by {cause}, so it cannot be an input")
    levels = [model.createParameter() for _ in range(shape.size)]
    for k, level in enumerate(levels):
        level.setId(structure.new_id(f"stlc_input_{element.getId()}_{k}"))
        level.setConstant(True)
    element.setConstant(False)
    model.removeInitialAssignment(element.getId())
    math = libsbml.parseL3Formula(_piecewise(shape, [level.getId() for level in levels]))
    clock = libsbml.ASTNode(libsbml.AST_NAME_TIME)
    clock.setName("time")
    math.replaceArgument(CLOCK, clock)
    rule = model.createAssignmentRule()
    rule.setVariable(element.getId())
    rule.setMath(math)
    return levels


def _piecewise(shape: InputShape, levels: list[str]) -> str:
    edges, ends, pieces = shape.edges, shape.switches, levels[:-1]
    if shape.is_linear:
        ends, width = edges[1:], edges[1]
        pieces = [
            f"{a} + ({b} - {a}) * ({CLOCK} - {start!r}) / {width!r}"
            for a, b, start in zip(levels, levels[1:], edges, strict=False)
        ]
    cases = [f"{piece}, {CLOCK} < {end!r}" for piece, end in zip(pieces, ends, strict=True)]
    return f"piecewise({', '.join(cases)}, {levels[-1]})" if cases else levels[-1]
