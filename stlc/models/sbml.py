"""SBML and Antimony models, simulated by libRoadRunner."""

from __future__ import annotations

import hashlib
import itertools
import os
import re
import threading
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from stlc.errors import Error
from stlc.logic.inputs import Floats, unknown_name
from stlc.models.protocol import SimulationError
from stlc.support.extras import require
from stlc.support.files import names_a_file, read_text
from stlc.syntax.safe_xml import parse_xml

if TYPE_CHECKING:
    from roadrunner import RoadRunner

MAX_STEPS = 200_000  # of the integrator, between two samples
NO_STEP_LIMIT = 0.0
TIME_SYMBOL = "sbml/symbols/time"
LOADING = threading.Lock()  # both libraries keep global state while they read a model


class Schedule(NamedTuple):
    dt: float
    samples: int
    rtol: float
    atol: float
    max_step: float | None = None


def read_model(model: str | os.PathLike[str]) -> str:
    """SBML text, from a file or a text of SBML or Antimony."""
    is_file = not isinstance(model, str) or names_a_file(model)
    text, where = (read_text(model), str(model)) if is_file else (str(model), "the model")
    if not text.lstrip().startswith("<"):
        text = _from_antimony(text, where, Path(model).parent if is_file else None)
    if (root := parse_xml(text, where)).tag != "sbml":
        raise Error(f"{where} is not SBML: its root element is <{root.tag}>")
    body = re.sub(
        r"\A\s*<\?xml.*?\?>\s*", "", text, flags=re.DOTALL
    )  # it may name another encoding
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{body}'


def _from_antimony(text: str, where: str, folder: Path | None) -> str:
    antimony = require("antimony", "explore")
    with LOADING:
        antimony.clearPreviousLoads()
        antimony.clearDirectories()
        if folder:
            antimony.addDirectory(str(folder))
        if antimony.loadAntimonyString(text.replace("\0", "?") + "\n") < 0:  # NUL would end it
            raise Error(f"{where} is neither SBML nor Antimony: {antimony.getLastError().strip()}")
        return str(antimony.getSBMLString(antimony.getMainModuleName()))


def _load(sbml: str) -> RoadRunner:
    roadrunner = require("roadrunner", "explore")
    roadrunner.Logger.disableLogging()  # each failure is reported, with its point
    try:
        with LOADING:
            runner: RoadRunner = roadrunner.RoadRunner(sbml)
    except RuntimeError as error:
        raise Error(f"cannot load the model: {_tidy(error)}") from None
    return runner


def _tidy(error: Exception) -> str:
    return " ".join(re.split(r";? In virtual |, at \w", str(error))[0].split())


def _by_id(root: Element, path: str) -> dict[str, Element]:
    return {element.get("id", ""): element for element in root.iterfind(f"model/{path}")}


def _with_global_parameters(sbml: str) -> tuple[str, dict[str, str]]:
    """Make each reaction's parameters global. Also gives the new id of each `reaction.name`."""
    before = parse_xml(sbml, "the model")
    local = [
        (reaction, parameter.get("id"))
        for reaction, element in _by_id(before, "listOfReactions/*").items()
        for group in ("listOfParameters", "listOfLocalParameters")
        for parameter in element.iterfind(f"kineticLaw/{group}/*[@id]")
    ]
    if not local:
        return sbml, {}
    sbml = require("roadrunner", "explore").RoadRunner.getParamPromotedSBML(sbml)
    after = parse_xml(sbml, "the model")
    new = _by_id(after, "listOfParameters/*").keys() - _by_id(before, "listOfParameters/*").keys()
    ids = {}
    for reaction, name in local:  # libSBML adds a number where the plain id is taken
        suffixes = itertools.chain([""], (f"_{k}" for k in range(1, len(local) + 9)))
        if found := next((i for s in suffixes if (i := f"{reaction}_{name}{s}") in new), None):
            ids[f"{reaction}.{name}"] = found
            new.remove(found)
    return sbml, ids


