"""How each supported language spells its operators, and the options that it implies."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal

from stlc.errors import FormulaError
from stlc.logic.numbers import SECONDS_IN

Meaning = tuple[str, str]  # a terminal of the grammar, and the operator's canonical name


def _spellings(**kinds: str) -> dict[str, Meaning]:
    """Each comma-separated group is an operator's canonical name, then its spellings."""
    table = {}
    for kind, groups in kinds.items():
        for group in groups.split(","):
            name, *words = group.split()
            table.update(dict.fromkeys(words, (kind, name)))
    return table


COMMON = _spellings(
    TRUTH="true true, false false",
    PREFIX="not not ! ¬",
    AND="and and & && ∧",
    OR="or or | || ∨",
    IMPLIES="-> -> => implies →",
    IFF="<-> <-> iff ↔",
    RELATION="< <, <= <= ≤, > >, >= >= ≥, == ==, != != ≠",
    SIGN="+ +, - - −",
    TIMES="* *, / /",
    POWER="^ ^",
    LPAR="( (",
    RPAR=") )",
    LSQB="[ [",
    RSQB="] ]",
) | {",": ("COMMA", ",")}

SECONDS = {
    **SECONDS_IN,
    **dict.fromkeys(["\xb5s", "\u03bcs"], SECONDS_IN["us"]),
    "ps": Fraction(1, 10**12),
}


@dataclass(frozen=True)
class Dialect:
    name: str
    words: Mapping[str, Meaning]
    letters: Mapping[str, Meaning] = field(default_factory=dict)  # operators where no name can be
    declarations: tuple[str, ...] = ("param", "signal")
    comment: str = r"\#[^\n]*"
    scale: Literal["distance", "raw"] = "distance"
    end: Literal["strict", "truncate"] = "strict"


NATIVE = Dialect(
    "stlc",
    COMMON
    | _spellings(
        PREFIX="next next, prev prev",
        WINDOW="F eventually, G always, O once, H historically",
        INFIX="U until, R release, S since, until_open until_open, since_open since_open",
    ),
    _spellings(WINDOW="F F, G G, O O, H H", INFIX="U U, R R, S S, unless W unless"),
)

RTAMT = Dialect(
    "rtamt",
    COMMON
    | _spellings(
        TRUTH="true TRUE, false FALSE",
        PREFIX="weak_next next, weak_prev prev, next s_next, prev s_prev",
        WINDOW="F eventually, G always, O once, H historically",
        INFIX="until_open until, since_open since, unless unless",
        IFF="xor xor",
        RELATION="!= !==",
        COMMA=": :",
    ),
    _spellings(
        PREFIX="weak_next X, weak_prev Y, next sX, prev sY",
        WINDOW="F F, G G, O O, H H",
        INFIX="until_open U, since_open S, unless W",
    ),
    declarations=(
        *("specification", "assertion", "from", "import", "input", "output", "internal", "const"),
        *("float", "real", "int", "long", "complex", "bool"),
    ),
    comment=r"//[^\n]*|/\*.*?(?:\*/|\Z)|\#[^\n]*",
    scale="raw",
    end="truncate",
)

BREACH = Dialect(
    "breach",
    COMMON
    | _spellings(
        WINDOW="F ev ev_ eventually eventually_, G alw alw_ always always_, O once once_,"
        "H hist hist_ historically historically_",
        INFIX="U until until_",
        RELATION="!= ~=",
        TIMES="* .*, / ./",
        POWER="^ .^",
    ),
    declarations=("param", "signal", "input", "output"),
    comment=r"[\#%][^\n]*|\.\.\.",
    scale="raw",
    end="truncate",
)

PARASIM = Dialect("parasim", {})

DIALECTS = {dialect.name: dialect for dialect in (NATIVE, RTAMT, BREACH, PARASIM)}

_NOT_CODE = re.compile(r"'[^'\n]*'|" r'"[^"]*"|[#%][^\n]*|//[^\n]*|/\*.*?(?:\*/|\Z)', re.DOTALL)
_BREACH_MARKS = re.compile(r"\b(?:alw|ev|until|once|hist)_\[|\w\[ *t *[]+-]")
_RTAMT_MARKS = re.compile(
    r"^[ \t]*(?:specification|(?:(?:input|output|const) +)?(?:float|int|long|real|bool)) +\w"
    r"|\[[\w. ]+:[\w. ]+\]|!==",
    re.MULTILINE,
)


def dialect_named(name: str) -> Dialect:
    if name not in DIALECTS:
        raise FormulaError(f"unknown dialect {name!r}; there are {', '.join(DIALECTS)}")
    return DIALECTS[name]


def recognise(text: str) -> Dialect:
    """The dialect whose own syntax the text uses. With no such mark, it is stlc's."""
    if re.match(r"\s*<[?!\w]", text):
        return PARASIM
    code = _NOT_CODE.sub(" ", text)
    if _BREACH_MARKS.search(code):
        return BREACH
    return RTAMT if _RTAMT_MARKS.search(code) and ":=" not in code else NATIVE
