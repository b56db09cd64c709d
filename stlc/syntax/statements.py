"""Splitting a specification's tokens into the things that it defines."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal, NamedTuple

from stlc.syntax.dialects import RTAMT, Dialect
from stlc.syntax.lexer import ENDS_OPERAND, STARTS_OPERAND, Token
from stlc.syntax.source import Source

NESTING = {"LPAR": 1, "LSQB": 1, "RPAR": -1, "RSQB": -1}


class Statement(NamedTuple):
    """An `assignment` is RTAMT's, and names a term or a formula. A `title` names the file."""

    kind: Literal["param", "signal", "formula", "assignment", "title"]
    name: Token | None
    body: list[Token]


def statements(tokens: list[Token], source: Source, dialect: Dialect) -> Iterator[Statement]:
    for line in _split(tokens, source, dialect):
        keywords = [token.value for token in line if token.kind == "KEYWORD"]
        rest = line[len(keywords) :]
        if "specification" in keywords:
            yield Statement("title", rest[0], [])
        elif {"param", "const", "signal"} & set(keywords):
            kind: Literal["param", "signal"] = "signal" if "signal" in keywords else "param"
            for item in _items(rest):
                if kind == "param" or len(item) > 1:  # `signal x` only declares a column
                    yield Statement(kind, item[0], _body(item, "EQUALS", source))
        elif keywords and "assertion" not in keywords:
            if dialect is not RTAMT:
                raise source.error("expected 'signal' here", rest[0].start, rest[0].end)
            if _defines(rest, 0, dialect) and any(token.kind == "NAME" for token in rest[2:]):
                yield Statement("assignment", rest[0], rest[2:])
        elif not _defines(rest, 0, dialect):
            yield Statement("formula", None, rest)
        else:
            body = _body(rest, rest[1].kind, source)
            yield Statement("assignment" if dialect is RTAMT else "formula", rest[0], body)


def _defines(tokens: list[Token], position: int, dialect: Dialect) -> bool:
    kinds = [token.kind for token in tokens[position : position + 2]]
    return kinds == ["NAME", "EQUALS" if dialect is RTAMT else "DEFINE"]


def _body(item: list[Token], separator: str, source: Source) -> list[Token]:
    if len(item) < 3 or item[0].kind != "NAME" or item[1].kind != separator:
        sign = "=" if separator == "EQUALS" else ":="
        message = f"expected a name, then {sign}, then what the name stands for"
        raise source.error(message, item[0].start, item[-1].end)
    return item[2:]


def _split(tokens: list[Token], source: Source, dialect: Dialect) -> Iterator[list[Token]]:
    """A statement ends at a semicolon, or where what follows could not continue it."""
    line: list[Token] = []
    depth = 0
    for position, token in enumerate(tokens):
        if line:
            previous = line[-1]
            new_line = "\n" in source.text[previous.end : token.start]
            complete = depth <= 0 and previous.kind in ENDS_OPERAND
            heading = token.kind == "KEYWORD" or (new_line and _defines(tokens, position, dialect))
            continues = previous.kind == "KEYWORD" or (
                line[0].kind == "KEYWORD" and previous.kind == "COMMA"
            )
            another = new_line and complete and token.kind in STARTS_OPERAND
            if token.kind == "SEMICOLON" or another or (heading and not continues):
                yield line
                line, depth = [], 0
        if token.kind != "SEMICOLON":
            line.append(token)
            depth += NESTING.get(token.kind, 0)
    if line:
        yield line


def _items(tokens: list[Token]) -> list[list[Token]]:
    items: list[list[Token]] = [[]]
    depth = 0
    for token in tokens:
        depth += NESTING.get(token.kind, 0)
        if token.kind == "COMMA" and depth == 0:
            items.append([])
        else:
            items[-1].append(token)
    return [item for item in items if item]
