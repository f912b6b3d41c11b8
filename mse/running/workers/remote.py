"""Tasks on the workers of a dask scheduler."""

import asyncio
import gc
import logging
import socket
import time
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Coroutine, Iterable, Iterator
from concurrent.futures import CancelledError, wait
from contextlib import contextmanager, suppress
from itertools import islice, takewhile
from typing import Any

import cloudpickle
from dask.sizeof import sizeof
from distributed import Client, Future, KilledWorker, Scheduler
from distributed.comm import CommClosedError
from distributed.versions import VersionMismatchWarning

from mse.errors import MseError
from mse.running.workers.parcel import Parcel
from mse.running.workers.pool import Result, WorkersDied
from mse.running.workers.roll_call import SECONDS_BETWEEN_CALLS, RollCall
from mse.store.installation import DISTRIBUTION, signature

TASKS_PER_THREAD = 3
SECONDS_TO_CONNECT = 10
BYTES_AT_ONCE = 50e6
SECONDS_TO_LINGER = 0.2


@contextmanager
def connect(address: str) -> Iterator["RemotePool"]:
    """Connect with whatever TLS settings dask's own configuration holds."""
    try:
        with warnings.catch_warnings(action="ignore", category=VersionMismatchWarning):
            client, problem = Client(address, timeout=SECONDS_TO_CONNECT, set_as_default=False), ""
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        client, problem = None, str(error)
    if client is None:
        # The half-made client takes a lock as it goes, which must not be while the next one starts.
        gc.collect()
        raise MseError(
            f"cannot use the scheduler at {address!r}: {problem}; check that `dask scheduler` is "
            "running at that address, and for tls:// that dask's TLS settings are in place"
        )
    with quietly():
        try:
            yield RemotePool(client)
        finally:
            with suppress(OSError):
                client.close(timeout=SECONDS_TO_CONNECT)


@contextmanager
def quietly() -> Iterator[None]:
    """Dask logs a page of tracebacks about whatever we go on to mend, or to explain in a line."""
    logs = [logging.getLogger(name) for name in ("distributed", "tornado", "asyncio")]
    logs += [logging.getLogger(f"distributed.{name}") for name in ("client", "scheduler", "core")]
    levels = [log.level for log in logs]
    for log in logs:
        log.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for log, level in zip(logs, levels, strict=True):
            log.setLevel(level)


