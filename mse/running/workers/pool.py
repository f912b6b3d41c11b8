"""One way to hand out tasks, wherever they run."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol, TypeVar, runtime_checkable

from mse.errors import MseError

Result = TypeVar("Result")


class WorkersDied(MseError):
    """The task whose result was due has ended several workers."""


@runtime_checkable
class Pool(Protocol):
    @property
    def size(self) -> int:
        """How many tasks can run at once."""

    def map(
        self, function: Callable[[Any, Any], Result], tasks: Iterable[Any], shared: Any = None
    ) -> Iterator[Result]:
        """Yield `function(shared, task)` for each task, in order.

        Tasks are taken only a little ahead of the results that have been consumed, so memory does
        not grow with their number. `function` and `shared` reach each worker once, users' code
        included, and may be used by several threads at once. Tasks and results are plain data.
        """
