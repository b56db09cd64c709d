"""Where a job runs: here, in local processes, on a Dask cluster or on any executor."""

from __future__ import annotations

import concurrent.futures as futures
import contextlib
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Generic, NamedTuple, Protocol, TypeVar

from stlc.errors import Error
from stlc.support.extras import require

if TYPE_CHECKING:
    from distributed import Client

CHUNK_SECONDS = 0.2  # also the most work that is lost when a run is stopped
LARGEST_CHUNK = 512
CONNECT_SECONDS = 10

Item = TypeVar("Item")
Result = TypeVar("Result")
Item_contra = TypeVar("Item_contra", contravariant=True)
Result_co = TypeVar("Result_co", covariant=True)


class Finished(NamedTuple, Generic[Result_co]):
    """A result for each item of a chunk, in its order."""

    results: Sequence[Result_co]
    seconds_each: float


class ChunkJob(Protocol[Item_contra, Result_co]):
    def __call__(self, items: Sequence[Item_contra], /) -> Finished[Result_co]: ...

    @property
    def parcel(self) -> object:
        """The job, packed for another process. Raises if it cannot be."""


class Workers(Generic[Item, Result]):
    """With no executor, chunks run in this thread."""

    def __init__(
        self,
        job: ChunkJob[Item, Result],
        executor: futures.Executor | None,
        count: Callable[[], int],
    ) -> None:
        self.job, self.executor, self.count = job, executor, count
        self.chunk_size = 2

    def run(self, keys: list[int], item_of: Callable[[int], Item]) -> Iterator[dict[int, Result]]:
        """The result for each key, a chunk at a time and in no fixed order."""
        pending: dict[futures.Future[Finished[Result]], list[int]] = {}
        start, workers = 0, max(self.count(), 1)
        try:
            while start < len(keys) or pending:
                if start < len(keys) and len(pending) < 2 * workers:
                    fair = max((len(keys) - start) // workers, len(keys) // (8 * workers), 1)
                    chunk = keys[start : start + min(self.chunk_size, fair)]
                    items, start = [item_of(key) for key in chunk], start + len(chunk)
                    if self.executor is None:
                        yield self._finished(chunk, self.job(items))
                    else:
                        pending[self.executor.submit(self.job, items)] = chunk
                    continue
                for done in futures.wait(pending, return_when=futures.FIRST_COMPLETED).done:
                    yield self._finished(pending.pop(done), done.result())
        except (futures.BrokenExecutor, futures.CancelledError) as error:
            raise Error(
                f"the workers were lost ({type(error).__name__}); finished points are in the "
                "output file, if there is one, and --resume goes on from them"
            ) from None
        finally:
            for future in pending:
                future.cancel()

    def _finished(self, chunk: list[int], finished: Finished[Result]) -> dict[int, Result]:
        affordable = int(CHUNK_SECONDS / (finished.seconds_each + 1e-6))
        self.chunk_size = max(1, min(affordable, 2 * self.chunk_size, LARGEST_CHUNK))
        return dict(zip(chunk, finished.results, strict=True))


@contextlib.contextmanager
def workers_for(
    job: ChunkJob[Item, Result],
    jobs: int | None,
    executor: futures.Executor | None,
    scheduler: str | None,
) -> Iterator[Workers[Item, Result]]:
    import loky

    count = jobs or loky.cpu_count()
    if executor is not None:
        yield Workers(job, executor, lambda: jobs or getattr(executor, "_max_workers", 4 * count))
    elif scheduler is not None:
        with _connect(scheduler) as client:
            yield Workers(
                job, client.get_executor(pure=False), lambda: sum(client.nthreads().values())
            )
    elif count == 1 or not _can_travel(job, insist=jobs is not None):
        yield Workers(job, None, lambda: 1)
    else:
        # Unlike the standard pool, this one neither forks nor runs the user's script again.
        pool = loky.ProcessPoolExecutor(count, initializer=_serve, initargs=(os.getpid(),))
        try:
            yield Workers(job, pool, lambda: count)
        except BaseException:
            pool.shutdown(kill_workers=True)
            raise
        pool.shutdown()


def _can_travel(job: ChunkJob[Item, Result], insist: bool) -> bool:
    try:
        return bool(job.parcel)
    except Exception as error:
        if insist:
            raise Error(
                f"the model cannot be sent to other processes ({error}); use jobs=1"
            ) from None
        return False


def _serve(parent: int) -> None:
    """The parent hears Ctrl-C for everyone. If it is killed, its workers must not linger."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _connect(address: str) -> Client:
    distributed = require("distributed", "cluster")
    try:
        client: Client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise Error(f"cannot reach a Dask scheduler at {address}: {error}") from None
    return client
