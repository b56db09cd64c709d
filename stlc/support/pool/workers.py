"""Where a job runs: here, in local processes, on a Dask cluster or on any executor."""

from __future__ import annotations

import concurrent.futures as futures
import contextlib
import functools
import math
import numbers
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Generic, NamedTuple, Protocol

from stlc.errors import Error
from stlc.support.pool import remote
from stlc.support.pool.guard import Guard
from stlc.support.pool.jobs import (
    Finished,
    Item,
    Job,
    Lost,
    Parcel,
    Portable,
    Result,
    Result_co,
    WorkersLostError,
    pack,
    run_here,
)

CHUNK_SECONDS = 0.2  # also the most work that is lost when a run is stopped
LARGEST_CHUNK = 512
MOST_JOBS = 4096
LOOK_SECONDS = 1.0  # with no result for this long, look whether the workers are still there


class Placement(NamedTuple):
    """With any `timeout`, even an infinite one, no item runs in the caller's process."""

    jobs: int | None = None
    executor: futures.Executor | None = None
    scheduler: str | None = None
    timeout: float | None = None

    def check(self) -> None:
        if self.jobs is not None and not 1 <= self.jobs <= MOST_JOBS:
            raise Error(f"jobs must be from 1 to {MOST_JOBS}, not {self.jobs}")
        is_positive = isinstance(self.timeout, numbers.Real) and self.timeout > 0
        if self.timeout is not None and not is_positive:
            raise Error(f"the timeout must be a number of seconds above zero, not {self.timeout}")


class Place(Protocol[Item, Result_co]):
    """What a future holds is the place's own business."""

    def submit(self, items: list[Item], /) -> futures.Future[Any]: ...
    def result(self, future: futures.Future[Any], /) -> Finished[Result_co]: ...

    def count(self) -> int:
        """How many chunks can run at once. Raises if none ever will."""


class _OnExecutor(Generic[Item, Result]):
    def __init__(
        self, executor: futures.Executor, task: Callable[[list[Item]], Finished[Result]], size: int
    ) -> None:
        self.executor, self.task, self.size = executor, task, size

    def submit(self, items: list[Item]) -> futures.Future[Finished[Result]]:
        return self.executor.submit(self.task, items)

    def result(self, future: futures.Future[Finished[Result]]) -> Finished[Result]:
        return future.result()

    def count(self) -> int:
        return self.size


class Workers(Generic[Item, Result]):
    """With no place, chunks run in this thread. `seconds` is the time that all items took."""

    def __init__(self, job: Job[Item, Result], place: Place[Item, Result] | None) -> None:
        self.job, self.place = job, place
        self.chunk_size, self.seconds, self.finished = 1, 0.0, 0
        self.heard: set[str] = set()

    def run(
        self, keys: Sequence[int], item_of: Callable[[int], Item], largest: int = LARGEST_CHUNK
    ) -> Iterator[dict[int, Result | Lost]]:
        """The result for each key, a chunk at a time and in no fixed order."""
        pending: dict[futures.Future[Any], Sequence[int]] = {}
        start, place = 0, self.place
        workers = place.count() if place else 1
        try:
            while start < len(keys) or pending:
                if start < len(keys) and len(pending) < 2 * workers:
                    fair = max((len(keys) - start) // workers, len(keys) // (8 * workers), 1)
                    chunk = keys[start : start + min(self.chunk_size, fair, largest)]
                    items, start = [item_of(key) for key in chunk], start + len(chunk)
                    if place:
                        pending[place.submit(items)] = chunk
                    else:
                        yield self._by_key(chunk, run_here(self.job, items))
                    continue
                assert place
                done = futures.wait(pending, LOOK_SECONDS, futures.FIRST_COMPLETED).done
                for future in done:
                    yield self._by_key(pending.pop(future), place.result(future))
                if not done:
                    workers = place.count()
        except (futures.BrokenExecutor, futures.CancelledError) as error:
            raise WorkersLostError(f"the workers were lost ({type(error).__name__})") from None
        finally:
            for future in pending:
                future.cancel()

    def in_order(
        self, items: Sequence[Item], largest: int = LARGEST_CHUNK
    ) -> Iterator[Result | Lost]:
        """Each result as soon as those before it are there. Stopping early drops the rest."""
        waiting: dict[int, Result | Lost] = {}
        due = 0
        for done in self.run(range(len(items)), items.__getitem__, largest):
            waiting.update(done)
            while due in waiting:
                yield waiting.pop(due)
                due += 1

    def _by_key(self, chunk: Sequence[int], finished: Finished[Result]) -> dict[int, Result | Lost]:
        self.seconds += finished.seconds
        self.finished += len(chunk)
        affordable = int(CHUNK_SECONDS * len(chunk) / (finished.seconds + 1e-6))
        if any(isinstance(result, Lost) for result in finished.results):
            affordable = 1  # that took a time limit, or the start of a process
        self.chunk_size = max(1, min(affordable, 2 * self.chunk_size, LARGEST_CHUNK))
        for message in finished.warnings:
            if message not in self.heard:
                self.heard.add(message)
                warnings.warn(message, stacklevel=2)
        return dict(zip(chunk, finished.results, strict=True))


def usable_cores() -> int:
    import loky  # it knows of affinity and of a container's quota

    return int(loky.cpu_count())


@contextlib.contextmanager
def workers_for(job: Job[Item, Result], placement: Placement) -> Iterator[Workers[Item, Result]]:
    jobs, executor, scheduler, timeout = placement
    count = jobs or usable_cores()
    is_guarded = timeout is not None
    limit = None if timeout == math.inf else timeout
    with contextlib.ExitStack() as stack:
        place: Place[Item, Result] | None = None
        if executor is not None:
            size = jobs or getattr(executor, "_max_workers", 4 * count)
            task: Callable[[list[Item]], Finished[Any]] = Portable(job)
            if is_guarded:
                parcel = _parcel(job)
                task = functools.partial(remote.run_guarded, parcel, limit)
                stack.callback(remote.release, parcel.name)
            place = _OnExecutor(executor, task, size)
        elif scheduler is not None:
            from stlc.support.pool.cluster import Cluster, cluster_at

            cluster: Cluster[Item, Result] = stack.enter_context(
                cluster_at(scheduler, _parcel(job), limit)
            )
            place = cluster
        elif is_guarded or count > 1:
            try:
                guard: Guard[Item, Result] = Guard(_parcel(job), limit, shares_cores=count > 1)
            except Error:
                if is_guarded or jobs is not None:
                    raise
            else:
                threads = stack.enter_context(futures.ThreadPoolExecutor(count))
                stack.callback(guard.close)
                place = _OnExecutor(threads, guard, count)
        if place is None or (executor is not None and not is_guarded):
            job.prepare(shares_cores=place is not None)
        yield Workers(job, place)


def _parcel(job: Job[Item, Result]) -> Parcel:
    try:
        return pack(job)
    except Exception as error:
        raise Error(
            f"the model cannot be sent to other processes ({error}); use jobs=1 and no timeout"
        ) from None
