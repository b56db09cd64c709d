"""Text with a name, so that an error can show the line and a caret."""

from __future__ import annotations

from dataclasses import dataclass

from stlc.errors import FormulaError

CONTEXT = 60  # characters shown on either side of the caret


class LocatedError(FormulaError):
    """A formula error that already shows its place."""


@dataclass(frozen=True)
class Source:
    text: str
    path: str | None = None

    def line_of(self, position: int) -> int:
        return self.text.count("\n", 0, position) + 1

    def error(self, message: str, start: int, end: int) -> LocatedError:
        line_start = self.text.rfind("\n", 0, start) + 1
        left = max(line_start, start - CONTEXT)
        after = self.text[start : start + CONTEXT].split("\n")[0]
        shown = "".join(c if c.isprintable() else " " for c in self.text[left:start] + after)
        caret = " " * (start - left) + "^" * max(1, min(end - start, len(after)))
        place = f"line {self.line_of(start)}, column {start - line_start + 1}"
        where = f"{self.path}, {place}" if self.path else place
        return LocatedError(f"{where}: {message}\n  {shown}\n  {caret}")
