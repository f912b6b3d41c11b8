"""A trial's summary with nothing stored, for tuning and for checks."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from mse.errors import CandidateFailure, MseError
from mse.running.batch import Batch
from mse.running.tasks import Task, check_size, plan, shard_size
from mse.running.workers.choice import open_pool
from mse.running.workers.pool import Pool
from mse.statistics.tally import Tally
from mse.store.summary import summary_frame
from mse.trial import Trial


def evaluate(
    trial: Trial,
    pool: Pool | None = None,
    replicates: range | None = None,
    failures: dict[str, str] | None = None,
) -> pd.DataFrame:
    """The summary that a run of these replicates would store, the twin's rows included.

    A candidate that fails raises `CandidateFailure`. If `failures` is given, the message goes
    there instead, under the candidate's label, and the candidate has no rows.
    """
    trial = trial.with_twin()
    check_size(trial)
    replicates = range(trial.replicates) if replicates is None else replicates
    if not replicates or replicates.step != 1 or replicates.start < 0:
        raise MseError(f"replicates must be consecutive numbers from 0 up, not {replicates}")
    tasks = plan(trial, replicates, shard_size(trial, len(replicates)))
    failed: dict[str, str] = {}
    rows: list[tuple[Any, ...]] = []
    with open_pool(pool) as workers:
        tallies: dict[str, Tally] = {}
        for task, outcomes in zip(tasks, workers.map(tally_task, tasks, Batch(trial)), strict=True):
            for label, outcome in outcomes.items():
                if isinstance(outcome, str):
                    if failures is None:
                        raise CandidateFailure(outcome)
                    failed.setdefault(label, outcome)
                    continue
                tally = Tally.from_bytes(outcome)
                tallies[label] = tallies[label].merge(tally) if label in tallies else tally
            if task.replicates.stop == replicates.stop:
                rows += _rows(trial, task, tallies)
    if failures is not None:
        failures.update(failed)
    return summary_frame(row for row in rows if row[1] not in failed)


def tally_task(batch: Batch, task: Task) -> dict[str, bytes | str]:
    return {
        label: outcome if isinstance(outcome, str) else outcome.to_bytes()
        for label, outcome in batch.measure(task).items()
    }


def _rows(trial: Trial, task: Task, tallies: dict[str, Tally]) -> Iterator[tuple[Any, ...]]:
    """Summarise and let go of the tallies that this task finished."""
    for label in task.labels:
        if label in tallies:
            for row in tallies.pop(label).summary():
                yield trial.scenarios[task.scenario].name, label, *row
