"""What an SBML model's symbols are, and what reads and sets each."""

from __future__ import annotations

import collections
import itertools
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from stlc.models.sbml.reading import parsed
from stlc.models.symbols import Symbol
from stlc.support.extras import require

if TYPE_CHECKING:
    from libsbml import ASTNode, SBase, SpeciesReference

RANDOM_MARKS = ("symbols/distrib/", "annotations/distribution", "drawFromDistribution")


def names_in_math(math: ASTNode | None) -> set[str]:
    """The symbols that it reads. The simulation's time is none of them."""
    plain, names, waiting = require("libsbml", "explore").AST_NAME, set(), [math]
    while waiting:
        if (node := waiting.pop()) is not None:
            waiting += [node.getChild(k) for k in range(node.getNumChildren())]
            if node.getType() == plain:
                names.add(node.getName())
    return names


class Structure:
    """A document of its own, in which each reaction's parameters have been made global.

    `elements` and `symbols` are by the ids that users write, where those are `reaction.name`.
    """

    def __init__(self, sbml: str) -> None:
        self.document = parsed(sbml)
        self.model = model = self.document.getModel()
        self.is_random = any(mark in sbml for mark in RANDOM_MARKS)
        self.taken = {element.getId() for element in self.document.getListOfAllElements()}
        local = self._promote_local_parameters()
        kinds = {
            "species": model.getListOfSpecies(),
            "parameter": model.getListOfParameters(),
            "compartment": model.getListOfCompartments(),
            "stoichiometry": [reference for reference in self.references() if reference.isSetId()],
            "reaction": model.getListOfReactions(),
        }
        self.elements: dict[str, SBase] = {}
        self.symbols: list[Symbol] = []
        fixed_by = self._what_fixes()
        for kind, elements in kinds.items():
            for element in elements:
                own = element.getId()
                shown = local.get(own, own)
                self.elements[shown] = element
                self.symbols.append(
                    Symbol(
                        shown,
                        "local parameter" if own in local else kind,
                        element.getName(),
                        fixed_by=fixed_by.get(own, ""),
                    )
                )
        self.promoted = local

    def new_id(self, stem: str) -> str:
        candidates = itertools.chain([stem], (f"{stem}_{k}" for k in itertools.count(1)))
        self.taken.add(found := next(name for name in candidates if name not in self.taken))
        return found

    def _promote_local_parameters(self) -> dict[str, str]:
        """`reaction.name` for each new id."""
        local = {}
        for reaction in self.model.getListOfReactions():
            law = reaction.getKineticLaw()
            count = law.getNumParameters() if law else 0
            self.taken.update(law.getParameter(k).getId() for k in range(count))
            for _ in range(count):
                old = law.removeLocalParameter(0) or law.removeParameter(0)
                new = self.model.createParameter()
                new.setId(self.new_id(f"{reaction.getId()}_{old.getId()}"))
                new.setName(old.getName())
                new.setUnits(old.getUnits())
                new.setConstant(True)
                if old.isSetValue():
                    new.setValue(old.getValue())
                law.renameSIdRefs(old.getId(), new.getId())
                local[new.getId()] = f"{reaction.getId()}.{old.getId()}"
        return local

    def references(self) -> Iterator[SpeciesReference]:
        for reaction in self.model.getListOfReactions():
            yield from reaction.getListOfReactants()
            yield from reaction.getListOfProducts()

    def changing(self) -> dict[str, str]:
        """What moves each symbol as time passes."""
        model = self.model
        reacting = {reference.getSpecies() for reference in self.references()}
        free = [s.getId() for s in model.getListOfSpecies() if not s.getBoundaryCondition()]
        causes = dict.fromkeys(reacting.intersection(free), "reactions")
        for event in model.getListOfEvents():
            causes |= {a.getVariable(): "an event" for a in event.getListOfEventAssignments()}
        rules = [rule for rule in model.getListOfRules() if not rule.isAlgebraic()]
        return causes | {rule.getVariable(): "a rule" for rule in rules}

    def _what_fixes(self) -> dict[str, str]:
        """An algebraic rule does not say which symbol it is for, so all that it may be count."""
        model, changing = self.model, self.changing()
        reasons = {reaction.getId(): "is a reaction" for reaction in model.getListOfReactions()}
        for rule in model.getListOfRules():
            if rule.isAssignment():
                reasons[rule.getVariable()] = "is computed by an assignment rule"
            elif rule.isAlgebraic():
                for name in names_in_math(rule.getMath()) - changing.keys() - reasons.keys():
                    element = model.getElementBySId(name)
                    if element is not None and not element.getConstant():
                        reasons[name] = "is computed by an algebraic rule"
        for reference in self.references():
            if reference.isSetStoichiometryMath():
                reasons[reference.getId()] = "is computed by its stoichiometryMath"
        return reasons

    def read_names(self) -> set[str]:
        """Every id that some formula or conversion factor reads."""
        names = {self.model.getConversionFactor()}
        names.update(species.getConversionFactor() for species in self.model.getListOfSpecies())
        sizes = [reference.getStoichiometryMath() for reference in self.references()]
        for element in [*self.document.getListOfAllElements(), *sizes]:
            if hasattr(element, "getMath") and element.getElementName() != "functionDefinition":
                names |= names_in_math(element.getMath())
        return names

    def dependants(self, ids: Iterable[str]) -> set[str]:
        """These ids, and all whose value at the start is worked out from one of them."""
        model, readers = self.model, collections.defaultdict[str, set[str]](set)
        formulas = [(a.getSymbol(), a) for a in model.getListOfInitialAssignments()]
        formulas += [
            (rule.getVariable(), rule) for rule in model.getListOfRules() if rule.isAssignment()
        ]
        formulas += [(r.getId(), r.getKineticLaw()) for r in model.getListOfReactions()]
        for target, formula in formulas:
            for name in names_in_math(formula.getMath() if formula else None):
                readers[name].add(target)
        found, waiting = set[str](), list(ids)
        while waiting:
            if (name := waiting.pop()) not in found:
                found.add(name)
                waiting += readers[name]
        return found

    def is_concentration(self, element: SBase) -> bool:
        """As in the model's own maths, a species is a concentration unless it says otherwise."""
        if element.getElementName() != "species" or element.getHasOnlySubstanceUnits():
            return False
        home = self.model.getCompartment(element.getCompartment())
        return home is None or home.getSpatialDimensionsAsDouble() != 0

    def selector(self, symbol: Symbol) -> str:
        """What libRoadRunner calls it."""
        element = self.elements[symbol.id]
        return f"[{element.getId()}]" if self.is_concentration(element) else str(element.getId())
