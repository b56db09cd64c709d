"""Judging a file as it is read, in memory that does not grow with its length."""

from __future__ import annotations

import collections
import dataclasses
import warnings
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from stlc.checking.doubts import Steps
from stlc.checking.spool import Spool
from stlc.checking.stretches import Decider
from stlc.checking.verdict import Wishes
from stlc.codegen.runtime.streams.stream import Stream
from stlc.codegen.runtime.streams.tracker import Tracker
from stlc.codegen.runtime.verdicts import robustness_of
from stlc.errors import FormulaError, TraceError
from stlc.explaining.explanation import Explanation
from stlc.logic import formula as ir
from stlc.logic.kinds import kinds_of
from stlc.logic.terms import TIME
from stlc.monitor import Monitor
from stlc.support.recording import recorded
from stlc.syntax.spec import as_spec, named_parts
from stlc.traces.table import Array, WholeNeededError
from stlc.traces.trace import Trace

Pieces = Callable[[], Iterator[Trace]]  # reads the file from its start


def tracker_of(monitor: Monitor, listener: Decider | None = None) -> Tracker:
    try:
        tables = monitor.evaluator.streaming()
    except FormulaError as error:
        raise WholeNeededError(str(error)) from None
    if not tables.is_bounded:
        raise WholeNeededError(tables.refusal)
    return Tracker(tables, None, listener)


class Reader:
    """One requirement's way through a file. After an `error`, it takes no more."""

    def __init__(self, monitor: Monitor, wishes: Wishes, about: str) -> None:
        formula = monitor.formula
        self.monitor, self.about, self.signals = monitor, about, formula.variables - {TIME}
        self.heard: list[str] = []
        self.error: TraceError | None = None
        self.steps = Steps()
        self.last_piece: Trace | None = None
        self.are_texts: dict[str, bool] = {}
        self.maybe_texts = [name for name, literals in kinds_of(formula).texts if not literals]
        self.decider = self._decider() if wishes.explain else None
        self.tracker = tracker_of(monitor, self.decider)
        self.tracker.folds.notes = {}
        self.parts = (
            {name: tracker_of(part) for name, part in self._parts()} if self.decider else {}
        )
        self.spool = Spool() if wishes.signal else None
        self.stream = self._stream() if wishes.signal else None

    def _decider(self) -> Decider | None:
        """For a window at the top. Any other formula is explained on the start of the file."""
        formula = self.monitor.formula
        is_window = isinstance(formula, ir.Always | ir.Eventually) and not formula.free_indices
        if (
            is_window
            and self.monitor.between == "samples"
            and not ir.is_unbounded(formula, future=False)
        ):
            return Decider(isinstance(formula, ir.Eventually))
        if ir.is_unbounded(formula, future=True):
            raise WholeNeededError("--explain looks at all of it for this formula")
        return None

    def _parts(self) -> Iterator[tuple[str, Monitor]]:
        monitor = self.monitor
        for name, formula in named_parts(monitor.evaluator.subject.spec).items():
            yield name, Monitor(as_spec(formula), monitor.backend, monitor.scale, monitor.end)

    def _stream(self) -> Stream:
        formula, tables = self.monitor.formula, self.tracker.tables
        is_endless = ir.is_unbounded(formula, future=True)
        is_simple = (
            isinstance(formula, ir.Windowed) and not formula.interval.lower and not tables.is_held
        )
        if tables.values is None or (is_endless and not is_simple):
            raise WholeNeededError("--signal looks at all of it for this formula")
        return Stream(tables, None, tracker=self.tracker)

    def take(self, piece: Trace) -> None:
        if self.error:
            return
        try:
            with recorded(self.heard, self.about):
                trace = piece.only(self.signals)
            self.last_piece = trace
            self._check_kinds(trace)
            with recorded(self.heard):
                if self.stream and self.spool:
                    self.spool.add_values(self.stream.extend(trace)[1])
                    self.spool.add_stamps(trace[TIME], trace.kept_rows)
                else:
                    self.tracker.take(trace)
                for part in self.parts.values():
                    part.take(trace)
            self.steps = self.steps.after(trace[TIME])
        except TraceError as error:
            self.error = error

    def _check_kinds(self, trace: Trace) -> None:
        for name in self.maybe_texts:
            is_text = trace.stlc_labels(name, False) is not None
            if self.are_texts.setdefault(name, is_text) != is_text:
                raise WholeNeededError(f"{name!r} holds numbers in some of it and text in the rest")

    def finish(self) -> float:
        """The trace's value, which carries its verdict."""
        if self.error:
            raise self.error
        value = self.tracker.close()
        for note in (self.tracker.folds.notes or {}).values():
            warnings.warn(note, stacklevel=2)
        formula = self.monitor.formula
        if self.stream and self.spool:
            self.spool.add_values(self.stream.close()[1])
            if ir.is_unbounded(formula, future=True):
                self.spool.to_extremes_from_there_on(
                    np.minimum if isinstance(formula, ir.Always) else np.maximum
                )
        return value

    def explanation(self, pieces: Pieces, value: float) -> Explanation:
        from stlc.explaining.descent import explain_window

        traces, decider = (piece.only(self.signals) for piece in pieces()), self.decider
        if decider is None or decider.sample is None:
            if ir.is_unbounded(self.monitor.formula, future=True):
                raise WholeNeededError("--explain looks at all of it for this formula")
            return self.monitor.explain(self._excerpt(traces, 0, self.monitor.formula)[0])
        excerpt, sample = self._excerpt(traces, decider.sample, self.monitor.formula.children[0])
        history, clock = self.tracker.history, self.tracker.intake.clock
        found = explain_window(
            self.monitor.evaluator, excerpt, sample, value, history.start + clock.origin
        )
        return dataclasses.replace(
            found,
            subformulas={name: robustness_of(part.close()) for name, part in self.parts.items()},
            _find_violations=decider.as_violations,
        )

    def _excerpt(
        self, traces: Iterable[Trace], sample: int, formula: ir.Formula
    ) -> tuple[Trace, int]:
        """Enough pieces around a sample for a formula's value there, and its place among them."""
        unit, nodes = self.tracker.intake.clock.unit, list(formula.walk())
        past = (n.interval.upper for n in nodes if isinstance(n, ir.Timed) and not n.looks_ahead)
        back, ahead = float(sum(past)) / unit, formula.horizon / unit
        kept, first, seen, time = collections.deque[Trace](), 0, 0, None
        for trace in (trace for trace in traces if len(trace[TIME])):
            stamps: Array = trace[TIME]
            kept.append(trace)
            if time is None and sample < seen + len(stamps):
                time = stamps[sample - seen]
            seen += len(stamps)
            # A piece to spare on either side is room for `prev` and `next`.
            while time is None and len(kept) > 2 and kept[1][TIME][-1] < stamps[-1] - back:
                first += len(kept.popleft()[TIME])
            if time is not None and stamps[0] > time + ahead:
                break
        return kept.popleft().followed_by(*kept), sample - first