class RemotePool:
    """Dask repeats the tasks of a worker that dies. No disk is shared, and nothing is scattered.

    A message to the scheduler costs more than a task in it, so tasks go out and results come back
    in bundles. `upkeep` is called every few seconds, and may raise to stop the work.
    """

    def __init__(self, client: Client, upkeep: Callable[[RollCall], None] = lambda _: None) -> None:
        self._client = client
        self._on_worker = _worker_entry(signature(), DISTRIBUTION)
        # A scheduler in this process can reach the workers, and so results need not go through it.
        self._direct = isinstance(getattr(client.cluster, "scheduler", None), Scheduler) or None
        with self._explaining():
            self._roll = RollCall(client, upkeep)
            asking = client.run(self._on_worker, None, None, on_error="ignore", asynchronous=True)
            with suppress(TimeoutError):  # One that is slow to answer is checked by its first task.
                answers = self._outcome(asyncio.wait_for(asking, SECONDS_BETWEEN_CALLS * 3))
                for worker, (_, difference, _) in answers.items():
                    _refuse(worker, difference)

    @property
    def size(self) -> int:
        with self._explaining():
            self._roll.call()
        return max(self._roll.threads, 1)

    def map(
        self, function: Callable[[Any, Any], Result], tasks: Iterable[Any], shared: Any = None
    ) -> Iterator[Result]:
        parcel, name = Parcel.of(function, shared), f"mse-{uuid.uuid4().hex}"
        remaining, sent, at_once = iter(tasks), 0, 1
        futures: deque[Future] = deque()
        with self._explaining():
            # Workers fetch the parcel from the scheduler, where no worker's death can lose it.
            self._outcome(self._client.scheduler.set_metadata(keys=[name], value=parcel.content))
            try:
                while True:
                    room = max(TASKS_PER_THREAD * self.size + 1 - len(futures), 0)
                    if packed := [cloudpickle.dumps(task) for task in islice(remaining, room)]:
                        keys = [f"{name}-{sent + number}" for number in range(len(packed))]
                        addresses = [f"{name} {parcel.digest}"] * len(packed)
                        futures += self._client.map(
                            self._on_worker, addresses, packed, key=keys, priority=-sent
                        )
                        sent += len(packed)
                    if not futures:
                        return
                    if not futures[0].done():
                        with suppress(TimeoutError):
                            futures[0].exception(timeout=SECONDS_BETWEEN_CALLS)
                        if futures[0].done() and len(packed) == room:  # Let a bundle build up.
                            time.sleep(min(self.size / 1000, SECONDS_TO_LINGER))
                    finished = takewhile(lambda each: each.status == "finished", futures)
                    if not futures[0].done():
                        self._roll.waiting_for(futures[0].key)
                        continue
                    bundle = list(islice(finished, at_once)) or [futures[0]]
                    answers = self._gathered(bundle)
                    self._roll.answered(len(answers))
                    at_once = max(int(BYTES_AT_ONCE / sizeof(answers[0])), 1)
                    for _ in bundle:
                        futures.popleft().release()
                    while answers:
                        _refuse(*answers[0][:2])
                        yield answers.pop(0)[2]
            finally:
                for future in futures:
                    future.release()
                if self._client.status == "running":
                    self._start(self._client.scheduler.set_metadata(keys=[name], value=None))

    def _gathered(self, bundle: list[Future]) -> list[Any]:
        """A worker may freeze with a result in its hands, and then we must ask again."""
        while True:
            dropped = self._roll.dropped
            asking = self._start(
                self._client.gather(bundle, direct=self._direct, asynchronous=True)
            )
            while dropped == self._roll.dropped:
                if wait([asking], SECONDS_BETWEEN_CALLS).done:
                    return list(asking.result())
                self._roll.call()
                self._roll.waiting_for(bundle[0].key)
            asking.cancel()

    def _start(self, work: Coroutine[Any, Any, Any]) -> Any:
        return asyncio.run_coroutine_threadsafe(work, self._client.loop.asyncio_loop)

    def _outcome(self, work: Coroutine[Any, Any, Any]) -> Any:
        started = self._start(work)
        while not wait([started], SECONDS_BETWEEN_CALLS).done:
            self._roll.call()
        return started.result()

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            if self._client.status != "running":
                raise ConnectionError
            yield
        except KilledWorker as error:
            raise WorkersDied(
                f"{error.allowed_failures + 1} workers died in turn on one task, the last at "
                f"{error.last_worker.address}; see their logs, and check their memory and walltime"
            ) from error
        except MseError:
            raise
        except Exception as error:
            lost = isinstance(error, CancelledError | CommClosedError | ConnectionError)
            if not lost and self._client.status == "running":
                raise
            raise MseError(
                "lost touch with the scheduler; repeat the command when it is back"
            ) from error


def _worker_entry(wanted: dict[str, str], distribution: str) -> Callable[..., Any]:
    """Every task checks its worker, so one that joins late is checked too.

    Being a closure, this travels by value, and runs even where our package is absent or different.
    """

    def enter(address: str | None, task: bytes) -> tuple[str, str, Any]:
        try:
            from mse.store.installation import signature

            found = signature()
        except ImportError:
            found = {distribution: "missing"}
        for name, version in wanted.items():
            if found.get(name) != version:
                difference = f"{name} is {found.get(name)} there and {version} here"
                return f"on {socket.gethostname()}", difference, None
        if address is None:
            return "", "", None
        from mse.running.workers.parcel import perform_on_dask

        name, digest = address.split()
        return "", "", perform_on_dask(name, digest, task)

    return enter


def _refuse(worker: str, difference: str) -> None:
    if difference:
        raise MseError(
            f"the worker {worker} has a different version of the code: {difference}; "
            "install the same on every machine and restart the workers"
        )
