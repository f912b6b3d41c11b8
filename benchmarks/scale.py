"""How a whole `mse run` scales with replicates and workers, and what one task costs.

    python -m benchmarks.scale [REPLICATES]

The default is a million replicates of the default trial, which needs 4 GB of temporary disk. Each
time is that of the whole command, start-up included.
"""

import itertools
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from unittest.mock import patch

import dask.config
import pandas as pd
import psutil
from distributed import Client, LocalCluster

import mse
from benchmarks.engine import exhaust
from benchmarks.measuring import best_seconds, report
from mse.cli.options import DEFAULT_TRIAL
from mse.inputs.resolving import resolve_trial
from mse.running.run import prepare
from mse.running.workers.remote import RemotePool

COMMAND = [sys.executable, "-m", "mse", "run"]


@dataclass(frozen=True)
class Usage:
    seconds: float
    client_bytes: int
    worker_bytes: int
    summary: pd.DataFrame


def whole_command(folder: Path, replicates: int, *options: str) -> Usage:
    """Wall time, and the peak resident memory of the client and of its largest worker."""
    arguments = [*COMMAND, "--replicates", str(replicates), "--out", str(folder), *options]
    started, client, worker = time.perf_counter(), 0, 0
    with psutil.Popen(arguments, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                client = max(client, process.memory_info().rss)
                worker = max([worker, *(child.memory_info().rss for child in process.children())])
            time.sleep(0.05)
    seconds = time.perf_counter() - started
    summary = mse.load(folder).summary
    assert set(summary["replicates"]) == {replicates}
    shutil.rmtree(folder)
    return Usage(seconds, client, worker, summary)


def ceiling() -> float:
    """The gain from a second core for processes that share nothing but the hardware."""
    script = (
        "import time, mse.inputs.resolving as trials, mse.running.run as running\n"
        f"batch = running.prepare(trials.resolve_trial({DEFAULT_TRIAL!r}))\n"
        "simulator = batch.simulator(0, tuple(batch.first.plan.year), lean=True)\n"
        "simulator.compile(); started = time.perf_counter()\n"
        "for _ in simulator.outcomes(range(400_000)): pass\n"
        "print(time.perf_counter() - started)"
    )

    def seconds(count: int) -> float:
        command = [sys.executable, "-c", script]
        running = [subprocess.Popen(command, stdout=subprocess.PIPE) for _ in range(count)]
        return max(float(each.communicate()[0]) for each in running)

    return 2 * seconds(1) / seconds(2)


def against_kernels(folder: Path, replicates: int) -> list[float]:
    """Seconds for a stored run on one thread, and for its deviates and kernels alone."""
    batch = prepare(resolve_trial(DEFAULT_TRIAL))
    simulator = batch.simulator(0, tuple(batch.first.plan.year), lean=True)
    numbers = itertools.count()

    def stored_run() -> None:
        with dask.config.set(num_workers=1):
            mse.run(DEFAULT_TRIAL, replicates=replicates, out=folder / str(next(numbers)))

    seconds = best_seconds(stored_run, lambda: exhaust(simulator, range(replicates)), rounds=2)
    shutil.rmtree(folder)
    return seconds


def cost_per_task(folder: Path, replicates: int) -> tuple[float, float, float]:
    """One more task's CPU seconds on its worker, those on scheduler and client, and its bytes.

    The scheduler runs in this process, as it does for batch jobs. Differencing two sizes of run
    removes the start-up.
    """
    place = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(
            n_workers=1, threads_per_worker=1, worker_dashboard_address="127.0.0.1:0", **place
        ) as cluster,
        Client(cluster) as client,
    ):

        def spent(size: int) -> tuple[float, ...]:
            before = sum(client.run(time.process_time).values()), time.process_time()
            results = mse.run(DEFAULT_TRIAL, replicates=size, out=folder, client=client)
            after = sum(client.run(time.process_time).values()), time.process_time()
            stored = sum(path.stat().st_size for path in folder.glob("*/*"))
            shutil.rmtree(folder)
            tasks = len(results.shards) / len(results.procedures)
            return after[0] - before[0], after[1] - before[1], stored, tasks

        spent(1_000)
        small, large = spent(160_000), spent(max(replicates // 2, 320_000))
    worker, centre, stored, tasks = (b - a for a, b in zip(small, large, strict=True))
    return worker / tasks, centre / tasks, stored / tasks


def without_shared_disk() -> AbstractContextManager[object]:
    """Send workers the paths of folders that they cannot see."""
    send = RemotePool.map

    def hiding(pool: RemotePool, work: Any, tasks: Any, shared: Any) -> Any:
        if isinstance(shared, Path):
            return send(pool, work, tasks, shared / "absent")
        return send(pool, work, tasks, replace(shared, inbox=shared.inbox / "absent"))

    return patch.object(RemotePool, "map", hiding)


def report_cost(case: str, folder: Path, replicates: int) -> None:
    worker, centre, stored = cost_per_task(folder, replicates)
    print(f"one task, {case}: w = {worker:.3f} s, c = {centre:.3f} s, b = {stored / 1e6:.1f} MB")
    print(f"workers that saturate one scheduler, {case}: about {worker / centre:.0f} (an estimate)")


def main(replicates: int = 1_000_000) -> None:
    plain_python = prepare(resolve_trial(DEFAULT_TRIAL)).first.compile()
    assert not plain_python, plain_python
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "run")
        whole_command(folder, 10)
        tenth, full = (whole_command(folder, size) for size in (replicates // 10, replicates))
        print(f"{replicates:,} replicates in this process: {full.seconds:.1f} s")
        report("ten times the replicates: time", full.seconds / tenth.seconds, at_most=11)
        memory = full.client_bytes / tenth.client_bytes
        report("ten times the replicates: peak memory", memory, at_most=1.3)

        tenth = whole_command(folder, replicates // 10, "--workers", "2")
        runs = [whole_command(folder, replicates, "--workers", count) for count in "1212"]
        one, two = (min(runs[first::2], key=lambda usage: usage.seconds) for first in (0, 1))
        assert one.summary.equals(full.summary)
        assert two.summary.equals(full.summary)
        for who, ratio in (
            ("client", two.client_bytes / tenth.client_bytes),
            ("worker", two.worker_bytes / tenth.worker_bytes),
        ):
            report(f"the same on two workers: peak memory of a {who}", ratio, at_most=1.3)
        start_up = whole_command(folder, 10, "--workers", "2").seconds
        detail = f"{two.seconds:.1f} against {one.seconds:.1f} s; starting takes {start_up:.1f} s"
        speed = one.seconds / two.seconds
        report("two workers against one: speed", speed, at_least=1.7, detail=detail)
        print(f"two separate runs at once against one, the most these cores give: {ceiling():.2f}")

        whole, kernels = against_kernels(folder, replicates)
        detail = f"{whole:.1f} against {kernels:.1f} s"
        report("a whole run against its kernels: time", whole / kernels, at_most=2, detail=detail)

        report_cost("with a shared disk", folder, replicates)
        with without_shared_disk():
            report_cost("without one", folder, replicates)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
