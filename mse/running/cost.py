"""How large a run is, and how much time and disk it will take."""

import shutil
import tempfile
import time
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from mse.compiler import cache
from mse.errors import MseError
from mse.inputs.cluster import check_cluster, check_memory
from mse.notices import option
from mse.running.batch import Batch, plain_labels
from mse.running.compiling import compile_aloud
from mse.running.encoding import Order, deliver_shards
from mse.running.tasks import Task, plan, shard_size
from mse.statistics.record import KEPT
from mse.store.shards import RECEIPTS, estimates_of

SAMPLE_SIMULATIONS = 10_000
SLOW_SAMPLE_SIMULATIONS = 200
SAMPLE_CANDIDATES = 40
FEWEST_BYTES_PER_STATISTIC = 2
FEWEST_BYTES_PER_YEARLY_VALUE = 0.5


@dataclass(frozen=True)
class Estimate:
    tasks: int
    core_seconds: float
    disk_bytes: float
    failures: list[str]


def check_disk(batch: Batch, to_do: int, folder: Path) -> None:
    """Refuse a run that could not fit even if most of its columns held few different values."""
    trial = batch.trial
    series = sum(each.record for each in batch.first.series.values())
    yearly = series * (trial.last_year - trial.first_year + 1)
    traced = to_do * min(trial.trajectories / trial.replicates, 1)
    least = (
        to_do * len(trial.statistics) * FEWEST_BYTES_PER_STATISTIC
        + traced * yearly * FEWEST_BYTES_PER_YEARLY_VALUE
    )
    free = shutil.disk_usage(folder).free
    if least > free:
        raise MseError(
            f"this run needs over {least / 1e9:,.1f} GB, and {folder} has {free / 1e9:,.1f} GB "
            "free; make room, ask for fewer replicates or trajectories, or give another disk "
            f"with {option('out')}"
        )


def estimate(batch: Batch) -> Estimate:
    """Scale up from samples of the first scenario, stored for a moment in a temporary folder.

    The time includes that which this process has taken to start, unless it had to compile.
    """
    trial, compiled = batch.trial, list[str]()
    if trial.cluster:
        check_cluster(trial.cluster)
        check_memory(trial.cluster)
    start_up = time.process_time()
    with cache.on_compile(compiled.append), tempfile.TemporaryDirectory() as scratch:
        slow = compile_aloud(batch)
        size = shard_size(trial, trial.replicates, slow)
        sampler = _Sampler(batch, Path(scratch), size)
        plain = plain_labels(batch.first, batch.first.plan.year)
        others = [label for label in batch.first.plan.year if label not in plain]
        sampler.store(range(1), (others[0], *plain[:1]))  # which loads all that a task needs
        start_up = start_up if compiled else time.process_time()
        seconds = disk = 0.0
        for labels in filter(None, (others, plain)):
            is_slow = labels is plain or (slow and not plain)
            each = sampler.cost(labels, SLOW_SAMPLE_SIMULATIONS if is_slow else SAMPLE_SIMULATIONS)
            seconds += each[0] * len(labels) * len(trial.scenarios)
            disk += each[1] * len(labels) * len(trial.scenarios)
    tasks = len(plan(trial, range(trial.replicates), size))
    return Estimate(tasks, start_up + seconds, disk, list(sampler.failures.values()))


class _Sampler:
    def __init__(self, batch: Batch, folder: Path, shard: int) -> None:
        self._batch, self._folder, self._shard = batch, folder, shard
        self._keys = {each.label: f"{n:012}" for n, each in enumerate(batch.trial.candidates)}
        self.failures: dict[str, str] = {}

    def cost(self, labels: list[str], budget: int) -> tuple[float, float]:
        """The seconds and bytes of one such candidate in one scenario.

        The first replicates cost most: they have trajectories, and are held whole in the receipts.
        """
        trial = self._batch.trial
        total, traced = trial.replicates, min(trial.replicates, trial.trajectories)
        sample = min(total, budget // 10)
        count = min(len(labels), SAMPLE_CANDIDATES, budget // sample)
        chosen = tuple(labels[number * len(labels) // count] for number in range(count))
        early_seconds, early = self.store(range(sample), chosen)
        if sample == total:
            return early_seconds, early.total()
        disk = (
            early["replicates"] * total / sample
            + (early["trajectories"] + early["drawn"]) * max(traced / sample, 1)
            + early[RECEIPTS] * min(total, KEPT) / sample
        )
        dear = max(traced, sample)
        seconds = early_seconds * dear / sample
        if dear < total:
            later = range(dear, total)[-min(self._shard, 20 * budget // count) :]
            later_seconds, late = self.store(later, chosen)
            seconds += later_seconds * (total - dear) / len(later)
            disk += (late["replicates"] / len(later) - early["replicates"] / sample) * (
                total - dear
            )
            if later.start >= KEPT:
                disk += late[RECEIPTS] * (total - KEPT) / self._shard
        return seconds, disk

    def store(self, replicates: range, labels: tuple[str, ...]) -> tuple[float, Counter[str]]:
        """The seconds, and the bytes in each table, for each candidate."""
        folder = Path(tempfile.mkdtemp(dir=self._folder))
        order, task = Order(self._batch, self._keys, folder, folder), Task(0, replicates, labels)
        started = _seconds_used()
        made = deliver_shards(order, task)
        unsummed = [
            each for each in labels if each not in made.failures | made.estimates | made.files
        ]
        estimates_of(folder, [[order.shard(task, label)] for label in unsummed])
        seconds = _seconds_used() - started
        self.failures = made.failures | self.failures
        sizes: Counter[str] = Counter()
        for path in folder.glob("*/*"):
            sizes[path.parent.name] += path.stat().st_size // len(labels)
        for name, content in (each for files in made.files.values() for each in files.items()):
            sizes[name.partition("/")[0]] += len(content) // len(labels)
        return seconds / len(labels), sizes


def _seconds_used() -> float:
    """By this thread, and by the processes in which candidates in plain Python run."""
    used = time.thread_time()
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            used += sum(child.cpu_times()[:2])
    return used
