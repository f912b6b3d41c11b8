"""Tasks on the workers of a dask scheduler."""

import gc
import pickle
import socket
import time
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any

import cloudpickle
from distributed import Client, Future, KilledWorker
from distributed.comm import CommClosedError
from distributed.versions import VersionMismatchWarning

from mse.errors import MseError
from mse.notices import notice
from mse.running.workers.parcel import Parcel
from mse.running.workers.pool import Result
from mse.store.installation import DISTRIBUTION, signature

TASKS_PER_THREAD = 2
SECONDS_BETWEEN_COUNTS = 2.0
SECONDS_TO_CONNECT = 10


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
    try:
        yield RemotePool(client)
    finally:
        with suppress(OSError):
            client.close()


class RemotePool:
    """Dask repeats the tasks of a worker that dies. No disk is shared, and nothing is scattered.

    `while_idle` is called now and then while there are no workers, and may raise to stop waiting.
    """

    def __init__(self, client: Client, while_idle: Callable[[], None] = lambda: None) -> None:
        self._client = client
        self._while_idle = while_idle
        self._threads = 0
        self._counted = -SECONDS_BETWEEN_COUNTS
        self._said_waiting = False
        self._on_worker = _worker_entry(signature(), DISTRIBUTION)
        with self._explaining():
            answers = client.run(self._on_worker, None, b"", b"", on_error="ignore")
            for worker, (_, difference, _) in answers.items():
                _refuse(worker, difference)

    @property
    def size(self) -> int:
        if time.monotonic() - self._counted >= SECONDS_BETWEEN_COUNTS:
            self._threads = sum(self._client.nthreads().values())
            self._counted = time.monotonic()
        return max(self._threads, 1)

    def map(
        self, function: Callable[[Any, Any], Result], tasks: Iterable[Any], shared: Any = None
    ) -> Iterator[Result]:
        parcel = Parcel.of(function, shared)
        remaining = iter(tasks)
        futures: deque[Future] = deque()
        with self._explaining():
            # As a task's result, the parcel can be made again if every worker that holds it dies.
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                content = self._submit(bytes, parcel.content)

            def top_up() -> None:
                room = max(TASKS_PER_THREAD * self.size + 1 - len(futures), 0)
                for task in islice(remaining, room):
                    packed = cloudpickle.dumps(task)
                    futures.append(self._submit(self._on_worker, parcel.digest, content, packed))

            try:
                top_up()
                while futures:
                    if self._wait_for(futures[0]):
                        worker, difference, result = futures.popleft().result()
                        _refuse(worker, difference)
                        yield result
                    top_up()
            finally:
                for future in (*futures, content):
                    future.release()

    def _submit(self, function: Callable[..., Any], *arguments: Any) -> Future:
        return self._client.submit(function, *arguments, key=f"mse-{uuid.uuid4().hex}")

    def _wait_for(self, future: Future) -> bool:
        with suppress(TimeoutError):
            future.exception(timeout=SECONDS_BETWEEN_COUNTS)
            return True
        if not self._threads:
            self._while_idle()
            if not self._said_waiting:
                notice(f"Waiting for workers to join {self._client.scheduler.address}.")
        self._said_waiting = not self._threads
        return False

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        if self._client.status != "running":
            raise MseError("the dask client is not connected to a scheduler; open a new one")
        try:
            yield
        except KilledWorker as error:
            raise MseError(
                f"one task outlived {error.allowed_failures + 1} workers, the last at "
                f"{error.last_worker.address}; see their logs, and check their memory limit"
            ) from error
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

    def enter(digest: str | None, content: bytes, task: bytes) -> tuple[str, str, Any]:
        try:
            from mse.store.installation import signature

            found = signature()
        except ImportError:
            found = {distribution: "missing"}
        for name, version in wanted.items():
            if found.get(name) != version:
                difference = f"{name} is {found.get(name)} there and {version} here"
                return f"on {socket.gethostname()}", difference, None
        if digest is None:
            return "", "", None
        from mse.running.workers.parcel import Parcel

        return "", "", Parcel(digest, content).perform(pickle.loads(task))

    return enter


def _refuse(worker: str, difference: str) -> None:
    if difference:
        raise MseError(
            f"the worker {worker} has a different version of the code: {difference}; "
            "install the same on every machine and restart the workers"
        )
