"""What the pool asks of a job, and what it gives back."""

from __future__ import annotations

import contextlib
import functools
import pickle
import time
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, Protocol, TypeVar

from stlc.errors import Error

Item = TypeVar("Item")
Result = TypeVar("Result")
Item_contra = TypeVar("Item_contra", contravariant=True)
Result_co = TypeVar("Result_co", covariant=True)

# Around the part of an item that the time limit is for. It takes how many limits that may last.
Timed = Callable[[float], contextlib.AbstractContextManager[None]]


def untimed(limits: float) -> contextlib.AbstractContextManager[None]:
    return contextlib.nullcontext()


class Job(Protocol[Item_contra, Result_co]):
    def prepare(self, shares_cores: bool) -> None:
        """Called once wherever the job has arrived, and with no time limit."""

    def __call__(self, items: Sequence[Item_contra], timed: Timed, /) -> Sequence[Result_co]:
        """A result for each item. What it raises ends the whole run."""


class WorkersLostError(Error):
    """The run cannot go on, through no fault of the job."""


@dataclass(frozen=True)
class Lost:
    """In place of the result of an item that crashed its process or ran out of time."""

    reason: str


class Finished(NamedTuple, Generic[Result_co]):
    """A result for each item of a chunk, in its order, and the warnings of another process."""

    results: Sequence[Result_co | Lost]
    seconds: float
    warnings: Sequence[str] = ()


class Parcel(NamedTuple):
    """A job, packed. However many chunks follow, it is unpacked once in each process."""

    name: str
    contents: bytes


def pack(job: Job[Item, Result]) -> Parcel:
    import cloudpickle

    return Parcel(uuid.uuid4().hex, cloudpickle.dumps(job))


def run_here(job: Job[Item, Result], items: Sequence[Item]) -> Finished[Result]:
    started = time.perf_counter()
    results = job(items, untimed)
    return Finished(results, time.perf_counter() - started)


class Portable(Generic[Item, Result]):
    """A job for someone else's executor. It is packed only if that executor pickles it."""

    def __init__(self, job: Job[Item, Result]) -> None:
        self.job = job

    def __call__(self, items: Sequence[Item]) -> Finished[Result]:
        return run_here(self.job, items)

    @functools.cached_property
    def parcel(self) -> Parcel:
        return pack(self.job)

    def __reduce__(self) -> tuple[object, ...]:
        return functools.partial, (_run_parcel, self.parcel)


def _run_parcel(parcel: Parcel, items: Sequence[object]) -> Finished[object]:
    return run_here(_unpacked(parcel), items)


@functools.lru_cache(maxsize=4)
def _unpacked(parcel: Parcel) -> Job[object, object]:
    job: Job[object, object] = pickle.loads(parcel.contents)
    job.prepare(shares_cores=True)
    return job
