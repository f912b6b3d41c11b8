"""Turn a task into the files of its shards, on the worker, so that the client has little to do."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.compiler.cache import kernel
from mse.engine.paths import Stacked
from mse.running.batch import Batch, Measured
from mse.running.tasks import Task
from mse.store.parquet import Key, encode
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
    outcomes = order.batch.measure(task, recorder.record)
    failures = {label: each for label, each in outcomes.items() if isinstance(each, str)}
    return Delivery(failures, recorder.unplaced, recorder.estimates)


class _Table(NamedTuple):
    """`values` are by column, replicate, and row of that replicate."""

    keys: dict[str, Key]
    names: list[str]
    values: NDArray[np.float64]


@dataclass
class _Recorder:
    """Fills each candidate's tables part by part, and lets them go as soon as it has all."""

    order: Order
    task: Task
    watch: Watch
    unplaced: dict[str, dict[str, Content]] = field(default_factory=dict)
    estimates: dict[str, Estimates] = field(default_factory=dict)
    _tables: dict[str, dict[str, _Table]] = field(default_factory=dict)

    def record(self, handful: list[Measured]) -> None:
        """Each stage is done for all before the next."""
        trial, numbers = self.order.batch.trial, self.task.replicates
        for each in handful:
            table, first = self._table("replicates", each, numbers, list(each.statistics), {})
            for column, values in zip(table[:, first:, 0], each.statistics.values(), strict=True):
                column[: len(values)] = values
        whole = {e.label: e.tally for e in handful if e.paths.replicates[-1] == numbers[-1]}
        tallies = {label: tally.to_bytes() for label, tally in whole.items()}
        if len(numbers) == trial.replicates:
            self.estimates |= {label: estimates(tally) for label, tally in whole.items()}
        for each in handful:
            self._trace(each)
            if each.paths.replicates[-1] == numbers[-1]:
                shard = self.order.shard(self.task, each.label)
                files = shard.files(dict(self._encoded(each.label)), tallies[each.label])
                self._place(each.label, self.watch.record(each.label, shard.key) | files)

    def _trace(self, part: Measured) -> None:
        """Record the trajectories and draws of those replicates that have them stored."""
        trial, numbers, paths = self.order.batch.trial, self.task.replicates, part.paths
        traced = range(numbers.start, min(numbers.stop, trial.trajectories))
        if paths.replicates[0] >= traced.stop:
            return
        assert isinstance(paths.series, Stacked)
        years = {"year": Key(range(trial.first_year, trial.last_year + 1))}
        _turn(paths.series.whole, *self._table("trajectories", part, traced, paths.names, years))
        if part.label == TWIN and (drawn := dict(_scalars(paths.drawn))):
            within = {"parameter": Key(tuple(drawn))}
            table, first = self._table("drawn", part, traced, ["value"], within)
            values = np.transpose(list(drawn.values()))[: len(traced) - first]
            table[0, first : first + len(values)] = values

    def _table(
        self, table: str, part: Measured, held: range, names: list[str], within: dict[str, Key]
    ) -> tuple[NDArray[np.float64], int]:
        """The values of a table of the replicates `held`, and the place of the part's first.

        Each has one row, or a row for each value of the key that is `within` it.
        """
        tables = self._tables.setdefault(part.label, {})
        if table not in tables:
            rows = math.prod(len(key.values) for key in within.values())
            keys = {"replicate": Key(held, rows), **within}
            tables[table] = _Table(keys, names, np.empty((len(names), len(held), rows)))
        return tables[table].values, int(part.paths.replicates[0]) - held.start

    def _encoded(self, label: str) -> Iterator[tuple[str, Content]]:
        scenario = {"scenario": Key((self.order.batch.trial.scenarios[self.task.scenario].name,))}
        for table, (keys, names, values) in self._tables.pop(label).items():
            labels = scenario if table == "drawn" else scenario | {"procedure": Key((label,))}
            rows = math.prod(values.shape[1:])
            yield table, encode(labels | keys, names, values.reshape(len(names), rows))

    def _place(self, label: str, files: dict[str, Content]) -> None:
        try:
            for name in list(files):
                place(self.order.inbox, self.order.folder, name, files[name])
                del files[name]
        except OSError:
            self.unplaced[label] = {name: np.frombuffer(files[name], np.uint8) for name in files}


@kernel
def _turn(series: NDArray[np.float64], table: NDArray[np.float64], first: int) -> None:
    """From years by replicates, with the year before them, to replicates by years."""
    count = min(series.shape[2], table.shape[1] - first)
    for column in range(len(table)):
        target = table[column, first:]
        for year in range(table.shape[2]):
            source = series[column, year + 1]
            for replicate in range(count):
                target[replicate, year] = source[replicate]


def _scalars(drawn: Mapping[str, NDArray]) -> Iterator[tuple[str, NDArray]]:
    for path, values in drawn.items():
        if values.ndim == 1:
            yield path, values
        else:
            yield from ((f"{path}[{index}]", row) for index, row in enumerate(values))
