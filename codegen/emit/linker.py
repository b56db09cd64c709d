"""Copying into a module the run-time definitions that its generated code uses, and no others."""

from __future__ import annotations

import functools
import re
from pathlib import Path
from typing import NamedTuple

import stlc.errors
import stlc.logic.inputs

RUNTIME = Path(__file__).parents[1] / "runtime"
BEFORE = [Path(stlc.errors.__file__), Path(stlc.logic.inputs.__file__), RUNTIME / "state.py"]
SHARED = ["spans", "clock", "layout", "threads", "requirement"]
FILES = {
    "numpy": [*SHARED, "array_kernels", "array_tables", "array_driver"],
    "numba": ["jit", "extremes", *SHARED, "loop_kernels", "loop_blocks", "loop_driver"],
}

# The run-time files are formatted, so a top-level statement starts at each unindented line.
STATEMENT = re.compile(r"^(?:[#@].*\n)*[^\s#@)].*\n(?:(?:[ )].*)?\n)*", re.MULTILINE)
DEFINED = re.compile(r"^(?:(?:def|class) (\w+)|([\w, ]+?) = )", re.MULTILINE)
REGISTERED = re.compile(r"^@[\w.]+\((\w+)", re.MULTILINE)
IMPORTED = re.compile(r"import ([\w.]+)(?: as (\w+))?|from ([\w.]+) import (.+)")
NOT_CODE = re.compile(r'""".*?"""|#[^\n]*|(?<=[\w)\]])\.\w+', re.DOTALL)


class Definition(NamedTuple):
    names: frozenset[str]
    text: str
    uses: frozenset[str]


def names_used(code: str) -> frozenset[str]:
    return frozenset(re.findall(r"[A-Za-z_]\w*", NOT_CODE.sub(" ", code)))


@functools.cache
def _library(backend: str) -> tuple[list[Definition], dict[str, tuple[str, str]]]:
    definitions: list[Definition] = []
    imports = {"functools": ("", "import functools")}  # each name's package, and its import
    for path in [*BEFORE, *(RUNTIME / f"{name}.py" for name in FILES[backend])]:
        _, _, code = path.read_text(encoding="utf-8")[3:].partition('"""\n')
        if backend == "numpy":
            code = code.replace("@kernel\n", "")
        for text in STATEMENT.findall(code):
            if found := IMPORTED.match(text):
                module, alias, package, names = found.groups()
                if module:  # `import a.b` binds `a` too, and takes the place of `import a`
                    line = max(text.strip(), imports.get(module.split(".")[0], ("", ""))[1])
                    imports[alias or module.split(".")[0]] = ("", line)
                elif not package.startswith(("stlc", "__future__")):
                    imports.update({name: (package, name) for name in names.split(", ")})
            elif found := DEFINED.search(text):
                # A function that is registered for another one comes along with that one.
                names = (found[1] or found[2]).split(", ") + REGISTERED.findall(text)
                definitions.append(Definition(frozenset(names), text.strip(), names_used(text)))
    return definitions, imports


def link(generated: str, backend: str) -> tuple[str, str]:
    """The import lines and the definitions that some generated code needs."""
    definitions, imports = _library(backend)
    used = set(names_used(generated))
    chosen: list[Definition] = []
    while found := [d for d in definitions if d.names & used and d not in chosen]:
        chosen += found
        used.update(*(definition.uses for definition in found))
    plain, grouped = list[str](), dict[str, list[str]]()
    for package, item in sorted(imports[name] for name in used & imports.keys()):
        (grouped.setdefault(package, []) if package else plain).append(item)
    lines = plain + [
        f"from {package} import {', '.join(items)}" for package, items in grouped.items()
    ]
    groups = [[line for line in lines if (" num" in line) == other] for other in (False, True)]
    text, previous = "", ""
    for definition in sorted(chosen, key=definitions.index):
        is_block = [
            re.search(r"^(def|class) ", t, re.MULTILINE) for t in (previous, definition.text)
        ]
        text += ("\n\n\n" if any(is_block) else "\n") + definition.text
        previous = definition.text
    return "\n\n".join("\n".join(group) for group in groups), text.strip()
