"""A whole module: constants, run-time support, the emitted steps, and the public functions."""

from __future__ import annotations

import math
from collections.abc import Iterable

from stlc.logic.terms import Number, Operation, Signal, Term

from ..plan import algebra as al
from ..plan.algebra import Run, Span
from ..plan.notation import float_text, span_text
from ..plan.planner import Goal, Plan
from ..plan.schedule import Schedule
from .array_code import NumpyEmitter
from .emitter import Emitter, comment, indent
from .linker import link
from .loop_code import NumbaEmitter

TILES = {"numpy": 32768, "numba": 4096}
FUNCTIONS = {
    "robustness": ("trace", "float", "How robustly the trace satisfies the formula."),
    "satisfied": ("trace", "bool", "Whether the trace satisfies the formula."),
    "signal": ("trace", "Floats", "The robustness at each leading sample that has one."),
    "batch": ("traces", "Floats", "The robustness of each of many traces, on all cores."),
}
HEADER = '''\
"""A monitor for the STL* formula in FORMULA, written by stlc for the {backend} back end.

A trace is indexed by name and gives 1-D arrays. Time is its "time" entry, or time=stamps, or
dt=step. Bad input raises TraceError, which is a ValueError.
"""

from __future__ import annotations

{imports}

__all__ = [{exported}]

{constants}
'''


def module_source(plan: Plan) -> str:
    emitter = (NumbaEmitter if plan.backend == "numba" else NumpyEmitter)(plan)
    writer = _Writer(plan, emitter)
    steps, requirements = emitter.source(), writer.requirements()
    generated = "\n\n\n".join([writer.tables(), steps, requirements, *writer.functions()])
    imports, runtime = link(generated, plan.backend)
    formula = plan.whole.formula
    constants = {
        "FORMULA": ascii(str(formula)),
        "VARIABLES": ascii(tuple(sorted(formula.variables))),
        "HORIZON": repr(formula.horizon),
        "SCALE": repr(plan.scale),
        "END": repr(plan.end),
    }
    exported = [*constants, "REQUIREMENTS", "TraceError", *sorted(FUNCTIONS)]
    header = HEADER.format(
        backend={"numpy": "NumPy", "numba": "Numba"}[plan.backend],
        imports=imports,
        exported="\n" + "".join(f"    {name!r},\n" for name in exported),
        constants="\n".join(f"{name} = {value}" for name, value in constants.items()),
    )
    return (
        f"{header}\n\n{_rule('Run-time support')}{runtime}\n\n\n{_rule('The formula')}{generated}\n"
    )


def _rule(title: str) -> str:
    return f"# ---- {title} ".ljust(96, "-") + "\n\n\n"


def _listed(head: str, items: Iterable[str], tail: str) -> list[str]:
    lines = indent(f"{item}," for item in items)
    return [head, *lines, tail] if lines else [head + tail]


