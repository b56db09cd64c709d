"""The guards of a process that works for others, such as a Dask worker."""

from __future__ import annotations

import threading
import time
from collections.abc import Sequence

from stlc.support.pool.guard import Guard
from stlc.support.pool.jobs import Finished, Parcel

ABANDONED_SECONDS = 60.0  # a client that was killed never releases its guard

_guards: dict[str, Guard[object, object]] = {}
_lock = threading.Lock()


def run_guarded(parcel: Parcel, timeout: float | None, items: Sequence[object]) -> Finished[object]:
    with _lock:
        for name, other in list(_guards.items()):
            is_abandoned = time.monotonic() - other.last_used > ABANDONED_SECONDS
            if name != parcel.name and is_abandoned and not other.busy:
                _guards.pop(name).close()
        if parcel.name not in _guards:
            _guards[parcel.name] = Guard(parcel, timeout, shares_cores=True)
        guard = _guards[parcel.name]
    return guard(items)


def release(name: str) -> None:
    with _lock:
        guard = _guards.pop(name, None)
    if guard:
        guard.close()
