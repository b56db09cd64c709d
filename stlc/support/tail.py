"""The bytes of a pipe or a growing file, as soon as they are there."""

from __future__ import annotations

import contextlib
import os
import sys
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from stlc.errors import Error

READ_BYTES = 1 << 18
POLL_SECONDS = 0.05


class Arrived(NamedTuple):
    """With no `data`, a file has ended. If it `is_cut`, another has taken its place."""

    data: bytes
    is_cut: bool = False


def arriving(path: str, follow: bool) -> Iterator[Arrived]:
    """With `follow`, wait for more and start again in a new or shortened file, like `tail -F`."""
    try:
        if path == "-":
            yield from _until_end(sys.stdin.fileno())
            yield Arrived(b"")
            return
        while True:
            with _opened(path, follow) as descriptor:
                yield from _until_end(descriptor)
                while follow and not Path(path).is_fifo() and not _is_replaced(path, descriptor):
                    time.sleep(POLL_SECONDS)
                    yield from _unless_cut(descriptor)
                if not follow or Path(path).is_fifo():
                    yield Arrived(b"")
                    return
                yield from _unless_cut(descriptor)
            yield Arrived(b"", is_cut=True)
    except OSError as error:
        raise Error(f"cannot read {path}: {error.strerror}") from None


def _until_end(descriptor: int) -> Iterator[Arrived]:
    while data := os.read(descriptor, READ_BYTES):
        yield Arrived(data)


def _unless_cut(descriptor: int) -> Iterator[Arrived]:
    if not _is_cut(descriptor):
        yield from _until_end(descriptor)


def _is_cut(descriptor: int) -> bool:
    return os.fstat(descriptor).st_size < os.lseek(descriptor, 0, os.SEEK_CUR)


def _is_replaced(path: str, descriptor: int) -> bool:
    """While there is no file of that name, the old one may still grow."""
    try:
        return _is_cut(descriptor) or not os.path.samestat(Path(path).stat(), os.fstat(descriptor))
    except FileNotFoundError:
        return False


@contextlib.contextmanager
def _opened(path: str, waits: bool) -> Iterator[int]:
    if waits and not Path(path).exists():
        warnings.warn(f"{path} is not there yet; waiting for it", stacklevel=2)
        while not Path(path).exists():
            time.sleep(POLL_SECONDS)
    with Path(path).open("rb", buffering=0) as file:
        yield file.fileno()
