"""The algebra as text, for plans and for comments in generated code."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction

from stlc.logic.numbers import number_text

from . import algebra as al
from .algebra import Expr, Span


def side(greatest: bool) -> str:
    return "max" if greatest else "min"


def float_text(value: Fraction | float) -> str:
    """A Python literal, or the name that generated modules have for an infinity."""
    return repr(float(value)).replace("inf", "INF")


def sum_text(
    total: al.Sum, operands: Sequence[str], number: Callable[[Fraction | float], str] = float_text
) -> str:
    """The one order of operations that every back end and every bound uses."""
    pieces = [
        (weight < 0, operand if abs(weight) == 1 else f"{number(abs(weight))} * {operand}")
        for weight, operand in zip(total.weights, operands, strict=True)
    ]
    if total.constant:
        pieces.append((total.constant < 0, number(abs(total.constant))))
    text = "-" * pieces[0][0] + pieces[0][1]
    text += "".join(f" {'-' if negative else '+'} {piece}" for negative, piece in pieces[1:])
    if total.gain != 1:
        text = (
            f"({text}) * {number(total.gain)}" if pieces[1:] else f"{text} * {number(total.gain)}"
        )
    return f"{text} - TINY" if total.strict else text


def span_text(span: Span) -> str:
    if span.kind == "step":
        return "[next]" if span.future else "[prev]"
    text = str(span.interval)[:-1] + (")" if span.kind == "lead" else "]")
    return text if span.future else f"[past {text[1:]}"


def describe(
    expr: Expr, name: Callable[[Expr], str | None] = lambda _: None, depth: int = 12
) -> str:
    """`name` may give a subexpression's name, and those below `depth` are left out."""

    def part(child: Expr) -> str:
        return name(child) or (describe(child, name, depth - 1) if depth else "...")

    def factor(child: Expr) -> str:
        return f"({part(child)})" if isinstance(child, al.Sum) and not name(child) else part(child)

    match expr:
        case al.Const(value):
            return repr(value)
        case al.Input(term):
            return str(term)
        case al.Frozen(index, source):
            return f"{factor(source)}@{index}"
        case al.Sum():
            return sum_text(expr, [factor(operand) for operand in expr.operands], number_text)
        case al.Bind(index, operand):
            return f"@{index} {part(operand)}"
        case al.Search(greatest, span, goal):
            left = f"{part(expr.guard)}, " if isinstance(expr, al.UntilSearch) else ""
            return f"search_{side(greatest)}{span_text(span)}({left}{part(goal)})"
        case al.Extreme(greatest):
            head = side(greatest)
        case al.Window(greatest, span):
            head = side(greatest) + span_text(span)
        case al.Until(greatest, span, closed):
            head = f"until{'' if closed else '_open'}_{side(greatest)}{span_text(span)}"
        case al.Reach(greatest, span):
            head = f"reach_{side(greatest)}{span_text(span)}"
        case al.Blocks(greatest):
            head = f"blocks_{side(greatest)}"
        case _:
            head = "below"
    return f"{head}({', '.join([part(child) for child in expr.children])})"
