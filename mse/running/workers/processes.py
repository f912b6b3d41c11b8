"""Tasks in processes on this machine, which need no open port and no `__main__` guard."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from importlib import import_module
from typing import Any, Self

from loky import BrokenProcessPool, ProcessPoolExecutor

from mse.errors import MseError
from mse.running.workers.parcel import Parcel
from mse.running.workers.pool import Result
from mse.running.workers.threads import ThreadPool

ATTEMPTS = 3
ENVIRONMENT = {
    **dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1"),
    # By default loky restarts a worker that grows by 300 MB, as one does on its first task.
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e12",
}


class ProcessPool:
    """Threads hand tasks to the processes, and start new ones if one of them dies."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._couriers = ThreadPool(size + 1)  # The extra one keeps a task waiting.
        self._restarting = threading.Lock()
        self._closed = False
        self._processes = self._start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        with self._restarting:
            self._closed = True
            self._processes.shutdown(kill_workers=True)
        self._couriers.__exit__(*error)

    def map(
        self, function: Callable[[Any, Any], Result], tasks: Iterable[Any], shared: Any = None
    ) -> Iterator[Result]:
        return self._couriers.map(self._deliver, tasks, Parcel.of(function, shared))

    def _start(self) -> ProcessPoolExecutor:
        processes = ProcessPoolExecutor(
            self.size, initializer=_prepare, initargs=(os.getpid(),), env=ENVIRONMENT
        )
        processes.submit(int)  # Let them import while the caller prepares its tasks.
        return processes

    def _deliver(self, parcel: Parcel, task: Any) -> Any:
        for _ in range(ATTEMPTS):
            processes = self._processes
            try:
                return processes.submit(parcel.perform, task).result()
            except BrokenProcessPool:
                with self._restarting:
                    if self._processes is processes and not self._closed:
                        self._processes = self._start()
        raise MseError(
            f"worker processes died {ATTEMPTS} times on one task, perhaps for want of memory; "
            "try fewer workers"
        )


def _prepare(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_leave_with, args=(parent,), daemon=True).start()
    for library in ("mse.engine.simulator", "pandas", "pyarrow.parquet"):
        import_module(library)


def _leave_with(parent: int) -> None:
    """A parent ended by kill -9 cannot stop its workers."""
    import psutil

    while True:
        time.sleep(1)
        try:
            if psutil.Process(parent).status() == psutil.STATUS_ZOMBIE:
                break
        except psutil.NoSuchProcess:
            break
    os._exit(1)
