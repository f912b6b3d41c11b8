"""How many workers one scheduler and its client can keep busy.

    python -m benchmarks.feeding

A real task of the default trial is timed and weighed. Then hundreds of real dask workers, on
loopback, stand in for it: they sleep as long, and return what it would. The scheduler and client
share this process, as they do for batch jobs, and store results with the code of `mse run`. The
baseline hands out the same work with one `submit` and one `result` for each task. Last, the
same files are written with no scheduler or network at all.
"""

import asyncio
import functools
import subprocess
import sys
import tempfile
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from itertools import cycle, islice
from pathlib import Path
from typing import Any
from unittest.mock import patch

import dask.config
import numpy as np
from distributed import Client, LocalCluster, Worker

from benchmarks.measuring import report
from mse.cli.options import DEFAULT_TRIAL
from mse.inputs.resolving import resolve_trial
from mse.running import run
from mse.running.batch import Batch
from mse.running.encoding import Delivery, Order, deliver_shards
from mse.running.tasks import Task, plan, shard_size
from mse.running.workers.remote import RemotePool, quietly
from mse.store.description import describe
from mse.store.writer import Writer

WORKERS_IN_A_PROCESS = 100
ROUNDS = 8
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
# So many workers fit on one machine only if they do not each keep watch on it.
IDLE_WORKERS = {
    "distributed.admin.tick.interval": "10s",
    "distributed.admin.system-monitor.interval": "60s",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.worker.profile.enabled": False,
}


class OneByOne:
    """The baseline."""

    def __init__(self, client: Client) -> None:
        self.client, self.size = client, sum(client.nthreads().values())

    def map(self, function: Callable, tasks: Iterable[Any], shared: Order) -> Iterator[Any]:
        order, futures = Order(None, shared.keys, shared.folder, shared.inbox), deque()
        for task in tasks:
            futures.append(self.client.submit(function, order, task, pure=False))
            if len(futures) > 2 * self.size:
                yield futures.popleft().result()
        while futures:
            yield futures.popleft().result()


class NoWorkers:
    """Results that are simply there, which leaves the client only to write them."""

    size = 30

    def map(self, function: Callable, tasks: Iterable[Any], shared: Order) -> Iterator[Any]:
        return (function(shared, task) for task in tasks)


def stand_in(seconds: float, sizes: dict[str, int], order: Order, task: Task) -> Delivery:
    time.sleep(seconds)
    files = {
        label: {order.shard(task, label).file(t): np.zeros(n, np.uint8) for t, n in sizes.items()}
        for label in task.labels
    }
    return Delivery({}, files if sizes else {}, {})


def real_task(batch: Batch, tasks: list[Task], folder: Path) -> tuple[float, dict[str, int]]:
    """A task's CPU seconds, and its bytes in each table for each candidate."""
    keys = {label: f"{number:012}" for number, label in enumerate(tasks[0].labels)}
    seconds = []
    for task in tasks[:3]:
        started = time.thread_time()
        deliver_shards(Order(batch, keys, folder, folder), task)
        seconds.append(time.thread_time() - started)
    files = {table: list((folder / table).iterdir()) for table in ("replicates", "receipts")}
    sizes = {t: sum(path.stat().st_size for path in each) // len(each) for t, each in files.items()}
    return min(seconds), sizes


def fed(pool: Any, work: Callable, batch: Batch, tasks: list[Task]) -> tuple[float, float]:
    """CPU seconds here for each task, upkeep included, and the tasks done in a second."""
    tasks = list(islice(cycle(tasks), ROUNDS * pool.size))  # Reusing names spares the disk.
    with tempfile.TemporaryDirectory() as folder, patch.object(run, "deliver_shards", work):
        writer = Writer(Path(folder), describe(batch.trial, batch.first).manifest)
        writer.begin({})
        run.perform(tasks[: pool.size], batch, pool, writer, 10**12, 0)
        started, used = time.perf_counter(), time.process_time()
        run.perform(tasks, batch, pool, writer, 10**12, 0)
        return (time.process_time() - used) / len(tasks), len(tasks) / (
            time.perf_counter() - started
        )


def measure(case: str, workers: int, work: functools.partial, batch: Batch, tasks: list) -> None:
    seconds = work.args[0]
    with ExitStack() as stack:
        stack.enter_context(quietly())
        cluster = stack.enter_context(LocalCluster(n_workers=0, **LOOPBACK))
        client = stack.enter_context(Client(cluster))
        for first in range(0, workers, WORKERS_IN_A_PROCESS):
            count = min(workers - first, WORKERS_IN_A_PROCESS)
            command = [sys.executable, "-m", __spec__.name, cluster.scheduler_address, str(count)]
            process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
        client.wait_for_workers(workers, timeout=180)
        cost, rate = fed(RemotePool(client), work, batch, tasks)
        baseline, _ = fed(OneByOne(client), work, batch, tasks)
    detail = (
        f"c = {cost * 1e3:.1f} ms; the baseline feeds {seconds / baseline:.0f}; "
        f"{workers} workers on this machine were busy {rate * seconds / workers:.0%} of the time"
    )
    report(f"workers fed, {case}", seconds / cost, at_least=workers, detail=detail)


async def host_workers(address: str, count: int) -> None:
    dask.config.set(IDLE_WORKERS)
    with tempfile.TemporaryDirectory() as folder:
        options = {"nthreads": 1, "memory_limit": 0, "local_directory": folder, **LOOPBACK}
        workers = [await Worker(address, **options) for _ in range(count)]
        await asyncio.gather(*(worker.finished() for worker in workers))


def main() -> None:
    batch = run.prepare(resolve_trial(DEFAULT_TRIAL, replicates=1_000_000))
    trial = batch.trial
    tasks = plan(trial, range(trial.replicates), shard_size(trial, trial.replicates))
    tasks = [task for task in tasks[1:] if task.simulations == tasks[0].simulations]
    with tempfile.TemporaryDirectory() as folder:
        seconds, sizes = real_task(batch, tasks, Path(folder))
    stored = sum(sizes.values()) * len(trial.candidates)
    print(f"one task: w = {seconds:.2f} s, b = {stored / 1e6:.0f} MB", flush=True)
    measure("with a shared disk", 200, functools.partial(stand_in, seconds, {}), batch, tasks)
    measure("without one", 30, functools.partial(stand_in, seconds, sizes), batch, tasks)
    cost, _ = fed(NoWorkers(), functools.partial(stand_in, 0, sizes), batch, tasks)
    print(f"writing the files alone: c = {cost * 1e3:.1f} ms, which allows {seconds / cost:.0f}")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        asyncio.run(host_workers(sys.argv[1], int(sys.argv[2])))
    else:
        main()
