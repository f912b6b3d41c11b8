"""A function and what its tasks share, packed once by the client and opened once by each worker."""

import hashlib
import pickle
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

from mse.errors import MseError
from mse.store.by_value import UNPICKLABLE, pack

PARCELS_KEPT = 4

_opened: dict[str, Any] = {}
_opening = threading.Lock()


@dataclass(frozen=True)
class Parcel:
    digest: str
    content: bytes

    @classmethod
    def of(cls, function: Callable[[Any, Any], Any], shared: Any) -> Self:
        try:
            content, _ = pack((function, shared))
        except UNPICKLABLE as error:
            raise MseError(
                f"the trial cannot be sent to workers: {error}; keep open files, locks and "
                "connections out of the classes and of the modules that they use"
            ) from error
        return cls(hashlib.sha256(content).hexdigest(), content)

    def perform(self, task: Any) -> Any:
        return _perform(self.digest, lambda: self.content, task)


def perform_on_dask(name: str, digest: str, task: bytes) -> Any:
    """The scheduler holds the parcel's content under `name`."""
    from distributed import get_worker
    from distributed.utils import sync

    def fetch() -> bytes:
        worker = get_worker()
        return sync(worker.loop, worker.scheduler.get_metadata, keys=[name])

    return _perform(digest, fetch, pickle.loads(task))


def _perform(digest: str, content: Callable[[], bytes], task: Any) -> Any:
    """Do a task with a parcel, whose content is fetched only if it is not open here already."""
    with _opening:
        if digest not in _opened:
            if len(_opened) == PARCELS_KEPT:
                del _opened[next(iter(_opened))]
            try:
                _opened[digest] = pickle.loads(content())
            except ImportError as error:
                raise MseError(
                    f"a worker lacks a package that the trial uses ({error}); install it there"
                ) from error
        function, shared = _opened[digest]
    return function(shared, task)
