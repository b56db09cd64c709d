"""A progress bar that shows only on a terminal, and only once a run has become long."""

from __future__ import annotations

import contextlib
import sys
import threading
from collections.abc import Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tqdm import tqdm

TICK_SECONDS = 0.25


class Progress:
    def __init__(self, bar: tqdm | None = None) -> None:
        self._bar = bar

    def describe(self, activity: str) -> None:
        if self._bar is not None:
            self._bar.set_description_str(activity, refresh=False)

    def expect(self, more: int) -> None:
        if self._bar is not None:
            self._bar.total += more

    def advance(self, count: int = 1) -> None:
        if self._bar is not None:
            self._bar.set_postfix_str("", refresh=False)
            self._bar.update(count)

    def advance_within(self, share: float) -> None:
        """How far the present item has got."""
        if self._bar is not None:
            self._bar.set_postfix_str(f"{share:.0%} read", refresh=False)

    @contextlib.contextmanager
    def hidden(self) -> Iterator[None]:
        """Clears the bar, so that other output does not land in the middle of it."""
        if self._bar is None:
            yield
            return
        with self._bar.get_lock():
            self._bar.clear(nolock=True)
            yield


@contextlib.contextmanager
def progress(unit: str, total: int = 0, enabled: bool = True) -> Iterator[Progress]:
    if not (enabled and sys.stderr is not None and sys.stderr.isatty()):
        yield Progress()
        return
    from tqdm import tqdm

    finished = threading.Event()
    with tqdm(total=total, unit=unit, delay=TICK_SECONDS, leave=False, miniters=0) as bar:

        def tick() -> None:  # keeps the clock moving while one item takes long
            while not finished.wait(TICK_SECONDS):
                bar.update(0)

        ticker = threading.Thread(target=tick, daemon=True)
        ticker.start()
        try:
            yield Progress(bar)
        finally:
            finished.set()
            ticker.join()
