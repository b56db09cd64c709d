"""The bodies of search functions.

A search takes limits `alpha` and `beta`. It returns the exact value if that lies between them,
and otherwise any value on the same side. The comments here speak of a maximum.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..plan import algebra as al
from ..plan.algebra import Expr
from ..plan.notation import side
from .emitter import indent

if TYPE_CHECKING:
    from .loop_code import NumbaEmitter


class Sides:
    """The words that differ between a maximum and a minimum."""

    def __init__(self, greatest: bool) -> None:
        self.greatest = greatest
        self.best, self.cap = self.order("alpha", "beta")
        self.improve, self.restrict = self.order("larger", "smaller")
        self.beats = ">" if greatest else "<"

    def order(self, a: str, b: str) -> tuple[str, str]:
        return (a, b) if self.greatest else (b, a)


def _opening(emitter: NumbaEmitter, search: al.Search, sides: Sides) -> list[str]:
    ceiling = emitter.operand(search.ceiling, None, "i", emitter.stored("i"))
    return [
        f"{sides.cap} = {sides.restrict}({sides.cap}, {ceiling})",
        f"first, stop = span({emitter.view(search.span)}, i)",
        "if alpha >= beta or first >= stop or state[RUN, STOP]:",
        f"    return {sides.best}",
        f"heap, j = state[RUN, HEAP], state[WITNESS, {emitter.plan.arrays.slots[search]}]",
    ]


def _value(
    emitter: NumbaEmitter, expr: Expr, limits: tuple[str, str] = ("alpha", "beta")
) -> list[str]:
    return emitter.assign("value", expr, "j", limits, emitter.stored("j"))


def _block(emitter: NumbaEmitter, bound: Expr) -> str:
    return emitter.operand(bound, None, "node", emitter.stored("node"))


def _keep(emitter: NumbaEmitter, search: al.Search, sides: Sides) -> list[str]:
    slot = emitter.plan.arrays.slots[search]
    return [
        f"if value {sides.beats} {sides.best}:",
        f"    {sides.best}, state[WITNESS, {slot}] = {sides.restrict}(value, {sides.cap}), j",
    ]


def _meter(search: al.Search) -> list[str]:
    return ["state[RUN, FUEL] -= 1", "if state[RUN, FUEL] < 0:", "    break"] * search.metered


def window_search(emitter: NumbaEmitter, search: al.Search) -> list[str]:
    """Try the last witness, then every sample whose blocks could all beat the best so far."""
    sides = Sides(search.greatest)
    descend = [
        "node = np.uint64((heap + cursor) >> shift)",
        f"if {_block(emitter, search.hope)} {sides.beats} {sides.best}:",
        "    shift -= 2",
        "else:",
        "    cursor, shift = skip_ahead(cursor, shift)",
    ]
    loop = [
        *_value(emitter, search.goal),
        *_keep(emitter, search, sides),
        "if alpha >= beta:",
        "    break",
        *_meter(search),
        "while shift and cursor < stop:",
        *indent(["state[RUN, FUEL] -= 1"] * search.metered + descend),
        "j = cursor",
        "cursor, shift = skip_ahead(cursor, shift)",
    ]
    return [
        *_opening(emitter, search, sides),
        "j = j if first <= j < stop else first",
        f"cursor, shift = first, state[SHIFT, {emitter.intervals[search.span]}]",
        "while j < stop:",
        *indent(loop),
        f"return {sides.best}",
    ]


def until_search(emitter: NumbaEmitter, search: al.UntilSearch) -> list[str]:
    """Walk away from now. The left side lowers the cap, and the right side raises the best."""
    sides, future = Sides(search.greatest), search.span.future
    best, cap, beats, restrict = sides.best, sides.cap, sides.beats, sides.restrict
    rows = emitter.plan.arrays.rows

    def on_the_way(expr: Expr) -> str | None:
        if not isinstance(expr, al.Blocks):
            return None
        way = (
            "i, j" + " + 1" * search.closed
            if future
            else "j" + " + 1" * (not search.closed) + ", i + 1"
        )
        arrays = f"{side(expr.greatest).upper()}, {rows[expr]}, {rows[expr.operand]}"
        return f"across(work, {arrays}, heap, {way})"

    witness = [
        f"held = {restrict}({cap}, {emitter.operand(search.held, None, '', on_the_way)})",
        f"if held {beats} {best}:",
        *indent(_value(emitter, search.goal, sides.order(best, "held"))),
        f"    {best} = {sides.improve}({best}, {restrict}(held, value))",
    ]
    reaches = "j + (1 << shift) > first" if future else "j - (1 << shift) < stop - 1"
    worth_opening = f"{_block(emitter, search.hope)} {beats} {best} and {reaches}"
    block = [
        "node = np.uint64((heap + j) >> shift)",
        f"held = {_block(emitter, search.held)}",
        f"if {worth_opening if search.exact else f'{cap} {beats} held or ({worth_opening})'}:",
        "    shift -= 2",
        "    continue",
        f"{cap} = {restrict}({cap}, held)",
    ]
    left = [*_value(emitter, search.guard), f"{cap} = {restrict}({cap}, value)"]
    right = [
        f"if {'j >= first' if future else 'j < stop'} and alpha < beta:",
        *indent(_value(emitter, search.goal) + _keep(emitter, search, sides)),
    ]
    loop = [
        *_meter(search),
        "if shift:",
        *indent(block),
        "else:",
        *indent(left + right if search.closed else right + left),
        f"j, shift = {'skip_ahead' if future else 'skip_back'}(j, shift)",
    ]
    return [
        *_opening(emitter, search, sides),
        "if first <= j < stop:  # the last witness is likely to be good again",
        *indent(witness),
        "j, shift = i, 0",
        f"while {'j < stop' if future else 'j >= first'} and alpha < beta:",
        *indent(loop),
        f"return {best}",
    ]
