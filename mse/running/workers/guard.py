"""Simulate whatever is plain Python in a process of its own, and watch that process.

A compiled step can only calculate. A plain one can end its process, fill its memory, or block in a
call that nothing inside the process can interrupt, and must not take the others with it.
"""

import atexit
import faulthandler
import mmap
import os
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mse.engine import plain
from mse.engine.limits import memory_here, too_large
from mse.errors import MseError, too_slow
from mse.running.workers.child import SECONDS_BETWEEN_LOOKS, Child, Ended
from mse.running.workers.parcel import Parcel

SECONDS_OF_GRACE = 2  # past the limit, in which a compiled step that is overdue stops itself
_WHEREABOUTS = 24  # bytes: the replicate, the year, and the steps begun

_idle: list[Child] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)


class Stopped(Exception):
    """The message says what the step did, as in "ended its process"."""

    def __init__(self, what: str, replicate: int, year: int) -> None:
        super().__init__(what)
        self.replicate, self.year = replicate, year


class Unguardable(Exception):
    """The work cannot be done in another process, through no fault of any step. It says why."""


class _Overstepped(Exception):
    pass


def packed(function: Callable[[Any, Any], Any], shared: Any) -> Parcel:
    try:
        return Parcel.of(_watched, (function, shared))
    except MseError as error:
        raise Unguardable(f"the trial cannot be sent to another ({error.__cause__})") from error


def guarded(parcel: Parcel, task: Any, seconds: float, memory: int | None) -> Any:
    """The task's result, or `Stopped`. A death is blamed on the step only if it happens twice."""
    patience = seconds + SECONDS_OF_GRACE
    limit = memory or memory_here()
    for again in (False, True):
        with _whereabouts() as (path, place), _a_child() as child:
            try:
                result = child.perform(
                    parcel, (path, patience, task), _Look(child, place, limit, patience)
                )
            except _Overstepped as excess:
                raise Stopped(str(excess), place[0], place[1]) from None
            except Ended as ending:
                if again and place[2]:
                    raise Stopped(f"ended its process ({ending})", place[0], place[1]) from None
                continue
            except Exception as error:
                if place[2]:
                    raise
                raise Unguardable(f"another could not load the trial ({error})") from error
            if child.memory > limit / 2:  # The next candidate is not to answer for that.
                child.end()
            return result
    raise Unguardable("no other would start")


class _Look:
    """Time is counted in looks, so that a laptop's sleep is not held against a step."""

    def __init__(self, child: Child, place: memoryview, memory: int, patience: float) -> None:
        self._child, self._place, self._memory, self._patience = child, place, memory, patience
        self._steps, self._waited, self._last = 0, 0.0, time.monotonic()

    def __call__(self) -> None:
        passed, self._last = time.monotonic() - self._last, time.monotonic()
        self._waited += min(passed, 10 * SECONDS_BETWEEN_LOOKS)
        if self._place[2] != self._steps or not self._steps:
            self._steps, self._waited = self._place[2], 0.0
        if self._waited > self._patience:
            raise _Overstepped(too_slow(self._patience - SECONDS_OF_GRACE))
        if self._steps and self._child.memory > self._memory:
            raise _Overstepped(too_large(self._memory))


@contextmanager
def _a_child() -> Iterator[Child]:
    """Children are kept for later tasks and runs, since each takes seconds to start."""
    try:
        while not (child := _idle.pop()).alive:
            child.end()
    except IndexError:
        child = Child("mse.running.batch")
    yield child
    if child.alive:
        _idle.append(child)


@atexit.register
def _end_the_idle() -> None:
    while _idle:
        _idle.pop().end()


@contextmanager
def _whereabouts() -> Iterator[tuple[Path, memoryview]]:
    """A few bytes that both processes map, and that outlive the child."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(folder, "whereabouts")
        path.write_bytes(bytes(_WHEREABOUTS))
        with _mapped(path) as place:
            yield path, place


@contextmanager
def _mapped(path: Path) -> Iterator[memoryview]:
    with (
        path.open("r+b") as file,
        mmap.mmap(file.fileno(), 0) as memory,
        memoryview(memory) as view,
        view.cast("q") as place,
    ):
        yield place


def _watched(work: tuple[Callable[[Any, Any], Any], Any], request: tuple[Path, float, Any]) -> Any:
    """In the child. If the parent is killed while a step holds Python's lock, no Python thread can
    notice, so `faulthandler`'s own thread ends the process unless it is put off again and again."""
    (function, shared), (path, patience, task) = work, request
    done, before = threading.Event(), plain.whereabouts

    def put_off() -> None:
        with Path(os.devnull).open("wb") as nowhere:
            while not done.is_set():
                faulthandler.dump_traceback_later(min(patience + 60, 1e6), exit=True, file=nowhere)
                armed.set()
                done.wait(10)
            faulthandler.cancel_dump_traceback_later()

    armed, keeper = threading.Event(), threading.Thread(target=put_off, daemon=True)
    keeper.start()
    armed.wait()
    try:
        with _mapped(path) as plain.whereabouts:
            return function(shared, task)
    finally:
        plain.whereabouts = before
        done.set()
        keeper.join()
