"""Loading generated source as a module, with its compiled code cached for the next process."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import linecache
import os
import sys
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any

from stlc.errors import Error, TraceError
from stlc.support.files import write_text

SEAL = ".sha256"


def cache_folder() -> Path:
    if chosen := os.environ.get("STLC_CACHE_DIR"):
        return Path(chosen).absolute()
    import platformdirs

    return platformdirs.user_cache_path("stlc", appauthor=False)


@functools.cache
def _compiler_version() -> str:
    """Changes whenever a file of the compiler does, in a checkout as much as in a release."""
    package = Path(__file__).parent
    folders = [package / "logic", package / "syntax"]
    folders += [root / name for root in (package, package.parent) for name in ("passes", "codegen")]
    files = sorted(file for folder in folders for file in folder.rglob("*.py"))
    return str([(file.name, (stat := file.stat()).st_mtime_ns, stat.st_size) for file in files])


def remembered_source(request: str, generate: Callable[[], str]) -> str:
    """Generate source only once for a request, which spares later runs SymPy and NetworkX."""
    key = hashlib.sha256(f"{_compiler_version()}{request}".encode()).hexdigest()
    with contextlib.suppress(OSError, ValueError, RuntimeError):
        name = (cache_folder() / "requests" / key).read_text(encoding="ascii")
        source = (cache_folder() / name / "monitor.py").read_text(encoding="utf-8")
        if _name(source) == name:
            return source
    source = generate()
    with contextlib.suppress(OSError, Error, RuntimeError):
        (cache_folder() / "requests").mkdir(parents=True, exist_ok=True)
        write_text(cache_folder() / "requests" / key, _name(source))
    return source


def _name(source: str) -> str:
    return f"stlc_monitor_{hashlib.sha256(source.encode()).hexdigest()[:32]}"


def is_compiled(source: str) -> bool:
    """Whether an earlier run has left compiled code for this source."""
    folder = cache_folder() / _name(source) / "__pycache__"
    try:
        return any(folder.glob(f"*.sweep-*.nbc{SEAL}"))
    except OSError:
        return False


@functools.lru_cache(maxsize=256)
def load(source: str, compiled: bool) -> types.ModuleType:
    """The source in hand is what runs. The copy on disk is only there for Numba to file under."""
    name = _name(source)
    path = _store(name, source) if compiled else None
    filename = str(path) if path else f"<{name}>"
    linecache.cache[filename] = (len(source), None, source.splitlines(keepends=True), filename)
    module = types.ModuleType(name)
    module.__file__ = filename
    sys.modules[name] = module
    try:
        exec(compile(source, filename, "exec"), module.__dict__)
    finally:
        if not path:  # only Numba's cache needs to find the module by name
            sys.modules.pop(name, None)
    module.__dict__["TraceError"] = TraceError
    if path:
        module.__dict__["compile_entry"] = _sealing(
            module.compile_entry, path.with_name("__pycache__")
        )
    return module


def _store(name: str, source: str) -> Path | None:
    """Put the source in the cache, and clear out damaged code. `None` if that cannot be done."""
    try:
        path = cache_folder() / name / "monitor.py"
        if not path.is_file() or path.read_bytes() != source.encode():
            path.parent.mkdir(parents=True, exist_ok=True)
            write_text(path, source)
        # Numba would run machine code that has been damaged, so each file has a checksum.
        for file in path.with_name("__pycache__").glob("*.nb[ic]"):
            seal = file.with_name(file.name + SEAL)
            with contextlib.suppress(FileNotFoundError):
                if not seal.exists() or seal.read_bytes() != _checksum(file).encode():
                    file.unlink()
                    seal.unlink()
    except (OSError, Error, RuntimeError):
        return None
    return path


def _checksum(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()


def _sealing(compile_entry: Callable[..., Any], folder: Path) -> Callable[..., Any]:
    def compile_and_seal(function: Callable[..., Any], signature: Any) -> Any:
        entry = compile_entry(function, signature)
        if hasattr(entry, "stats") and entry.stats.cache_misses:
            with contextlib.suppress(OSError, Error):
                for file in folder.glob(f"*.{function.__name__}-*.nb[ic]"):
                    write_text(file.with_name(file.name + SEAL), _checksum(file))
        return entry

    return compile_and_seal
