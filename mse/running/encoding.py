"""Turn a task into the files of its shards, on the worker, so that the client has little to do."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.engine.paths import Paths
from mse.running.batch import Batch
from mse.running.tasks import Task
from mse.statistics.tally import Tally
from mse.store.parquet import encode
from mse.store.reads import Watch
from mse.store.shards import Estimates, Shard, estimates
from mse.store.staging import Content, place
from mse.trial import TWIN


@dataclass(frozen=True)
class Order:
    """What all the tasks of a run share. `keys` name each candidate's files."""

    batch: Batch
    keys: dict[str, str]
    folder: Path
    inbox: Path

    def shard(self, task: Task, label: str) -> Shard:
        return Shard(task.scenario, self.keys[label], task.replicates.start, task.replicates.stop)


class Delivery(NamedTuple):
    """What a task leaves to the client, by candidate.

    Attributes:
        failures: Why each failed.
        files: Those that the worker could not put in the folder, in the order to write them.
        estimates: The summary, if the task held all the run's replicates.
    """

    failures: dict[str, str]
    files: dict[str, dict[str, Content]]
    estimates: dict[str, Estimates]


def deliver_shards(order: Order, task: Task) -> Delivery:
    """Put the files in the run's folder if this machine sees it, or else send them."""
    recorder = _Recorder(order, task, order.batch.watch)
    outcomes = order.batch.measure(task, recorder)
    failures = {label: each for label, each in outcomes.items() if isinstance(each, str)}
    return Delivery(failures, recorder.unplaced, recorder.estimates)


@dataclass
class _Recorder:
    """Gathers each candidate's columns part by part, and lets them go as soon as it has all."""

    order: Order
    task: Task
    watch: Watch
    unplaced: dict[str, dict[str, Content]] = field(default_factory=dict)
    estimates: dict[str, Estimates] = field(default_factory=dict)
    _pieces: dict[str, dict[str, list[dict[str, NDArray]]]] = field(default_factory=dict)

    def forget(self) -> None:
        self._pieces.clear()

    def observe(self, label: str, paths: Paths, statistics: dict[str, NDArray]) -> None:
        pieces = self._pieces.setdefault(label, defaultdict(list))
        numbers = np.asarray(paths.replicates, np.int64)
        pieces["replicates"].append({"replicate": numbers, **statistics})
        kept = numbers[numbers < self.order.batch.trial.trajectories]
        if not len(kept):
            return
        years = np.asarray(paths.years, np.int64)
        pieces["trajectories"].append(
            {
                "replicate": np.repeat(kept, len(years)),
                "year": np.tile(years, len(kept)),
                **{name: paths[name][:, : len(kept)].T.flatten() for name in paths.names},
            }
        )
        if label == TWIN and (drawn := dict(_scalars(paths.drawn))):
            pieces["drawn"].append(
                {
                    "replicate": np.repeat(kept, len(drawn)),
                    "parameter": np.tile(np.array(list(drawn), object), len(kept)),
                    "value": np.array(
                        [row[: len(kept)] for row in drawn.values()], float
                    ).T.ravel(),
                }
            )

    def finish(self, label: str, tally: Tally) -> None:
        trial = self.order.batch.trial
        scenario, tables = {"scenario": trial.scenarios[self.task.scenario].name}, {}
        for table, (columns, *more) in self._pieces.pop(label).items():
            if more:
                columns = {n: np.concatenate([c[n] for c in (columns, *more)]) for n in columns}
            labels = scenario if table == "drawn" else scenario | {"procedure": label}
            tables[table] = encode(labels, columns)
        shard = self.order.shard(self.task, label)
        files = self.watch.record(label, shard.key) | shard.files(tables, tally.to_bytes())
        try:
            for name in list(files):
                place(self.order.inbox, self.order.folder / name, files[name])
                del files[name]
        except OSError:
            self.unplaced[label] = files
        if len(self.task.replicates) == trial.replicates:
            self.estimates[label] = estimates(tally)


def _scalars(drawn: Mapping[str, NDArray]) -> Iterator[tuple[str, NDArray]]:
    for path, values in drawn.items():
        if values.ndim == 1:
            yield path, values
        else:
            yield from ((f"{path}[{index}]", row) for index, row in enumerate(values))
