"""Parasim's formula XML."""

from __future__ import annotations

import math
from fractions import Fraction
from xml.etree.ElementTree import Element

from stlc.errors import FormulaError
from stlc.logic import formula as ir
from stlc.logic.limits import MAX_BRACKETS, check_limits
from stlc.logic.numbers import exact
from stlc.logic.terms import Number, Signal, Term, apply
from stlc.syntax.safe_xml import parse_xml
from stlc.syntax.source import Source

RELATIONS = {"greater": ">", "lesser": "<", "equals": "=="}
MAX_NESTING = MAX_BRACKETS // 4  # elements are read by recursion, unlike brackets


def parse_parasim(source: Source) -> ir.Formula:
    where = source.path or "the text"
    root = parse_xml(source.text, where, FormulaError)
    try:
        if root.tag != "formula" or len(root) != 1:
            raise FormulaError(f"expected one formula inside <formula>, found <{root.tag}>")
        formula = _formula(root[0], 0)
        check_limits(formula)
    except FormulaError as error:
        raise FormulaError(f"{where}: {error}") from None
    return formula


def _formula(element: Element, depth: int) -> ir.Formula:
    if depth > MAX_NESTING:
        raise FormulaError(f"elements are nested past the limit of {MAX_NESTING} deep")
    if element.tag == "predicate":
        return _predicate(element)
    operands = [_formula(child, depth + 1) for child in element if child.tag != "interval"]
    match element.tag, operands:
        case "not", [p]:
            return ir.Not(p)
        case "and", [_, _, *_]:
            return ir.And(tuple(operands))
        case "or", [_, _, *_]:
            return ir.Or(tuple(operands))
        case "future", [p]:
            return ir.Eventually(_interval(element), p)
        case "globally", [p]:
            return ir.Always(_interval(element), p)
        case "until", [p, q]:
            return ir.Until(p, _interval(element), q)
        case "freeze", [p]:
            return ir.Freeze(element.get("index", "").strip(), p)
    raise FormulaError(f"<{element.tag}> with {len(operands)} operands is not a Parasim formula")


def _child(element: Element, tag: str) -> Element:
    found = element.findall(tag)
    if len(found) != 1:
        raise FormulaError(f"<{element.tag}> needs one <{tag}>, and has {len(found)}")
    return found[0]


def _text(element: Element) -> str:
    return "".join(element.itertext()).strip()


def _interval(operator: Element) -> ir.Interval:
    lower, upper = (_child(_child(operator, "interval"), tag) for tag in ("lower", "upper"))
    unbounded = _text(upper).lower() in ("inf", "infinity")
    if lower.get("type") == "open" or (upper.get("type") == "open" and not unbounded):
        raise FormulaError("open interval bounds are not supported: use a closed one just inside")
    return ir.Interval(exact(_text(lower)), math.inf if unbounded else exact(_text(upper)))


def _predicate(element: Element) -> ir.Formula:
    terms = [_term(variable) for variable in element.findall("variable")]
    others = [child.tag for child in element if child.tag not in ("variable", "value")]
    if not terms or len(others) != 1 or others[0] not in RELATIONS:
        raise FormulaError("<predicate> needs variables, then <greater/>, <lesser/> or <equals/>")
    left = apply("+", *terms) if terms[1:] else terms[0]
    return ir.Predicate(left, RELATIONS[others[0]], Number(exact(_text(_child(element, "value")))))


def _term(variable: Element) -> Term:
    index = variable.get("frozen", "0").strip()
    signal = Signal(_text(variable), None if index == "0" else index)
    multiplier: Fraction = exact(variable.get("multiplier", "1").strip())
    term = signal if abs(multiplier) == 1 else apply("*", Number(abs(multiplier)), signal)
    return apply("-", term) if multiplier < 0 else term
