"""Divide the replicates that are still to do into tasks."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

from mse.errors import MseError
from mse.inputs.trial_file.candidates import check_pairs
from mse.trial import Trial

MOST_REPLICATES = 100_000_000
MOST_SIMULATIONS = 2_000_000_000
SIMULATIONS_PER_TASK = 200_000
LARGEST_SHARD = 40_000
SMALLEST_SHARD = 1_000
CANDIDATES_PER_TASK = 40


@dataclass(frozen=True)
class Task:
    """Some candidates on the same replicates, and so the same deviates, of one scenario."""

    scenario: int
    replicates: range
    labels: tuple[str, ...]

    @property
    def simulations(self) -> int:
        return len(self.replicates) * len(self.labels)

    def in_words(self, trial: Trial) -> str:
        others = f" and {len(self.labels) - 5} more" if len(self.labels) > 5 else ""
        return (
            f"replicates {self.replicates.start} to {self.replicates[-1]} of "
            f"{', '.join(self.labels[:5])}{others} "
            f"in scenario {trial.scenarios[self.scenario].name}"
        )


def simulations(trial: Trial) -> int:
    return trial.replicates * len(trial.scenarios) * len(trial.candidates)


def check_size(trial: Trial) -> None:
    if trial.replicates > MOST_REPLICATES:
        raise MseError(
            f"{trial.replicates:,} replicates are past the limit of {MOST_REPLICATES:,}; "
            "ask for fewer"
        )
    check_pairs(len(trial.scenarios), len(trial.candidates) - 1)
    if simulations(trial) > MOST_SIMULATIONS:
        raise MseError(
            f"{len(trial.scenarios):,} scenarios, {len(trial.candidates):,} candidates and "
            f"{trial.replicates:,} replicates make {simulations(trial):,} simulations, past the "
            f"limit of {MOST_SIMULATIONS:,}; ask for fewer, or split the batch"
        )


def shard_size(trial: Trial, replicates: int, slow: bool = False) -> int:
    """Large enough to dwarf a task's overhead, and small enough to share out and to hold.

    It does not depend on the workers, so that neither do the files.
    """
    affordable = SIMULATIONS_PER_TASK // min(len(trial.candidates), CANDIDATES_PER_TASK)
    largest = SMALLEST_SHARD if slow else min(LARGEST_SHARD, affordable)
    return max(SMALLEST_SHARD, min(largest, replicates // 4))


def plan(
    trial: Trial,
    replicates: range,
    size: int,
    done: Mapping[tuple[int, str], Iterable[range]] | None = None,
) -> list[Task]:
    """Tasks in order of scenario and replicate. `done` is in order, by scenario and label."""
    tasks = []
    for scenario in range(len(trial.scenarios)):
        needing: dict[range, list[str]] = {}
        for candidate in trial.candidates:
            finished = (done or {}).get((scenario, candidate.label), ())
            for piece in _missing(replicates, finished, size):
                needing.setdefault(piece, []).append(candidate.label)
        for piece in sorted(needing, key=lambda piece: piece.start):
            labels = needing[piece]
            # Few replicates leave room for more candidates, among which their cost is shared.
            room = CANDIDATES_PER_TASK * min(max(SMALLEST_SHARD // len(piece), 1), 5)
            each = -(-len(labels) // -(-len(labels) // room))
            for first in range(0, len(labels), each):
                tasks.append(Task(scenario, piece, tuple(labels[first : first + each])))
    return [*tasks[:-2], *(part for task in tasks[-2:] for part in _quartered(task))]


def _quartered(task: Task) -> list[Task]:
    """A run's last tasks are cut up if they are long, so that its workers finish together."""
    if task.simulations < SIMULATIONS_PER_TASK // 2 or len(task.replicates) < 4 * SMALLEST_SHARD:
        return [task]
    step = -(-len(task.replicates) // 4)
    starts = range(0, len(task.replicates), step)
    return [replace(task, replicates=task.replicates[first : first + step]) for first in starts]


def _missing(wanted: range, finished: Iterable[range], size: int) -> Iterator[range]:
    start = wanted.start
    for span in (*finished, range(wanted.stop, wanted.stop)):
        while start < span.start:
            stop = min(span.start, (start // size + 1) * size)
            yield range(start, stop)
            start = stop
        start = span.stop
