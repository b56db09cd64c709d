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
    from libsbml import ASTNode, SBase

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
    model, element = structure.model, structure.elements[symbol.id]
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
    names = [level.getId() for level in levels]
    rule = model.createAssignmentRule()
    rule.setVariable(element.getId())
    rule.setMath(_math(_lines(shape, names) if shape.is_linear else _held(structure, shape, names)))
    return levels


def _math(text: str) -> ASTNode:
    libsbml = require("libsbml", "explore")
    math, clock = libsbml.parseL3Formula(text), libsbml.ASTNode(libsbml.AST_NAME_TIME)
    clock.setName("time")
    math.replaceArgument(CLOCK, clock)
    return math


def _held(structure: Structure, shape: InputShape, levels: list[str]) -> str:
    """Each jump is an event, since the integrator can cross one only by starting afresh."""
    model = structure.model
    piece = model.createParameter()
    piece.setId(structure.new_id("stlc_piece"))
    piece.setConstant(False)
    piece.setValue(0)
    for number, switch in enumerate(shape.switches, 1):
        event = model.createEvent()
        event.setUseValuesFromTriggerTime(True)
        trigger, assignment = event.createTrigger(), event.createEventAssignment()
        trigger.setMath(_math(f"{CLOCK} >= {switch!r}"))
        trigger.setInitialValue(True)
        trigger.setPersistent(True)
        assignment.setVariable(piece.getId())
        assignment.setMath(_math(str(number)))
    return _chosen(levels, piece.getId(), range(1, len(levels)))


def _lines(shape: InputShape, levels: list[str]) -> str:
    edges = shape.edges
    lines = [
        f"{a} + ({b} - {a}) * ({CLOCK} - {start!r}) / {edges[1]!r}"
        for a, b, start in zip(levels, levels[1:], edges, strict=False)
    ]
    return _chosen([*lines, levels[-1]], CLOCK, edges[1:])


def _chosen(options: list[str], by: str, limits: Sequence[float]) -> str:
    """The first whose limit is not reached. A long flat `piecewise` would take minutes to load."""
    if len(options) == 1:
        return options[0]
    half = len(options) // 2
    before = _chosen(options[:half], by, limits[: half - 1])
    after = _chosen(options[half:], by, limits[half:])
    return f"piecewise({before}, {by} < {limits[half - 1]!r}, {after})"
