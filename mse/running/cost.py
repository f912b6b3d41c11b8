"""How large a run is, and how much time and disk it will take."""

import shutil
import time
from dataclasses import dataclass
from pathlib import Path

from mse.errors import MseError
from mse.notices import option
from mse.running.batch import Batch
from mse.running.compiling import compile_aloud
from mse.running.encoding import make_shards
from mse.running.tasks import Task, plan, shard_size, simulations
from mse.statistics.record import KEPT
from mse.store.shards import RECEIPTS, TABLES
from mse.trial import Trial

SAMPLE_REPLICATES = 2_000
SLOW_SAMPLE_REPLICATES = 100
FEWEST_BYTES_PER_VALUE = 2


@dataclass(frozen=True)
class Estimate:
    tasks: int
    core_seconds: float
    disk_bytes: float
    failures: list[str]


def check_disk(trial: Trial, to_do: int, folder: Path) -> None:
    """Refuse a run that could not fit even if its numbers compressed very well."""
    least = to_do * len(trial.statistics) * FEWEST_BYTES_PER_VALUE
    free = shutil.disk_usage(folder).free
    if least > free:
        raise MseError(
            f"this run needs over {least / 1e9:,.1f} GB, and {folder} has {free / 1e9:,.1f} GB "
            f"free; make room, ask for fewer replicates, or give another disk with {option('out')}"
        )


def estimate(batch: Batch) -> Estimate:
    """Scale up from the first and last replicates of the first scenario, run here and not kept.

    Only the first replicates have trajectories, and are held whole in the receipts.
    """
    trial = batch.trial
    slow = compile_aloud(batch)
    size = shard_size(trial, trial.replicates, slow)
    tasks = plan(trial, range(trial.replicates), size)
    sample = min(trial.replicates, SLOW_SAMPLE_REPLICATES if slow else SAMPLE_REPLICATES)
    failures: dict[str, str] = {}
    first = _bytes_per_candidate(batch, Task(0, range(sample), tasks[0].labels), failures)
    started = time.thread_time()
    later = Task(0, range(trial.replicates)[-sample:], tasks[0].labels)
    last = _bytes_per_candidate(batch, later, failures)
    seconds = (time.thread_time() - started) / later.simulations * simulations(trial)

    traced, whole = min(trial.replicates, trial.trajectories), min(trial.replicates, KEPT)
    disk = (
        first["replicates"] * trial.replicates / sample
        + (first["trajectories"] + first["drawn"]) * max(traced / sample, 1)
        + first[RECEIPTS] * whole / sample
        + last[RECEIPTS] * (trial.replicates - whole) / size
    )
    disk *= len(trial.scenarios) * len(trial.candidates)
    return Estimate(len(tasks), seconds, disk, list(failures.values()))


def _bytes_per_candidate(batch: Batch, task: Task, failures: dict[str, str]) -> dict[str, float]:
    sizes = dict.fromkeys([*TABLES, RECEIPTS], 0.0)
    for label, made in make_shards(batch, dict.fromkeys(task.labels, "sample"), task):
        if isinstance(made, str):
            failures.setdefault(label, made)
            continue
        shard, files = made
        for table in sizes:
            sizes[table] += len(files.get(shard.file(table), b"")) / len(task.labels)
    return sizes
