"""Quotes in delimited text that parsers read differently, or that swallow rows."""

from __future__ import annotations

import re
import warnings

from stlc.traces.formats.header import Shape, is_value
from stlc.traces.table import Bytes


def without_padding(body: bytes, separator: str) -> bytes:
    """Arrow takes a quote for one only at the very start of a cell."""
    mark = re.escape(separator).encode()
    return re.sub(rb'(%s) +(?="[^"\r\n]+" *(?:%s|[\r\n]|\Z))' % (mark, mark), rb"\1", body)


def has_padded_quote(body: bytes, separator: str) -> bool:
    if b' "' not in body:
        return False
    return re.search(rb'(?:\A|[\r\n%s]) +"' % re.escape(separator).encode(), body) is not None


def warn_of_swallowed_rows(
    data: Bytes, start: int, separator: str, shape: Shape, above: int
) -> None:
    """A ditto mark or an inch mark opens a cell that lasts until the next quote."""
    quoted = re.compile(rb'(?<![^\r\n%s]) *"(?:[^"]++|"")*+"' % re.escape(separator).encode())
    for found in quoted.finditer(data, start):
        _, *inner = found[0].splitlines()
        if any(_is_row(line.decode("latin-1"), separator, shape) for line in inner):
            first = above + len(data[: found.start() + 1].splitlines())
            warnings.warn(
                f"the quote on line {first} is not closed until line {first + len(inner)}, so the "
                "rows in between are read as the text of one cell; if they are samples, remove it",
                stacklevel=2,
            )
            return


def _is_row(line: str, separator: str, shape: Shape) -> bool:
    """The line on which the quote closes is cut short there."""
    cells = [cell.strip() for cell in line.split(None if separator == " " else separator)]
    whole = cells[:-1] if line.endswith('"') else cells
    values = [cell for k, cell in enumerate(whole) if k in shape.values and cell]
    return len(cells) > 1 and bool(values) and all(map(is_value, values))
