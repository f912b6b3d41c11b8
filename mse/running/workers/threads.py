"""Tasks on threads of this process, through dask's local scheduler. Kernels release the GIL."""

import multiprocessing.pool
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice
from typing import Any, Self

import dask.config
from dask.local import MultiprocessingPoolExecutor, get_async
from dask.system import CPU_COUNT

from mse.running.workers.pool import Result

WAVES_IN_FLIGHT = 2


class ThreadPool:
    """The local scheduler returns a graph's results all together, so tasks go in small waves.

    The next wave is queued while one finishes. The threads are daemons, so that Ctrl-C ends the
    program even if a candidate never returns.
    """

    def __init__(self, size: int | None = None) -> None:
        self.size: int = size or dask.config.get("num_workers", None) or CPU_COUNT
        self._threads = multiprocessing.pool.ThreadPool(self.size)
        self._schedulers = multiprocessing.pool.ThreadPool(WAVES_IN_FLIGHT)
        self._closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self._closed = True
        for threads in (self._schedulers, self._threads):
            threads.close()
            if kind is not KeyboardInterrupt:
                threads.join()

    def map(
        self, function: Callable[[Any, Any], Result], tasks: Iterable[Any], shared: Any = None
    ) -> Iterator[Result]:
        remaining = iter(tasks)
        waves: deque[multiprocessing.pool.AsyncResult] = deque()
        while wave := list(islice(remaining, self.size)):
            graph = {
                f"task-{index}": (partial(self._perform, function, shared, task),)
                for index, task in enumerate(wave)
            }
            waves.append(self._schedulers.apply_async(self._schedule, (graph,)))
            if len(waves) == WAVES_IN_FLIGHT:
                yield from _unwrap(waves.popleft())
        while waves:
            yield from _unwrap(waves.popleft())

    def _schedule(self, graph: dict[str, Any]) -> list[tuple[Any, BaseException | None]]:
        submit = MultiprocessingPoolExecutor(self._threads).submit
        return list(get_async(submit, self.size, graph, list(graph), callbacks=[], chunksize=1))

    def _perform(
        self, function: Callable[[Any, Any], Result], shared: Any, task: Any
    ) -> tuple[Result | None, BaseException | None]:
        """An error is raised in its task's turn, so that it does not depend on a race."""
        try:
            return (None if self._closed else function(shared, task)), None
        except BaseException as error:
            return None, error


def _unwrap(wave: multiprocessing.pool.AsyncResult) -> Iterator[Any]:
    while not wave.ready():  # On Windows, Ctrl-C cannot break into a wait, so each is short.
        wave.wait(0.2)
    outcomes = wave.get()
    while outcomes:
        result, error = outcomes.pop(0)
        if error is not None:
            raise error
        yield result
