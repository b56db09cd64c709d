"""What the two emitters share: names, comments, and expressions that are fused into one line."""

from __future__ import annotations

import abc
import keyword
import re
import textwrap
from collections.abc import Callable, Iterable, Sequence

from stlc.logic.terms import Signal, Term

from ..plan import algebra as al
from ..plan.algebra import Expr
from ..plan.notation import describe, float_text, sum_text
from ..plan.planner import Plan
from ..plan.schedule import Schedule, reads_directly

STEPS_PER_FUNCTION = 32  # Numba's time grows faster than the length of a function
Leaf = Callable[[Expr], str | None]


def comment(text: str) -> list[str]:
    """Comment lines. Nothing in the text can end them, since only printable ASCII is kept."""
    safe = "".join(c if " " <= c <= "~" else ascii(c)[1:-1] for c in text[:400])
    return [f"# {line}" for line in textwrap.wrap(safe + " ..." * (len(text) > 400), 88)]


def indent(lines: Iterable[str]) -> list[str]:
    return [f"    {line}" if line else line for line in lines]


class Emitter(abc.ABC):
    """Turns a plan into the function `evaluate`, which fills the buffers for one tile."""

    decorator: tuple[str, ...] = ()
    opening: tuple[str, ...] = ()
    parameters: str
    signal: str  # an input, from the start of the tile on
    picks: tuple[str, str]  # the functions for min and max

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.intervals = {span: number for number, span in enumerate(plan.spans)}
        self.inputs = {term: number for number, term in enumerate(plan.inputs)}
        self.functions: dict[Expr, str] = {}
        self.blocks: list[list[str]] = []

    @abc.abstractmethod
    def step(self, step: Expr, schedule: Schedule) -> list[str]:
        """The lines that fill one step's row."""

    def source(self) -> str:
        schedule = self.plan.arrays
        starts = range(0, len(schedule.steps), STEPS_PER_FUNCTION)
        bodies = [self._body(schedule.steps[k : k + STEPS_PER_FUNCTION]) for k in starts]
        if len(bodies) > 1:
            for number, body in enumerate(bodies):
                self.define(f"evaluate_{number}", self.parameters, [*self.opening, *body])
            bodies = [[f"evaluate_{number}({self.parameters})" for number in range(len(bodies))]]
        summary = '"""Compute the samples that are needed of each step, for one tile."""'
        self.define("evaluate", self.parameters, [summary, *self.opening, *bodies[0]])
        return "\n\n\n".join("\n".join(block) for block in self.blocks)

    def _body(self, steps: list[Expr]) -> list[str]:
        lines = self.steps(steps, self.plan.arrays)
        code = set(re.findall(r"\w+", " ".join(x for x in lines if not x.lstrip().startswith("#"))))
        names = {self.input_name(term): number for term, number in self.inputs.items()}
        return [
            f"{name} = {self.signal.format(k)}" for name, k in names.items() if name in code
        ] + lines

    def steps(self, steps: list[Expr], schedule: Schedule) -> list[str]:
        return [line for step in steps for line in (*self.note(step), *self.step(step, schedule))]

    def define(self, name: str, parameters: str, body: list[str]) -> None:
        self.blocks.append([*self.decorator, f"def {name}({parameters}):", *indent(body)])

    def note(self, expr: Expr) -> list[str]:
        return comment(describe(expr, depth=3) if expr.origin is None else str(expr.origin))

    def input_name(self, term: Term) -> str:
        """The user's name where it is plain. The suffix keeps it apart from every other name."""
        name = term.name if isinstance(term, Signal) and term.index is None else ""
        plain = re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,30}", name) and not keyword.iskeyword(name)
        return f"{name}_in" if plain else f"input{self.inputs[term]}"

    def frozen_name(self, value: al.Frozen) -> str:
        if isinstance(value.source, al.Input):
            name = self.input_name(value.source.term).removesuffix("_in")
            name = name if name != f"input{self.inputs[value.source.term]}" else f"_{name}"
        else:
            name = f"_step{self.plan.arrays.slots[value.source]}"
        return f"{name}_at_{value.index}"

    def frozen_names(self, expr: Expr) -> list[str]:
        return [self.frozen_name(value) for value in al.in_order(expr.frozen)]

    def view(self, span: al.Span) -> str:
        return f"window(edges, state, {self.intervals[span]})"

    def row(self, expr: Expr, schedule: Schedule) -> int | None:
        return schedule.rows.get(expr, self.plan.arrays.rows.get(expr))

    def pick(self, greatest: bool, operands: Sequence[str]) -> str:
        if len(operands) == 1:
            return operands[0]
        half = (len(operands) + 1) // 2
        left, right = self.pick(greatest, operands[:half]), self.pick(greatest, operands[half:])
        return f"{self.picks[greatest]}({left}, {right})"

    def operand(self, expr: Expr, parent: Expr | None, at: str, leaf: Leaf) -> str:
        """An expression's value at the sample or samples `at`. `leaf` reads what is stored."""
        if isinstance(expr, al.Const) or (
            isinstance(expr, al.Input) and parent is not None and reads_directly(parent)
        ):
            return self.computed(expr, at, leaf)
        return leaf(expr) or self.computed(expr, at, leaf)

    def computed(self, expr: Expr, at: str, leaf: Leaf) -> str:
        """The same, by the expression's own operation even if it is stored."""
        match expr:
            case al.Const(value):
                return float_text(value)
            case al.Input(term):
                return f"{self.input_name(term)}[{at}]"
            case al.Frozen():
                return self.frozen_name(expr)
        operands = [self.operand(child, expr, at, leaf) for child in expr.children]
        if isinstance(expr, al.Sum):
            fused = [isinstance(child, al.Sum) and not leaf(child) for child in expr.operands]
            return sum_text(
                expr, [f"({t})" if f else t for t, f in zip(operands, fused, strict=True)]
            )
        if isinstance(expr, al.Extreme):
            return self.pick(expr.greatest, operands)
        assert isinstance(expr, al.Below), expr
        return f"below({operands[0]})"
