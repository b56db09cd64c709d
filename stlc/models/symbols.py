"""What a model has names for, and finding the one that a user means."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from stlc.errors import Error

MOST_LISTED = 60


class Symbol(NamedTuple):
    """`fixed_by` says why it cannot be set, as in "is computed by an assignment rule"."""

    id: str
    kind: str
    name: str = ""
    value: object = None
    unit: str = ""
    fixed_by: str = ""

    def __str__(self) -> str:
        return f"{self.id!r} ({self.name})" if self.name not in ("", self.id) else repr(self.id)


def find(symbols: Sequence[Symbol], wanted: str, kind: str) -> Symbol:
    """By its id, else by its name, else by what follows the reaction in `reaction.name`."""
    if by_id := [symbol for symbol in symbols if symbol.id == wanted]:
        return by_id[0]
    local = [s for s in symbols if s.kind == "local parameter" and s.id.endswith(f".{wanted}")]
    fitting = local or [symbol for symbol in symbols if symbol.name == wanted]
    if len(fitting) > 1:
        ids = ", ".join(symbol.id for symbol in fitting)
        raise Error(f"several symbols of the model are named {wanted!r}; write one of {ids}")
    if not fitting:
        raise Error(f"in the model, unknown {kind} {wanted!r} {_what_there_is(symbols, wanted)}")
    return fitting[0]


def settable(symbols: Sequence[Symbol], names: Iterable[str], kind: str) -> list[Symbol]:
    found = [find(symbols, name, kind) for name in names]
    for symbol in found:
        if symbol.fixed_by:
            raise Error(f"{symbol} {symbol.fixed_by}, so it cannot be set or varied")
        if found.count(symbol) > 1:
            raise Error(f"{symbol} is set or varied twice")
    return found


def _what_there_is(symbols: Sequence[Symbol], wanted: str) -> str:
    listed = ", ".join(map(str, symbols[:MOST_LISTED])) or "none"
    if len(symbols) > MOST_LISTED:
        listed += f" and {len(symbols) - MOST_LISTED} more, which stlc simulate --list shows"
    spellings = {text.lower(): s for s in symbols for text in (s.name, s.id) if text}
    nearest = difflib.get_close_matches(wanted.lower(), spellings, n=1, cutoff=0.5)
    return f"(there are: {listed})" + (
        f"; did you mean {spellings[nearest[0]]}?" if nearest else ""
    )
