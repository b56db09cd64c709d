"""The evaluator that monitors and all the tools use."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from stlc.codegen.runtime.layout import Part
from stlc.codegen.runtime.requirement import Requirement, Traces, is_block, shared_stamps
from stlc.codegen.runtime.verdicts import UNLIMITED, VERDICT_ONLY, Limits, robustness_of
from stlc.engine.choice import Chooser
from stlc.engine.options import Options, check_options
from stlc.engine.subject import Subject
from stlc.engine.translation import Translator
from stlc.logic.inputs import Floats, Time, TraceLike, entry, read_axis

if TYPE_CHECKING:
    from stlc.codegen.plan.planner import Backend, Plan
    from stlc.logic.formula import Formula

BACKENDS: tuple[Backend, ...] = ("numpy", "numba")


class Judgement(NamedTuple):
    robustness: float
    satisfied: bool


class Evaluator:
    """One formula, or the conjunction of a specification's requirements, under some options."""

    def __init__(self, subject: Subject, options: Options) -> None:
        check_options(backend=options.backend, scale=options.scale, end=options.end)
        self.subject, self.options = subject, options
        self._translators = {name: Translator(subject, options, name) for name in BACKENDS}
        self._parts: dict[Formula, Evaluator] = {}
        self._chooser: Chooser | None = None
        if options.backend == "auto":
            self._chooser = Chooser(self._translators["numpy"], self._translators["numba"])
        self._use("numba" if options.backend == "numba" else "numpy")

    def _use(self, backend: Backend) -> None:
        self._requirement = self._translators[backend].requirement
        self.backend_in_use = backend

    @property
    def formula(self) -> Formula:
        return self.subject.formula

    @property
    def keeps_operand(self) -> bool:
        """Whether `Part.OPERAND` can be asked for."""
        return self._requirement.target.operand is not None

    def plan(self, backend: Backend) -> Plan:
        return self._translators[backend].plan

    def module_source(self, backend: Backend) -> str:
        return self._translators[backend].module_source

    def values(
        self,
        trace: TraceLike,
        time: Time = None,
        dt: float | None = None,
        part: Part | range = Part.FIRST,
        limits: Limits = UNLIMITED,
    ) -> Floats:
        """Values that are at least zero where the formula holds; see `runtime.verdicts`."""
        return self.requirement_for(trace, time, dt, part).values(trace, time, dt, part, limits)

    def judge(
        self,
        trace: TraceLike,
        time: Time = None,
        dt: float | None = None,
        part: Part | range = Part.FIRST,
    ) -> Judgement:
        """The robustness and the verdict at one sample."""
        requirement = self.requirement_for(trace, time, dt, part)
        value = requirement.values(trace, time, dt, part).item()
        robustness = robustness_of(value)
        if robustness == 0 and requirement.program.gains:  # it may have been rounded to that
            value = requirement.values(trace, time, dt, part, VERDICT_ONLY).item()
        return Judgement(robustness, value >= 0)

    def requirement_for(
        self,
        trace: TraceLike,
        time: Time,
        dt: float | None,
        part: Part | range = Part.FIRST,
        traces: int = 1,
    ) -> Requirement:
        """The formula on the back end that suits this call, or so many like it."""
        if chooser := self._chooser:
            names = self._requirement.variables
            try:
                axis = read_axis(trace, time, dt, len(entry(trace, names[0])) if names else None)
            except (ValueError, TypeError):
                return self._requirement  # which will say what is wrong
            if chooser.prefers_numba(axis, part, traces):
                self._use("numba")
                self._chooser = None
        return self._requirement

    def requirement_for_batch(self, traces: Traces, time: Time, dt: float | None) -> Requirement:
        names = self._requirement.variables
        if self._chooser and is_block(traces):
            try:
                rows = entry(traces, names[0])
                first, stamps = {names[0]: rows[0]}, shared_stamps(traces, time, dt)
            except (ValueError, TypeError, LookupError):
                return self._requirement  # which will say what is wrong
            return self.requirement_for(first, stamps, dt, traces=len(rows))
        if isinstance(traces, Sequence) and traces:
            return self.requirement_for(traces[0], time, dt, traces=len(traces))
        return self._requirement

    def known_part(self, formula: Formula) -> Evaluator | None:
        return self if formula == self.formula else self._parts.get(formula)

    def part(self, formula: Formula) -> Evaluator:
        """The evaluator of a subformula. Its free indices are pinned."""
        if known := self.known_part(formula):
            return known
        options = self.options._replace(
            backend="numpy" if self.options.backend == "numpy" else "auto",
            pinned=tuple(sorted(formula.free_indices)),
        )
        self._parts[formula] = Evaluator(Subject(formula), options)
        return self._parts[formula]
