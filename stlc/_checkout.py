"""In a checkout, `passes/` and `codegen/` lie beside this package. Installed, they are inside."""

from __future__ import annotations

import sys
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

PACKAGE = Path(__file__).parent


class _Siblings:
    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name in ("stlc.passes", "stlc.codegen"):
            return PathFinder.find_spec(name, [str(PACKAGE.parent)])
        return None


if not (PACKAGE / "passes").is_dir():
    sys.meta_path.insert(0, _Siblings)