class _Symbols:
    """The ids of a model, and what libRoadRunner calls each."""

    def __init__(self, sbml: str, local: dict[str, str]) -> None:
        root, self.local = parse_xml(sbml, "the model"), local
        self.species = _by_id(root, "listOfSpecies/species")
        self.compartments = _by_id(root, "listOfCompartments/compartment")
        parameters = _by_id(root, "listOfParameters/parameter")
        self.values = [*parameters, *self.species, *self.compartments]
        self.reactions = list(_by_id(root, "listOfReactions/reaction"))
        self.ruled = {e.get("variable") for e in root.iterfind("model/listOfRules/assignmentRule")}
        self.assigned = {e.get("symbol") for e in root.iterfind("model/listOfInitialAssignments/*")}

    def find(self, name: str, kind: str, ids: list[str]) -> str:
        if name in ids:
            return name
        fitting = [full for full in self.local if name in (full, full.partition(".")[2])]
        if len(fitting) > 1:
            raise Error(
                f"several reactions have a parameter {name!r}; write one of {', '.join(fitting)}"
            )
        if not fitting:
            spelled = {new: full for full, new in self.local.items()}
            raise Error(
                "in the model, " + unknown_name(kind, name, [spelled.get(i, i) for i in ids])
            )
        return self.local[fitting[0]]

    def settable(self, name: str) -> str:
        found = self.find(name, "parameter or species", self.values)
        if found in self.ruled:
            raise Error(
                f"{name!r} is computed by an assignment rule, so it cannot be set or varied"
            )
        return found

    def selector(self, symbol: str) -> str:
        """As in the model's own maths, a species is a concentration unless it says otherwise."""
        species = self.species.get(symbol)
        if species is None or species.get("hasOnlySubstanceUnits") in ("true", "1"):
            return symbol
        home = self.compartments.get(species.get("compartment", ""))
        return (
            symbol if home is not None and home.get("spatialDimensions") == "0" else f"[{symbol}]"
        )

    def concentrations(self, given: Sequence[str]) -> dict[str, float]:
        """Starting concentrations that must be set again whenever a volume may have changed."""
        computed = {*given, *self.ruled, *self.assigned}
        return {
            f"init([{symbol}])": float(start)
            for symbol, species in self.species.items()
            if (start := species.get("initialConcentration")) is not None
            and species.get("compartment") in computed
            and symbol not in computed
        }


class SbmlModel:
    def __init__(
        self,
        sbml: str,
        names: Sequence[str],
        fixed: Mapping[str, float],
        variables: Sequence[str],
        schedule: Schedule,
    ) -> None:
        self.identity = "sha256:" + hashlib.sha256(sbml.encode()).hexdigest()
        self.sbml, local = _with_global_parameters(sbml)
        runner = _load(self.sbml)
        symbols = _Symbols(runner.getSBML(), local)
        given = [symbols.settable(name) for name in (*names, *fixed)]
        if len(set(given)) < len(given):
            raise Error(f"{max(given, key=given.count)!r} is set or varied twice")
        self.overridden = [symbol for symbol in given if symbol in symbols.assigned]
        self.starts = [f"init({symbols.selector(symbol)})" for symbol in given]
        self.concentrations = symbols.concentrations(given)
        self.fixed, self.variables, self.schedule = list(fixed.values()), variables, schedule
        readable = [*symbols.values, *symbols.reactions]
        self.selections = [symbols.selector(symbols.find(v, "signal", readable)) for v in variables]
        self._threads = threading.local()
        self._threads.runner = self._prepare(runner)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_threads"}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state, _threads=threading.local())

    def _prepare(self, runner: RoadRunner) -> RoadRunner:
        for symbol in self.overridden:
            with LOADING:
                runner.removeInitialAssignment(symbol)
        runner.timeCourseSelections = self.selections or ["time"]
        runner.integrator.relative_tolerance = self.schedule.rtol
        runner.integrator.absolute_tolerance = self.schedule.atol
        runner.integrator.maximum_num_steps = MAX_STEPS
        # At rest the integrator takes ever longer steps, and could pass over a timed input.
        default_step = self.schedule.dt if TIME_SYMBOL in self.sbml else NO_STEP_LIMIT
        runner.integrator.maximum_time_step = self.schedule.max_step or default_step
        return runner

    def simulate(self, point: Sequence[float]) -> dict[str, Floats]:
        if not hasattr(self._threads, "runner"):
            self._threads.runner = self._prepare(_load(self.sbml))
        runner, dt, samples = self._threads.runner, self.schedule.dt, self.schedule.samples
        starts = {
            **dict(zip(self.starts, (*point, *self.fixed), strict=True)),
            **self.concentrations,
        }
        try:
            # Setting `runner[...]` would compile the model again. `resetAll` undoes events and
            # evaluates initial assignments. A concentration is stored as an amount, so it is
            # set again once the volumes are right.
            model = runner.model
            has_concentration = any("[" in start for start in starts)
            rounds = 2 if has_concentration else 1
            for _ in range(rounds):
                for start, value in starts.items():
                    model[start] = value
                runner.resetAll()
            table = np.asarray(runner.simulate(0, dt * (samples - 1), samples))
        except RuntimeError as error:
            raise SimulationError(_tidy(error)) from None
        return dict(zip(self.variables or ["time"], table.T, strict=True))
