"""Turn a task into the files of its shards, on the worker, so that the client has little to do."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mse.engine.paths import Paths
from mse.running.batch import Batch
from mse.running.tasks import Task
from mse.store.parquet import encode
from mse.store.shards import Shard
from mse.store.staging import stage
from mse.trial import TWIN


def deliver_shards(
    shared: tuple[Batch, dict[str, str], Path], task: Task
) -> dict[str, tuple[Shard, dict[str, bytes | Path]] | str]:
    """Leave the files in the run's staging folder if this machine sees it, or else send them."""
    batch, keys, staging = shared

    def staged(content: bytes) -> bytes | Path:
        try:
            return stage(staging, content)
        except OSError:
            return content

    return {
        label: made
        if isinstance(made, str)
        else (made[0], {name: staged(content) for name, content in made[1].items()})
        for label, made in make_shards(batch, keys, task)
    }


def make_shards(
    batch: Batch, keys: dict[str, str], task: Task
) -> Iterator[tuple[str, tuple[Shard, dict[str, bytes]] | str]]:
    """Each candidate's label, and its shard and files or else why it failed."""
    recorder, watch = _Recorder(batch, task), batch.watch
    for label, outcome in batch.measure(task, recorder).items():
        if isinstance(outcome, str):
            yield label, outcome
        else:
            shard = Shard(task.scenario, keys[label], task.replicates.start, task.replicates.stop)
            files = shard.files(recorder.tables(label), outcome.to_bytes())
            yield label, (shard, watch.record(label, keys[label]) | files)


class _Recorder:
    """Gathers each candidate's columns block by block."""

    def __init__(self, batch: Batch, task: Task) -> None:
        self._scenario = batch.trial.scenarios[task.scenario].name
        self._trajectories = batch.trial.trajectories
        series = batch.simulator(task.scenario).series
        self._series = [name for name, each in series.items() if each.record]
        self._pieces: dict[str, dict[str, list[dict[str, NDArray]]]] = defaultdict(
            lambda: defaultdict(list)
        )

    def forget(self) -> None:
        self._pieces.clear()

    def observe(self, label: str, paths: Paths, statistics: dict[str, NDArray]) -> None:
        pieces = self._pieces[label]
        numbers = np.asarray(paths.replicates, np.int64)
        pieces["replicates"].append({"replicate": numbers, **statistics})
        kept = numbers[numbers < self._trajectories]
        if not len(kept):
            return
        years = np.asarray(paths.years, np.int64)
        pieces["trajectories"].append(
            {
                "replicate": np.repeat(kept, len(years)),
                "year": np.tile(years, len(kept)),
                **{name: paths[name][:, : len(kept)].T.flatten() for name in self._series},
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

    def tables(self, label: str) -> dict[str, bytes]:
        tables = {}
        for table, pieces in self._pieces.pop(label).items():
            labels = {"scenario": self._scenario} | (
                {} if table == "drawn" else {"procedure": label}
            )
            columns = {name: np.concatenate([each[name] for each in pieces]) for name in pieces[0]}
            # Statistics are nearly all random digits, which are slow to compress and hardly shrink.
            tables[table] = encode(labels, columns, compress=table != "replicates")
        return tables


def _scalars(drawn: Mapping[str, NDArray]) -> Iterator[tuple[str, NDArray]]:
    for path, values in drawn.items():
        if values.ndim == 1:
            yield path, values
        else:
            yield from ((f"{path}[{index}]", row) for index, row in enumerate(values))
