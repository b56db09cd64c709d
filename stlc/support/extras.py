"""Importing optional libraries."""

from __future__ import annotations

import importlib
from types import ModuleType

from stlc.errors import Error


def require(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise Error(
            f"this needs {module.partition('.')[0]}, from the extra stlc[{extra}]: "
            f'run pip install ".[{extra}]" in a checkout of stlc ({error})'
        ) from None
