"""Making the next item of a slow iterator while the last is in use."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")


def prefetched(items: Iterator[Item]) -> Generator[Item, None, None]:
    """The iterator runs on another thread, so it must give no warnings, and no `None`."""

    def following() -> Item | None:
        return next(items, None)

    with ThreadPoolExecutor(1) as thread:
        try:
            coming = thread.submit(following)
        except RuntimeError:  # there is no room for a thread
            yield from items
            return
        while (item := coming.result()) is not None:
            coming = thread.submit(following)
            yield item
