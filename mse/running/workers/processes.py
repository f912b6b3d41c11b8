"""Tasks in processes on this machine, which need no open port and no `__main__` guard."""

import queue
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Self

from mse.notices import notice
from mse.running.workers.child import Child, Ended
from mse.running.workers.parcel import Parcel
from mse.running.workers.pool import Result, WorkersDied
from mse.running.workers.threads import ThreadPool

ATTEMPTS = 3


class ProcessPool:
    """Threads hand tasks to the processes, and replace any that dies or is frozen."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._couriers = ThreadPool(size)
        self._starting = threading.Lock()
        self._closed = False
        self._all: list[Child] = []
        self._idle: queue.SimpleQueue[Child] = queue.SimpleQueue()
        for _ in range(size):
            self._idle.put(self._start())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        with self._starting:
            self._closed = True
            for child in self._all:
                child.end()
        self._couriers.__exit__(*error)

    def map(
        self, function: Callable[[Any, Any], Result], tasks: Iterable[Any], shared: Any = None
    ) -> Iterator[Result]:
        return self._couriers.map(self._deliver, tasks, Parcel.of(function, shared))

    def _start(self) -> Child:
        self._all.append(Child("mse.running.encoding"))
        return self._all[-1]

    def _deliver(self, parcel: Parcel, task: Any) -> Any:
        child = self._idle.get()
        try:
            for _ in range(ATTEMPTS):
                if self._closed:
                    return None
                try:
                    return child.perform(parcel, task)
                except Ended as ending:
                    cause = str(ending)
                with self._starting:
                    if not self._closed:
                        notice(f"A worker has ended ({cause}). A new one repeats its task.")
                        child = self._start()
        finally:
            self._idle.put(child)
        raise WorkersDied(
            f"worker processes died {ATTEMPTS} times on one task ({cause}), perhaps for want of "
            "memory; try fewer workers"
        )