class _Writer:
    def __init__(self, plan: Plan, emitter: Emitter) -> None:
        self.plan, self.emitter = plan, emitter
        self.runs: dict[Run, int] = {}
        for run in [*(span.run for span in plan.spans), *(goal.run for goal in self.goals)]:
            if run is not None:
                self._number(run)

    @property
    def goals(self) -> list[Goal]:
        return [self.plan.whole, *self.plan.goals.values()]

    def _number(self, run: Run) -> None:
        if run not in self.runs:
            for operand in run.operands:
                self._number(operand)
            self.runs[run] = len(self.runs)

    def tables(self) -> str:
        plan = self.plan
        names = [input_label(term) for term in plan.inputs]
        derived = [
            f"{number}: lambda named: {_array_text(term)}"
            for number, term in enumerate(plan.inputs)
            if isinstance(term, Operation) and not any(term.instants)
        ]
        runs = [
            f"Run({tuple(self.runs[r] for r in run.operands)}, horizon={float_text(run.horizon)}, "
            f"upper={float_text(run.upper)}, dropped={run.dropped})"
            for run in self.runs
        ]
        lines = [
            *_listed("INPUTS = (", map(ascii, names), ")"),
            *_listed("DERIVED = {", derived, "}"),
            *_listed("INTERVALS = (", map(self._interval, plan.spans), ")"),
            *_listed("RUNS = (", runs, ")"),
            "# Each row: a slot, one that it reads, and over which interval (-1: the same sample).",
            *self._reads("READS", plan.arrays),
        ]
        for table, schedule in plan.tables.items():
            lines += self._reads(f"READS_{schedule.slots[table]}", schedule)
        return "\n".join(lines)

    def _reads(self, name: str, schedule: Schedule) -> list[str]:
        numbers = self.emitter.intervals
        rows = [(a, b, -1 if span is None else numbers[span]) for a, b, span in schedule.reads]
        # A step that nothing links to is listed too, so that its need is cleared with the others.
        linked = {slot for row in rows for slot in row[:2]}
        rows += [(slot, slot, -1) for slot in schedule.slots.values() if slot not in linked]
        groups = [", ".join(map(str, rows[k : k + 6])) for k in range(0, len(rows), 6)]
        return _listed(f"{name} = np.array([", groups, "], np.int64)")

    def _interval(self, span: Span) -> str:
        if span.kind == "step":
            return "Interval(1, 2)" if span.future else "Interval(-1, 0)"
        lower, upper = span.interval.lower, span.interval.upper

        def edge(bound: float, inclusive: bool) -> str:
            return (
                f"Edge({float_text(bound if span.future else -bound)}, {inclusive == span.future})"
            )

        now = "0" if span.future else "1"
        near = edge(float(lower), False) if lower else now
        ends = [near, edge(float(upper), span.kind == "window")]
        parts = ends if span.future else ends[::-1]
        if span.run is not None:
            parts.append(f"run={self.runs[span.run]}")
        if lower:
            parts.append(f"text={span_text(span)!r}")
        return f"Interval({', '.join(parts)})"

    def requirements(self) -> str:
        plan = self.plan
        settings = [
            "INPUTS, DERIVED, INTERVALS, RUNS, READS",
            f"steps={len(plan.arrays.steps)}, slots={plan.slot_count}, rows={plan.row_count}",
            f"tile={TILES[plan.backend]}, compiled={plan.backend == 'numba'}",
            "load_sweep=load_sweep, find_edges=find_edges",
        ]
        lines = _listed("PROGRAM = Program(", settings, ")")
        lines += _listed("WHOLE = Requirement(", self._arguments(plan.whole), ")")
        if len(plan.goals) == 1:
            return "\n".join([*lines, f"REQUIREMENTS = {{{next(iter(plan.goals))!a}: WHOLE}}"])
        lines.append("REQUIREMENTS = {")
        for name, goal in plan.goals.items():
            entry = _listed(f"{name!a}: Requirement(", self._arguments(goal), "),")
            lines += indent([*comment(str(goal.formula)), *entry])
        return "\n".join([*lines, "}"])

    def _arguments(self, goal: Goal) -> list[str]:
        slots, rows, root = self.plan.arrays.slots, self.plan.arrays.rows, goal.expr
        target = f"slot={slots[root]}, row={rows[root]}, run={self.runs[goal.run]}"
        if isinstance(root, al.Window):
            operand = slots[root.operand], rows[root.operand], self.emitter.intervals[root.span]
            target += f", sign={1 if root.greatest else -1}, operand={operand}"
        numbers = self.emitter.inputs
        pinned = {term: math.inf for term in self.plan.inputs if any(term.instants)}
        limits = [f"{numbers[t]}: {float_text(v)}" for t, v in {**goal.limits, **pinned}.items()]
        return [
            "PROGRAM",
            f"Target({target})",
            f"variables={(*sorted(goal.formula.variables), *map(str, pinned))!a}",
            f"horizon={goal.formula.horizon!r}",
            f"limits={{{', '.join(limits)}}}",
        ]

    def functions(self) -> list[str]:
        return [
            f"def {name}({argument}: Any, *, time: Any = None, dt: float | None = None) "
            f"-> {result}:\n"
            f'    """{summary}"""\n'
            f"    return WHOLE.{name}({argument}, time=time, dt=dt)"
            for name, (argument, result, summary) in FUNCTIONS.items()
        ]


def input_label(term: Term) -> str:
    """What an input is called in a trace and in messages."""
    return term.name if isinstance(term, Signal) and term.index is None else str(term)


def _array_text(term: Term) -> str:
    """NumPy code for a derived signal. Names appear only as string literals."""
    if isinstance(term, Signal):
        return f"named[{term.name!a}]"
    if isinstance(term, Number):
        return f"({float_text(term.value)})" if term.value < 0 else float_text(term.value)
    assert isinstance(term, Operation)
    operands = [_array_text(operand) for operand in term.operands]
    match term.operator:
        case "derived":
            return operands[0]
        case "-":
            return f"(-{operands[0]})"
        case "+" | "*" | "/" if len(operands) <= 8:
            return f"({f' {term.operator} '.join(operands)})"
        case "+" | "min" | "max":
            ufunc = {"+": "add", "min": "minimum", "max": "maximum"}[term.operator]
            return f"functools.reduce(np.{ufunc}, [{', '.join(operands)}])"
    return f"np.{term.operator.replace('^', 'power')}({', '.join(operands)})"
