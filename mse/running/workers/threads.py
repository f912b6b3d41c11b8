"""Tasks on threads of this process. Kernels release the GIL."""

import multiprocessing.pool
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Self

import dask.config
from dask.system import CPU_COUNT

from mse.running.workers.pool import Result

TASKS_PER_THREAD = 2


class ThreadPool:
    """As many threads as dask's settings ask for, or else one for each core.

    They are daemons, so that Ctrl-C ends the program even if a candidate never returns.
    """

    def __init__(self, size: int | None = None) -> None:
        self.size: int = size or dask.config.get("num_workers", None) or CPU_COUNT
        self._threads = multiprocessing.pool.ThreadPool(self.size)
        self._closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self._closed = True
        self._threads.close()
        if kind is not KeyboardInterrupt:
            self._threads.join()

    def map(
        self, function: Callable[[Any, Any], Result], tasks: Iterable[Any], shared: Any = None
    ) -> Iterator[Result]:
        queued: deque[multiprocessing.pool.AsyncResult] = deque()
        for task in tasks:
            queued.append(self._threads.apply_async(self._perform, (function, shared, task)))
            if len(queued) == TASKS_PER_THREAD * self.size:
                yield _awaited(queued.popleft())
        while queued:
            yield _awaited(queued.popleft())

    def _perform(
        self, function: Callable[[Any, Any], Result], shared: Any, task: Any
    ) -> tuple[Result | None, BaseException | None]:
        """An error is raised in its task's turn, so that it does not depend on a race."""
        try:
            return (None if self._closed else function(shared, task)), None
        except BaseException as error:
            return None, error


def _awaited(outcome: multiprocessing.pool.AsyncResult) -> Any:
    while not outcome.ready():  # On Windows, Ctrl-C cannot break into a wait, so each is short.
        outcome.wait(0.2)
    result, error = outcome.get()
    if error is not None:
        raise error
    return result
