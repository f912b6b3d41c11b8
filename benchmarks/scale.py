"""How a whole `mse run` scales with replicates and workers.

    python -m benchmarks.scale [REPLICATES]

The default is a million replicates of the default trial, which needs 4 GB of temporary disk. Each
time is that of the whole command, start-up included.
"""

import itertools
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import dask.config
import pandas as pd
import psutil

import mse
from benchmarks.engine import exhaust
from benchmarks.measuring import best_seconds, report
from mse.cli.options import DEFAULT_TRIAL
from mse.inputs.resolving import resolve_trial
from mse.running.run import prepare

COMMAND = [sys.executable, "-m", "mse", "run"]
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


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


def at_once(folder: Path, runs: int, replicates: int, workers: int, threads: bool) -> float:
    """Wall time of separate runs that share the replicates, each with its own workers."""
    options = ["--replicates", str(replicates // runs)]
    options += [] if threads else ["--workers", str(workers)]
    settings = {"env": os.environ | {"DASK_NUM_WORKERS": str(workers)}} | QUIET
    started = time.perf_counter()
    running = [
        subprocess.Popen([*COMMAND, *options, "--out", folder / str(number)], **settings)
        for number in range(runs)
    ]
    assert [each.wait() for each in running] == [0] * runs
    seconds = time.perf_counter() - started
    shutil.rmtree(folder)
    return seconds


def against_separate_runs(folder: Path, replicates: int) -> None:
    """Two runs that share nothing but the hardware give the most that two workers could."""
    for kind, threads in (("processes", False), ("threads", True)):
        rounds = [
            [at_once(folder, runs, replicates, 2 // runs, threads) for runs in (1, 2)]
            for _ in range(3)
        ]
        one, two = map(min, zip(*rounds, strict=True))
        what = f"two {kind} against two separate runs of one: speed"
        report(what, two / one, at_least=0.95, detail=f"{one:.1f} against {two:.1f} s")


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
        against_separate_runs(folder, replicates)

        whole, kernels = against_kernels(folder, replicates)
        detail = f"{whole:.1f} against {kernels:.1f} s"
        report("a whole run against its kernels: time", whole / kernels, at_most=2, detail=detail)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
