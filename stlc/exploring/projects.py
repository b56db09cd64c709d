"""Parasim's projects: a `.properties` file that names a model, a formula and their settings."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

from stlc.errors import Error
from stlc.logic.numbers import finite
from stlc.support.files import read_text
from stlc.syntax.safe_xml import parse_xml

ENTRY = re.compile(r"^[ \t]*([^\s#!=:][^\s=:]*)[ \t]*[=:]?[ \t]*(.*?)[ \t]*$", re.MULTILINE)


class Project(NamedTuple):
    """`fixed` has the names whose range is one value. `files` are all that it reads."""

    model: Path
    formula: Path
    vary: dict[str, tuple[float, float]]
    fixed: dict[str, float]
    dt: float
    until: float | None
    depth: int | None
    files: list[Path]


def is_project(model: object) -> bool:
    return isinstance(model, str | os.PathLike) and str(model).lower().endswith(".properties")


def _unescape(text: str) -> str:
    """Java writes `\\:` for a colon, and `\\u00e9` for what is not ASCII."""
    return re.sub(r"\\(?:u([0-9a-fA-F]{4})|(.))", lambda m: m[2] or chr(int(m[1], 16)), text)


def read_project(path: str | os.PathLike[str]) -> Project:
    text = re.sub(r"(?<!\\)\\\n[ \t]*", "", read_text(path))
    entries = {key: _unescape(value) for key, value in ENTRY.findall(text)}
    files = [Path(path)]

    def file(key: str) -> Path:
        if not entries.get(key):
            raise Error(f"{path} is not a whole Parasim project: it has no {key}")
        files.append(Path(path).parent / entries[key])
        return files[-1]

    def xml(key: str) -> Element:
        return parse_xml(read_text(file(key)), str(files[-1]))

    def number(element: Element, attribute: str) -> float:
        return finite(element.get(attribute), f"in {files[-1]}, the {attribute} of <{element.tag}>")

    model, formula = file("sbml.file"), file("stl.file")
    ranges = {
        element.get("name", "").strip(): (number(element, "min"), number(element, "max"))
        for element in xml("space.initial.file")
        if element.tag in ("parameter", "variable")
    }
    dt = number(xml("simulation.precision.file"), "timeStep")
    time = xml("space.simulation.file").find("time")
    limit = entries.get("iteration.limit", "0")
    if not re.fullmatch("[0-9]{1,9}", limit):
        raise Error(f"in {path}, iteration.limit must be a whole number, not {limit!r}")
    return Project(
        model,
        formula,
        vary={name: ends for name, ends in ranges.items() if ends[0] != ends[1]},
        fixed={name: ends[0] for name, ends in ranges.items() if ends[0] == ends[1]},
        dt=dt,
        until=None if time is None else number(time, "max"),
        depth=int(limit) or None,
        files=files,
    )
