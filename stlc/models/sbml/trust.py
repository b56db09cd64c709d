"""When resetting a loaded model gives what a fresh load would, which takes 20 ms or more."""

from __future__ import annotations

from collections.abc import Collection

from stlc.models.sbml.structure import Structure

RATE_OF = "symbols/rateOf"


def why_no_reset(structure: Structure, varied: Collection[str], sbml: str) -> str:
    """Empty if a reset can be trusted. Whatever is not known to be safe is not."""
    model = structure.model
    if structure.is_random:
        return "it draws random numbers"
    if RATE_OF in sbml or any(rule.isAlgebraic() for rule in model.getListOfRules()):
        return "it has an algebraic rule or reads a rate"
    for event in model.getListOfEvents():
        if event.isSetDelay():
            return "a delayed event may still be queued"
        if event.isSetTrigger() and not event.getTrigger().getInitialValue():
            return "an event may fire as it loads"
    assigned = {assignment.getSymbol() for assignment in model.getListOfInitialAssignments()}
    computed = {*assigned, *varied, *structure.changing()}
    for reference in structure.references():
        if reference.isSetStoichiometryMath() or reference.getId() in computed - {""}:
            return "a stoichiometry is computed or varied"
    if any(compartment.getId() in computed for compartment in model.getListOfCompartments()):
        return "a compartment's size is computed or varied"
    reactions = {reaction.getId() for reaction in model.getListOfReactions()}
    if assigned & structure.dependants(reactions):
        return "an initial assignment reads a reaction's rate"
    return ""
