"""Limits on the time and memory of a step that Python runs in a kernel's place.

Such a step was fit to compile, so it can only calculate, and can be stopped between two lines.
"""

import math
import os
import sys
import time
from contextlib import suppress
from contextvars import ContextVar
from functools import cached_property
from types import FrameType
from typing import Any, Self

import psutil

from mse.components.fingerprint import is_library
from mse.errors import MseError, Overdue, too_slow

MEMORY_VARIABLE = "MSE_CANDIDATE_MEMORY"
FOR_EVER = 1e9  # seconds: a limit that asks for no watching, so that a debugger can be used
_SECONDS_BETWEEN_LOOKS = 0.05

# On a worker, what the user chose on the client.
sent_memory: ContextVar[int | None] = ContextVar("sent_memory", default=None)


def chosen_memory() -> int | None:
    """The bytes that a candidate may hold, if the user has said."""
    if not (text := os.environ.get(MEMORY_VARIABLE)):
        return None
    from dask.utils import parse_bytes

    with suppress(ValueError):
        if (limit := int(parse_bytes(text))) >= 4e8:
            return limit
    raise MseError(f"{MEMORY_VARIABLE} must be 400MB or more, as in 4GB, not {text!r}")


def memory_here() -> int:
    """Half of what is left of a dask worker's limit, or else a core's share of half the machine."""
    from dask.system import CPU_COUNT

    if distributed := sys.modules.get("distributed"):
        with suppress(ValueError):
            worker = distributed.get_worker()
            if allowed := worker.memory_manager.memory_limit:
                return int(max((allowed - _held()) / worker.state.nthreads / 2, 5e8))
    return int(max(psutil.virtual_memory().total / CPU_COUNT / 2, 2e9))


def too_large(limit: int) -> str:
    """The end of a message about a step that took too much memory."""
    return (
        f"took more than {limit / 1e6:,.0f} MB of memory; if it really needs more, "
        f"set {MEMORY_VARIABLE}"
    )


def _held() -> int:
    return int(psutil.Process().memory_info().rss)


class Leash:
    """Within it, the user's code raises `Overdue` at its next line once it is past a limit.

    It has `seconds` for each replicate, or only `patience` if it is known to overrun them.
    """

    def __init__(self, seconds: float, patience: float = math.inf) -> None:
        self._seconds, self._patience = seconds, min(seconds, patience)
        self._before = _held()
        self.next_replicate()

    @cached_property
    def _allowed(self) -> int:
        return sent_memory.get() or chosen_memory() or memory_here()

    def next_replicate(self) -> None:
        self._started = self._looked = time.monotonic()

    def __enter__(self) -> Self:
        self._tracer = sys.gettrace()
        if self._patience < FOR_EVER:
            sys.settrace(self._called)
        return self

    def __exit__(self, *_: object) -> None:
        sys.settrace(self._tracer)

    def _called(self, frame: FrameType, *_: Any) -> Any:
        return None if is_library(frame.f_globals.get("__name__")) else self._look

    def _look(self, *_: Any) -> Any:
        if (now := time.monotonic()) - self._looked > _SECONDS_BETWEEN_LOOKS:
            self._looked = now
            if _held() - self._before > self._allowed:
                raise Overdue(f"it {too_large(self._allowed)}")
            if now - self._started > self._patience:
                raise Overdue(f"it {too_slow(self._seconds)}")
        return self._look
