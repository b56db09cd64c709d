"""Judging trace files against each requirement of a specification."""

from __future__ import annotations

import contextlib
import dataclasses
import difflib
import functools
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from stlc.checking import doubts
from stlc.codegen.runtime.requirement import Bounds, Judgement, Rates
from stlc.errors import Error, FormulaError, TraceError
from stlc.explaining.explanation import Explanation
from stlc.logic.inputs import unknown_name
from stlc.logic.kinds import kinds_of
from stlc.logic.terms import TIME
from stlc.monitor import Monitor
from stlc.support.recording import recorded
from stlc.syntax.definitions import UNNAMED
from stlc.syntax.dialects import BREACH
from stlc.syntax.spec import Spec
from stlc.traces.hints import Hints
from stlc.traces.merged import Merged
from stlc.traces.reader import Recording, read_merged, read_runs
from stlc.traces.trace import Trace


class Verdict(NamedTuple):
    path: str  # those of merged files are joined by " + "
    run: str | None
    name: str
    robustness: float
    satisfied: bool | None  # `None` if the bounds lie on both sides of zero
    bounds: Bounds
    explanation: Explanation | None
    warnings: list[str]
    monitor: Monitor
    trace: Trace

    @property
    def label(self) -> str:
        return _label(self.path, self.run, self.name)


def _label(path: str, run: str | None, name: str = UNNAMED) -> str:
    trace = path if run is None else f"{path} [{run}]"
    return trace if name == UNNAMED else f"{trace}: {name}"


class Checker:
    """A requirement that is not supported is set aside in `refused`, and stops no other.

    With `doubts_samples`, it warns where holding the values would give the other verdict.
    """

    def __init__(
        self,
        spec: Spec,
        monitor_of: Callable[[Spec], Monitor],
        max_rate: Rates,
        doubts_samples: bool = False,
    ) -> None:
        self.spec, self.max_rate, self.doubts_samples = spec, max_rate, doubts_samples
        self.monitors: dict[str, Monitor] = {}
        self.refused: dict[str, FormulaError] = {}
        self.warnings: dict[str, list[str]] = {name: [] for name in spec.requirements}
        for name in spec.requirements:
            try:
                with recorded(self.warnings[name]):
                    self.monitors[name] = monitor_of(spec.only(name))
            except FormulaError as error:
                self.refused[name] = error
        self.signals = {name for m in self.monitors.values() for name in m.formula.variables}
        kinds = [kinds_of(monitor.formula) for monitor in self.monitors.values()]
        self.texts = {name for kind in kinds for name, literals in kind.texts if literals}
        if self.monitors and (unread := sorted(max_rate.keys() - self.signals)):
            raise Error(f"in --max-rate, {unknown_name('signal', unread[0], sorted(self.signals))}")
        self._held = functools.cache(_holding)

    def judge(self, paths: Sequence[str], hints: Hints, explain: bool) -> Iterator[Verdict | Error]:
        """For each run and requirement, a verdict or an error. Several files are merged."""
        path, heard = " + ".join(paths), list[str]()
        signals, texts = tuple(sorted(self.signals - {TIME})), tuple(sorted(self.texts))
        hints = dataclasses.replace(hints, signals=signals, texts=texts)
        try:
            with recorded(heard, f"{path}: "):
                runs = read_merged(paths, hints) if len(paths) > 1 else read_runs(path, hints)
        except Error as error:
            yield TraceError(f"{path}: {error}")
            return
        for run in runs:
            own = heard.copy()
            try:
                with recorded(own, f"{_label(path, run.label)}: "):
                    whole = run.read()
                if isinstance(whole, Trace):
                    whole[TIME]  # if there is none, every requirement would give the same error
            except Error as error:
                yield TraceError(f"{_label(path, run.label)}: {error}")
            else:
                for name in self.monitors:
                    yield self._verdict(path, run.label, name, whole, own, hints, explain)

    def _verdict(
        self,
        path: str,
        run: str | None,
        name: str,
        whole: Recording,
        heard: list[str],
        hints: Hints,
        explain: bool,
    ) -> Verdict | Error:
        monitor, heard, advice = self.monitors[name], [*self.warnings[name], *heard], ""
        formula, about = monitor.formula, f"{_label(path, run)}: "
        signals = formula.variables - {TIME}
        straight = (
            signals.difference(kinds_of(formula).flags) if monitor.between == "linear" else ()
        )
        try:
            with recorded(heard, about):
                trace = whole.only(signals, straight)
            advice = self._advice(monitor, trace)
            with recorded(heard), self._shifts_on_samples(monitor):
                found, why = self._judgement(monitor, trace, explain)
        except TraceError as error:
            return TraceError(f"{_label(path, run, name)}: {error}{advice}")
        with recorded(heard, f"{_label(path, run, name)}: "):
            self._doubt_windows(monitor, trace, bool(found.satisfied))
            if isinstance(whole, Merged) and found.satisfied and not hints.mends_gaps:
                from_start = functools.partial(whole.from_start, signals, straight)
                doubts.warn_of_unjudged_start(monitor, trace, from_start)
                doubts.warn_of_stopped_signals(trace)
        return Verdict(path, run, name, *found, why, heard, monitor, trace)

    def _doubt_windows(self, monitor: Monitor, trace: Trace, satisfied: bool) -> None:
        with warnings.catch_warnings(action="ignore"):  # the monitor has given them
            sampling = doubts.sampling_of(monitor.formula, trace)
        if sampling:
            doubts.warn_of_short_windows(monitor, sampling)
            doubts.warn_of_converted_time(trace, sampling)
            if self.doubts_samples:
                held = functools.partial(self._held, monitor)
                doubts.warn_if_holding_differs(held, trace, sampling, satisfied)

    def _judgement(
        self, monitor: Monitor, trace: Trace, explain: bool
    ) -> tuple[Judgement, Explanation | None]:
        if explain and monitor.between != "linear":
            why = monitor.explain(trace)
            exact = Bounds(why.robustness, why.robustness)
            return Judgement(why.robustness, why.satisfied, exact), why
        rates = {k: rate for k, rate in self.max_rate.items() if k in monitor.formula.variables}
        found = monitor.evaluator.judge(trace, max_rate=rates)
        return found, monitor.explain(trace) if explain and found.satisfied is not None else None

    @contextlib.contextmanager
    def _shifts_on_samples(self, monitor: Monitor) -> Iterator[None]:
        """A Breach shift that falls between two samples would read the wrong one."""
        has_shifts = self.spec.dialect == BREACH.name and monitor.formula.indices
        if not has_shifts or monitor.between != "samples":
            yield
            return
        with warnings.catch_warnings():
            warnings.filterwarnings("error", "the window .* holds no sample")
            try:
                yield
            except UserWarning as warning:
                raise TraceError(f"{warning}; time shifts then need --between linear") from None

    def _advice(self, monitor: Monitor, trace: Trace) -> str:
        """A formula's name that is misspelt reads as a flag."""
        for flag in kinds_of(monitor.formula).flags:
            near = difflib.get_close_matches(flag, list(self.spec), 1)
            if near and not trace.has_read(flag):
                return f"; no formula is named {flag!r} either: did you mean {near[0]!r}?"
        return ""


def _holding(monitor: Monitor) -> Monitor:
    subject = monitor.evaluator.subject
    return Monitor(subject, monitor.backend, monitor.scale, monitor.end, between="hold")
