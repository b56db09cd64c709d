"""Writing files whole or not at all."""

from __future__ import annotations

import contextlib
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from stlc.errors import Error

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yields a temporary path, which takes the place of `path` once the block has ended well."""
    target = Path(path)
    try:
        if target.exists() and not target.is_file():  # a device or a pipe must not be replaced
            with tempfile.TemporaryDirectory() as folder:
                yield Path(folder, "output")
                with Path(folder, "output").open("rb") as done, target.open("wb") as stream:
                    shutil.copyfileobj(done, stream)
            return
        target = target.resolve()
        temporary = target.with_name(f".stlc-{os.urandom(8).hex()}.tmp")
        try:
            temporary.touch()
            yield temporary
            if target.exists():
                shutil.copymode(target, temporary)
            temporary.replace(target)
        finally:
            with contextlib.suppress(OSError):
                temporary.unlink()
    except OSError as error:
        raise Error(f"cannot write {path}: {error.strerror or error}") from None


def write_text(path: str | os.PathLike[str], text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_bytes(text.encode("utf-8", "backslashreplace"))


def csv_text(text: str) -> str:
    """A CSV cell that holds this text, and that no spreadsheet takes for a formula."""
    if text.startswith(FORMULA_STARTS) or text.lstrip().startswith(FORMULA_STARTS):
        text = "'" + text
    if any(character in text for character in ',;"\t\r\n#'):
        return '"' + text.replace('"', '""') + '"'
    return text
