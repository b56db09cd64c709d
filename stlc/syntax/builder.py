"""A parse tree to IR: one method for each rule of the grammar."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from difflib import get_close_matches
from fractions import Fraction
from typing import Any, Generic, NamedTuple, TypeVar

import lark

from stlc.errors import FormulaError
from stlc.logic import formula as ir
from stlc.logic.formula import Formula, Interval
from stlc.logic.limits import check_shape
from stlc.logic.node import STAR, Node
from stlc.logic.numbers import exact
from stlc.logic.terms import (
    FUNCTIONS,
    TIME,
    Number,
    Operation,
    Signal,
    Term,
    Text,
    apply,
    at_instant,
)
from stlc.syntax.dialects import BREACH, NATIVE, RTAMT, SECONDS, Dialect
from stlc.syntax.lexer import SHIFTED, Token
from stlc.syntax.operators import (
    CALLS,
    INFIXES,
    PREFIXES,
    RTAMT_CALLS,
    RTAMT_TIGHTEST_FIRST,
    WINDOWS,
)
from stlc.syntax.parser import parse_tree
from stlc.syntax.shifts import Shifts
from stlc.syntax.source import LocatedError, Source, quoting_hint

N = TypeVar("N", bound=Node)
Value = TypeVar("Value")
LOOKS_LIKE_A_PRODUCT = re.compile(r"\*(?:-\.?[0-9]|\*)")


class Bound(NamedTuple):
    """One end of an interval."""

    amount: Fraction | float
    unit: Fraction | None  # in seconds


class Built(NamedTuple, Generic[Value]):
    """What a rule made, and from which stretch of the text."""

    value: Value
    start: int
    end: int
    rule: str = ""
    doubtful_star: Token | None = None  # an `x*-2` that no `*` freeze has covered yet


class Builder:
    """A rule for a chain gets tokens and built parts by turns, which no annotation can say."""

    def __init__(
        self, source: Source, dialect: Dialect, lookup: Callable[[str], Node | None]
    ) -> None:
        self.source, self.dialect, self.lookup = source, dialect, lookup
        self.formulas: list[str] = []  # the names to suggest for a misspelt one
        self.shifts = Shifts()
        self.bare_bounds_are_seconds = False

    def build(self, tokens: Sequence[Token]) -> Built[Node]:
        """Works from the leaves up with no recursion, however deep the brackets go."""
        tree: Any = parse_tree(tokens, self.source)  # Lark leaves its walk untyped
        done: dict[int, Built[Any]] = {}
        for node in reversed(list(tree.iter_subtrees_topdown())):
            parts = [
                done.pop(id(child)) if isinstance(child, lark.Tree) else child and child.value
                for child in node.children
            ]
            done[id(node)] = self._apply(str(node.data), parts)
        built = done[id(tree)]
        if star := built.doubtful_star:
            raise self.source.error(
                "this is ambiguous outside a * freeze: write x * -2 for a product, x^2 for a "
                "power, or put a space after x* for the frozen value",
                star.start,
                star.end + 1,
            )
        return built

    def _apply(self, rule: str, parts: list[Any]) -> Built[Any]:
        present = [part for part in parts if part is not None]
        start, end = present[0].start, present[-1].end
        try:
            value = getattr(self, f"_{rule}")(*parts)
            if isinstance(value, Node):
                check_shape(value)
        except LocatedError:
            raise
        except FormulaError as error:
            raise self.source.error(str(error), start, end) from None
        if rule == "freeze" and parts[0].value == STAR:
            return Built(value, start, end, rule)
        return Built(value, start, end, rule, next(filter(None, map(self._doubt, present)), None))

    def _doubt(self, part: Token | Built[Value]) -> Token | None:
        if isinstance(part, Built):
            return part.doubtful_star
        is_frozen = part.kind == "FROZEN"
        return (
            part if is_frozen and LOOKS_LIKE_A_PRODUCT.match(self.source.text, part.start) else None
        )

    def _written(self, start: int, end: int) -> str:
        return " ".join(map(str.strip, self.source.text[start:end].split("\n")))

    def formula(self, part: Built[Node]) -> Formula:
        if isinstance(part.value, Formula):
            return part.value
        text = self._written(part.start, part.end)
        if self.dialect is RTAMT:  # there, a term is its own robustness
            return ir.Predicate(self.term(part), ">", Number(Fraction(0)), text=text)
        if self.dialect is NATIVE and isinstance(part.value, Signal) and part.value.name != TIME:
            return ir.flag(part.value)
        message = f"expected a formula, found a term: compare it, as in {text[:40]} > 0"
        if isinstance(part.value, Signal) and (
            near := get_close_matches(part.value.name, self.formulas, 1)
        ):
            message = f"no formula is named {part.value.name!r}; did you mean {near[0]!r}?"
        raise self.source.error(message, part.start, part.end)

    def term(self, part: Built[Node]) -> Term:
        if isinstance(part.value, Term):
            return part.value
        message = "expected a number or a signal, found a formula"
        raise self.source.error(message, part.start, part.end)

    def constant(self, part: Built[Node]) -> Fraction:
        term = self.term(part)
        if isinstance(term, Number):
            return term.value
        name = min((signal.name for signal in term.signals), default=str(term))
        message = f"expected a constant, but {name!r} is not a parameter"
        raise self.source.error(message, part.start, part.end)

    def _iff(self, first: Built[Node], *rest: Any) -> Formula:
        result = self.formula(first)
        for operator, operand in zip(rest[::2], rest[1::2], strict=True):
            result = _checked(ir.Iff(result, self.formula(operand)))
            result = ~result if operator.value == "xor" else result
        return result

    def _implies(self, *parts: Built[Node]) -> Formula:
        if self.dialect is RTAMT:
            result = self.formula(parts[0])
            for part in parts[2::2]:
                result = _checked(ir.Implies(result, self.formula(part)))
            return result
        result = self.formula(parts[-1])
        for part in parts[-3::-2]:
            if self.dialect is BREACH and part.rule == "disjunction":  # its `or` is the loosest
                *others, last = self.formula(part).children
                result = _checked(ir.Or((*others, ir.Implies(last, result))))
            else:
                result = _checked(ir.Implies(self.formula(part), result))
        return result

    def _disjunction(self, *parts: Built[Node]) -> Formula:
        return ir.Or(tuple(map(self.formula, parts[::2])))

    def _conjunction(self, *parts: Built[Node]) -> Formula:
        return ir.And(tuple(map(self.formula, parts[::2])))

    def _infix(self, *parts: Any) -> Formula:
        operands = [self.formula(part) for part in parts[::3]]
        names = [token.value for token in parts[1::3]]
        intervals = [part.value if part else Interval() for part in parts[2::3]]
        while names:
            k = len(names) - 1
            if self.dialect is RTAMT:
                k = names.index(min(set(names), key=RTAMT_TIGHTEST_FIRST.index))
            joined = INFIXES[names.pop(k)](operands[k], intervals.pop(k), operands.pop(k + 1))
            operands[k] = _checked(joined)
        return operands[0]

    def _prefix(self, operator: Token, operand: Built[Node]) -> Formula:
        return PREFIXES[operator.value](self.formula(operand))

    def _window(
        self, operator: Token, interval: Built[Interval] | None, operand: Built[Node]
    ) -> Formula:
        bounds = interval.value if interval else Interval()
        return WINDOWS[operator.value](bounds, self.formula(operand))

    def _freeze(self, index: Token, operand: Built[Node]) -> Formula:
        return ir.Freeze(index.value, self.formula(operand))

    def _comparison(self, *parts: Any) -> Formula:
        triples = zip(parts[::2], parts[1::2], parts[2::2], strict=False)
        return ir.conjunction(self._predicate(*triple) for triple in triples)

    def _predicate(self, left: Built[Node], relation: Token, right: Built[Node]) -> Formula:
        text = self._written(left.start, right.end)
        predicate = ir.Predicate(self.term(left), relation.value, self.term(right), text=text)
        return ir.Crisp(predicate) if predicate.has_text else self.shifts.bound(predicate)

    def _sum(self, first: Built[Node], *rest: Any) -> Term:
        return apply("+", self.term(first), *map(self._signed, rest[::2], rest[1::2]))

    def _product(self, first: Built[Node], *rest: Any) -> Term:
        result = self.term(first)
        for operator, operand in zip(rest[::2], rest[1::2], strict=True):
            result = _checked(apply(operator.value, result, self.term(operand)))
        return result

    def _signed(self, sign: Token, operand: Built[Node]) -> Term:
        return apply("-", self.term(operand)) if sign.value == "-" else self.term(operand)

    def _power(self, base: Built[Node], _: Token, exponent: Built[Node]) -> Term:
        return apply("^", self.term(base), self.term(exponent))

    def _number(self, token: Token) -> Term:
        return Number(exact(token.value))

    def _text(self, token: Token) -> Term:
        return Text(token.value)

    def _truth(self, token: Token) -> Formula:
        return ir.Constant(token.value == "true")

    def _name(self, token: Token, frozen: Token | None) -> Node:
        index = frozen.value if frozen else None
        meaning = self.lookup(token.value)
        if meaning is None:
            written = self.source.text[token.start : token.end]
            if written == "inf":
                raise FormulaError('inf can only end an interval; a signal of that name is "inf"')
            if self.dialect is BREACH and written == "pi":
                return Number(exact(math.pi))
            return Signal(TIME if self.dialect is BREACH and written == "t" else token.value, index)
        if index is None:
            return meaning
        if not isinstance(meaning, Term) or not meaning.signals:
            raise FormulaError(f"{token.value!r} is not a signal, so it cannot be frozen")
        return at_instant(meaning, index)

    def _call(self, function: Token, *parts: Built[Node]) -> Node:
        name, arguments = function.value, parts[1::2]
        calls = {NATIVE.name: CALLS, RTAMT.name: RTAMT_CALLS}.get(self.dialect.name, {})
        if name in calls:
            if len(arguments) != 1:
                raise FormulaError(f"{name} takes one formula, not {len(arguments)}")
            return calls[name](self.formula(arguments[0]))
        if name == SHIFTED:
            return self._shifted(*arguments)
        if self.dialect is not NATIVE:
            name = {"pow": "^", "power": "^", "ln": "log"}.get(name, name)
        if name not in ("^", *FUNCTIONS):
            known = ", ".join(FUNCTIONS)
            hint = quoting_hint(self.source.text, function.start)
            raise FormulaError(f"the function {name!r} is not supported; there are {known}{hint}")
        return apply(name, *map(self.term, arguments))

    def _shifted(self, signal: Built[Node], *times: Built[Node]) -> Term:
        match [self.term(time) for time in times]:
            case [Operation("+", parts)] if parts.count(Signal(TIME)) == 1:
                amounts = [part.value for part in parts if isinstance(part, Number)]
                if len(amounts) == len(parts) - 1:
                    shift = sum(amounts, Fraction(0))
                    return at_instant(
                        self.term(signal), self.shifts.index(shift) if shift else None
                    )
        written = self._written(signal.start, times[-1].end)
        raise FormulaError(
            f"{written}] is not supported: a signal can be read at t plus or minus a constant"
        )

    def _group(self, _: Token, inner: Built[Node], __: Token) -> Node:
        return inner.value

    def _bound(self, amount: Token | Built[Node], unit: Token | None = None) -> Bound:
        if isinstance(amount, Token):
            return Bound(math.inf, None)
        return Bound(self.constant(amount), SECONDS[unit.value] if unit else None)

    def _interval(self, *parts: Built[Bound]) -> Interval:
        lower, upper = parts[1].value, parts[3].value
        shared = lower.unit or upper.unit
        is_bare = any(b.unit is None and 0 < b.amount < math.inf for b in (lower, upper))
        if shared and is_bare and self.dialect is not RTAMT:  # where one unit serves both
            raise FormulaError("one bound has a unit and the other has none; give both a unit")
        return Interval(
            exact(lower.amount * (shared or 1)),
            upper.amount * (upper.unit or shared or 1),
            in_seconds=bool(shared) or self.bare_bounds_are_seconds,
        )


def _checked(node: N) -> N:
    check_shape(node)
    return node
