"""What the compiler worked out in earlier processes, kept as JSON in the cache."""

from __future__ import annotations

import functools
import hashlib
import json
from pathlib import Path
from typing import Any

from stlc.codegen.runtime.store import content_hash, read_entry, write_entry

COMPILER = ("logic", "syntax", "passes", "codegen", "engine")


@functools.cache
def _compiler_hash() -> str | None:
    """Of the compiler's source, in a checkout as much as in a release; `None` if it has none."""
    package, digest, count = Path(__file__).parents[1], hashlib.sha256(), 0
    for name in COMPILER:
        folder = package / name if (package / name).is_dir() else package.parent / name
        for file in sorted(f for f in folder.rglob("*") if f.suffix in (".py", ".lark")):
            digest.update(file.read_bytes())
            count += 1
    return digest.hexdigest() if count else None


def recall(request: str) -> dict[str, Any] | None:
    compiler = _compiler_hash()
    stored = compiler and read_entry(f"{content_hash(compiler, request)}.json")
    return json.loads(stored) if stored else None


def remember(request: str, answer: dict[str, Any]) -> None:
    if compiler := _compiler_hash():
        write_entry(f"{content_hash(compiler, request)}.json", json.dumps(answer).encode())
