"""Copying into a module the run-time definitions that its generated code uses, and no others.

The run time's files are found by following imports from a back end's prelude.
"""

from __future__ import annotations

import ast
import functools
import importlib.util
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ..runtime import FOLLOWERS, PRELUDES, STREAM_PRELUDE

TYPES_ONLY = "TYPE_CHECKING"


class Linked(NamedTuple):
    imports: str
    definitions: str


class Definition(NamedTuple):
    names: frozenset[str]
    uses: frozenset[str]
    text: str
    is_block: bool


class Import(NamedTuple):
    """`from module import name` or, with no name, `import module`."""

    module: str
    name: str
    alias: str
    is_for_types: bool


def link(generated: str, backend: str) -> Linked:
    library = _library(backend)
    used, chosen = set(_names_read(ast.parse(generated))), set[Definition]()
    pending = list(used)
    while pending:
        definition = library.definitions.get(pending.pop())
        if definition and definition not in chosen:
            chosen.add(definition)
            pending += definition.uses - used
            used |= definition.uses
    in_order = [d for d in dict.fromkeys(library.definitions.values()) if d in chosen]
    imports = {found for name, found in library.imports.items() if name in used}
    return Linked(_imports_text(imports), _definitions_text(in_order))


class _Library:
    """What some modules define and import from outside stlc, each after all that it imports."""

    def __init__(self) -> None:
        self.definitions: dict[str, Definition] = {}
        self.imports: dict[str, Import] = {}
        self.modules: set[str] = set()

    def add_module(self, module: str) -> None:
        self.modules.add(module)
        spec = importlib.util.find_spec(module)
        assert spec is not None and spec.origin is not None, module
        source = Path(spec.origin).read_text(encoding="utf-8")
        lines, tree = source.split("\n"), ast.parse(source)
        for statement in tree.body:
            if isinstance(statement, ast.Import | ast.ImportFrom):
                self.add_import(statement, module, is_for_types=False)
            elif isinstance(statement, ast.If) and ast.unparse(statement.test) == TYPES_ONLY:
                for inner in statement.body:
                    assert isinstance(inner, ast.Import | ast.ImportFrom), module
                    self.add_import(inner, module, is_for_types=True)
            elif names := _names_defined(statement) - {"__all__"}:
                self.add_definition(names, statement, lines)

    def add_import(
        self, statement: ast.Import | ast.ImportFrom, importer: str, is_for_types: bool
    ) -> None:
        for alias in statement.names:
            module, name = alias.name, ""
            if isinstance(statement, ast.ImportFrom):
                written = "." * statement.level + (statement.module or "")
                module = importlib.util.resolve_name(written, importer.rpartition(".")[0])
                name = alias.name
            if module.partition(".")[0] == "stlc":
                if module not in self.modules:
                    self.add_module(module)
            elif module != "__future__":
                found = Import(module, name, alias.asname or "", is_for_types)
                bound = alias.asname or alias.name
                assert self.imports.setdefault(bound, found) == found, f"{bound} has two meanings"

    def add_definition(self, names: frozenset[str], statement: ast.stmt, lines: list[str]) -> None:
        assert not names & self.definitions.keys(), f"{set(names)} is defined twice"
        decorators = getattr(statement, "decorator_list", [])
        start = min(node.lineno for node in (statement, *decorators)) - 1
        while lines[start - 1].startswith("#"):
            start -= 1
        text = "\n".join(lines[start : statement.end_lineno])
        is_block = isinstance(statement, ast.FunctionDef | ast.ClassDef)
        definition = Definition(names, _names_read(statement), text, is_block)
        self.definitions.update(dict.fromkeys(sorted(names), definition))


@functools.cache
def _library(backend: str) -> _Library:
    library = _Library()
    for module in (PRELUDES[backend], STREAM_PRELUDE, FOLLOWERS[backend]):
        if module not in library.modules:
            library.add_module(module)
    return library


def _names_read(tree: ast.AST) -> frozenset[str]:
    names = (node for node in ast.walk(tree) if isinstance(node, ast.Name))
    return frozenset(name.id for name in names if isinstance(name.ctx, ast.Load))


def _names_defined(statement: ast.stmt) -> frozenset[str]:
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return frozenset([statement.name])
    if isinstance(statement, ast.Expr):  # a docstring
        return frozenset()
    assert isinstance(statement, ast.Assign | ast.AnnAssign), ast.unparse(statement)
    targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
    nodes = (node for target in targets for node in ast.walk(target))
    return frozenset(node.id for node in nodes if isinstance(node, ast.Name))


def _import_lines(imports: list[Import]) -> Iterator[str]:
    for module, name, alias, _ in imports:
        if not name:
            yield f"import {module} as {alias}" if alias else f"import {module}"
    for module in dict.fromkeys(found.module for found in imports if found.name):
        names = [found.name for found in imports if found.module == module and found.name]
        yield f"from {module} import {', '.join(names)}"


def _imports_text(imports: set[Import]) -> str:
    standard, others, for_types = list[Import](), list[Import](), list[Import]()
    if any(found.is_for_types for found in imports):
        imports = {*imports, Import("typing", TYPES_ONLY, "", False)}
    for found in sorted(imports):
        if found.is_for_types:
            for_types.append(found)
        elif found.module.partition(".")[0] in sys.stdlib_module_names:
            standard.append(found)
        else:
            others.append(found)
    groups = ["\n".join(_import_lines(standard)), "\n".join(_import_lines(others))]
    if for_types:
        groups.append("\n    ".join([f"if {TYPES_ONLY}:", *_import_lines(for_types)]))
    return "\n\n".join(groups)


def _definitions_text(definitions: list[Definition]) -> str:
    text, was_block = "", False
    for definition in definitions:
        text += "\n\n\n" if was_block or definition.is_block else "\n"
        text, was_block = text + definition.text, definition.is_block
    return text.strip()
