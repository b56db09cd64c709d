"""Running a job on a Dask cluster, and saying so when the cluster cannot."""

from __future__ import annotations

import contextlib
import logging
import pickle
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from typing import TYPE_CHECKING, Generic

import stlc
from stlc.errors import Error
from stlc.support.extras import require
from stlc.support.pool import remote
from stlc.support.pool.jobs import Finished, Item, Parcel, Result, WorkersLostError

if TYPE_CHECKING:
    from distributed import Client

CONNECT_SECONDS = 10
FIRST_WORKER_SECONDS = 8.0
NEXT_WORKER_SECONDS = 20.0  # long enough for a nanny to start one again
POLL_SECONDS = 0.2


def _errand() -> Callable[..., bytes | str]:
    """Gives the pickled result of a pickled function, or else what is wrong with the worker.

    As an inner function it travels whole, so it reaches a scheduler or a worker that lacks stlc.
    """
    version, python = stlc.__version__, "{}.{}".format(*sys.version_info)

    def errand(*parts: bytes) -> bytes | str:
        try:
            import stlc
        except ImportError as error:
            return f"lacks stlc ({error}); install stlc {version} there"
        if (own := getattr(stlc, "__version__", "of an unknown version")) != version:
            return f"has stlc {own}, and this is version {version}; install the same on both"
        if (own := "{}.{}".format(*sys.version_info)) != python:
            return f"has Python {own}, and this is Python {python}; use the same on both"
        if not parts:
            return b""
        function, *arguments = map(pickle.loads, parts)
        try:
            return pickle.dumps(function(*arguments))
        except Exception as error:  # raised, it would be logged on every machine
            return pickle.dumps(error)

    return errand


class Cluster(Generic[Item, Result]):
    def __init__(self, client: Client, address: str, parcel: Parcel, timeout: float | None) -> None:
        self.client, self.address, self.timeout = client, address, timeout
        self.errand, self.executor = _errand(), client.get_executor(pure=False)
        self.threads = self._wait_for_workers(FIRST_WORKER_SECONDS)
        for worker, answer in client.run(self.errand).items():
            if isinstance(answer, str):
                raise Error(f"the Dask worker at {worker} {answer}")
        with warnings.catch_warnings(action="ignore"):  # of the size of what is sent
            # As a task's result, it is sent to each worker once, and outlives any of them.
            self.parcel = client.submit(bytes, pickle.dumps(parcel), pure=False)

    def submit(self, items: Sequence[Item]) -> Future[bytes | str]:
        function, timeout, chunk = map(pickle.dumps, (remote.run_guarded, self.timeout, items))
        try:
            future: Future[bytes | str] = self.executor.submit(
                self.errand, function, self.parcel, timeout, chunk
            )
        except Exception as error:
            raise self._lost(error) from None
        return future

    def result(self, future: Future[bytes | str]) -> Finished[Result]:
        try:
            answer = future.result()
        except Exception as error:
            raise self._lost(error) from None
        if isinstance(answer, str):
            raise Error(f"a Dask worker {answer}")
        finished: Finished[Result] | Exception = pickle.loads(answer)
        if isinstance(finished, Exception):
            raise finished
        return finished

    def count(self) -> int:
        self.threads = self._wait_for_workers(NEXT_WORKER_SECONDS)
        return self.threads

    def _wait_for_workers(self, seconds: float) -> int:
        deadline = time.monotonic() + seconds
        while True:
            try:
                threads = self.client.nthreads(callback_timeout=CONNECT_SECONDS)
            except Exception as error:
                raise self._lost(error) from None
            if threads:
                return int(sum(threads.values()))
            if time.monotonic() > deadline:
                raise WorkersLostError(
                    f"the Dask scheduler at {self.address} has had no worker for {seconds:g} s; "
                    f"start one with: dask worker {self.address}"
                )
            time.sleep(POLL_SECONDS)

    def _lost(self, error: Exception) -> Error:
        if type(error).__name__ == "KilledWorker":
            return WorkersLostError(
                f"the workers of the Dask scheduler at {self.address} keep dying"
            )
        return WorkersLostError(f"the Dask scheduler at {self.address} was lost, or restarted")


@contextlib.contextmanager
def cluster_at(
    address: str, parcel: Parcel, timeout: float | None
) -> Iterator[Cluster[Item, Result]]:
    distributed = require("distributed", "cluster")
    with _quiet():
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", distributed.versions.VersionMismatchWarning)
                client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise Error(f"cannot reach a Dask scheduler at {address}: {error}") from None
        try:
            yield Cluster(client, address, parcel, timeout)
        finally:
            with contextlib.suppress(Exception):  # the scheduler may be gone
                if client.status == "running":
                    parts = map(pickle.dumps, (remote.release, parcel.name))
                    client.run(_errand(), *parts, callback_timeout=CONNECT_SECONDS)
            with contextlib.suppress(Exception):
                client.close(timeout=CONNECT_SECONDS)


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs a traceback for each task that a lost scheduler takes with it."""
    loggers = [
        logging.getLogger(name) for name in ("distributed", "tornado.application", "asyncio")
    ]
    loggers.append(logging.getLogger("distributed.client"))
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
