"""Keep count of a scheduler's workers, drop those that have frozen, and explain any wait."""

import asyncio
import time
import uuid
from collections.abc import Callable
from concurrent.futures import wait
from typing import Any

from distributed import Client

from mse.notices import notice

SECONDS_BETWEEN_CALLS = 2.0
SECONDS_FROZEN = 30.0
SECONDS_TO_ANSWER = 60.0
SECONDS_BEFORE_EXPLAINING = 60.0


class RollCall:
    """A worker is frozen if the scheduler has had no heartbeat from it for `SECONDS_FROZEN`.

    Dask itself would wait five minutes. `upkeep` is called after each count.
    """

    def __init__(self, client: Client, upkeep: Callable[["RollCall"], None]) -> None:
        self._client, self._upkeep = client, upkeep
        self.threads = 0
        self.dropped = 0
        self.results = 0
        self._due = 0.0
        self._heard: dict[str, tuple[float, float]] = {}  # its last heartbeat, and when we saw it
        self._frozen: list[str] = []
        self._full: set[str] = set()
        self._said = ""
        self.answered(0)

    def answered(self, results: int) -> None:
        """The wait is over."""
        self.results += results
        self._since, self._patience = time.monotonic(), SECONDS_BEFORE_EXPLAINING

    def call(self) -> None:
        if time.monotonic() < self._due:
            return
        workers = self._workers()
        now = time.monotonic()
        # The list grows with the workers, and its cost must not.
        self._due = now + SECONDS_BETWEEN_CALLS * min(1 + len(workers) / 50, 4)
        before, self._heard = self._heard, {}
        for address, worker in workers.items():
            beat, seen = before.get(address, (0.0, now))
            self._heard[address] = worker["last_seen"], seen if beat == worker["last_seen"] else now
        self._frozen = [a for a, (_, seen) in self._heard.items() if now - seen >= SECONDS_FROZEN]
        self._full = {a for a, worker in workers.items() if worker.get("status") == "paused"}
        able = workers.keys() - self._frozen - self._full
        self.threads = sum(workers[each]["nthreads"] for each in able)
        if self.threads:  # With nobody to take over, it is better to hope for a thaw.
            while self._frozen:
                self._drop(self._frozen.pop())
        self._upkeep(self)

    def waiting_for(self, key: str) -> None:
        waited, address = time.monotonic() - self._since, self._client.scheduler.address
        if not self.threads:
            text = f"Waiting for workers to join {address}."
            if self._full:
                text = f"Dask has paused every worker for want of memory. {text}"
            elif self._frozen:
                text = f"Every worker has stopped answering. {text}"
            if text != self._said:
                notice(text)
            self._said = text
            return
        if self._said:
            self._said = ""
            self.answered(0)
        elif waited >= self._patience:
            self._patience *= 2
            busy = self._ask(self._client.scheduler.processing(workers=None))
            where = [worker for worker, keys in busy.items() if key in keys]
            state = f"is with the worker at {where[0]}" if where else "is waiting for a free worker"
            notice(f"No result for {waited:.0f} seconds. The next task {state}.")

    def _workers(self) -> dict[str, Any]:
        """Some versions of dask list only the first few unless asked for more."""
        found = self._ask(self._client.scheduler.identity())
        if found.get("n_workers", 0) > len(found["workers"]):
            found = self._ask(self._client.scheduler.identity(n_workers=found["n_workers"]))
        return dict(found["workers"])

    def _drop(self, address: str) -> None:
        notice(
            f"The worker at {address} has not answered for {SECONDS_FROZEN:.0f} seconds. "
            "It is dropped, and its tasks go to the others."
        )
        stimulus = f"frozen-{uuid.uuid4().hex}"
        self._ask(self._client.scheduler.unregister(address=address, stimulus_id=stimulus))
        self.dropped += 1

    def _ask(self, question: Any) -> Any:
        """The scheduler's answer, or `ConnectionError` if it has gone or is itself frozen."""
        asking = asyncio.run_coroutine_threadsafe(question, self._client.loop.asyncio_loop)
        for _ in range(round(SECONDS_TO_ANSWER * 2)):
            if wait([asking], 0.5).done:
                return asking.result()
            if self._client.status != "running":
                break
        asking.cancel()
        raise ConnectionError
