"""What a worker does with a task: simulate, measure, and find the first replicate that fails."""

import threading
import uuid
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from mse.components.fingerprint import Classes, fingerprint, remembering
from mse.components.model import Model
from mse.engine import limits
from mse.engine.paths import NotKept, Paths
from mse.engine.plan import Decided
from mse.engine.simulator import Simulator
from mse.engine.steps import DISTRUSTED, distrust, plain_python_notices
from mse.engine.witness import Witness
from mse.errors import CandidateFailure, MseError, Overdue
from mse.notices import notice
from mse.running.tasks import Task
from mse.running.workers import guard
from mse.running.workers.parcel import Parcel
from mse.statistics.measurement import StatisticFailure
from mse.statistics.tally import Tally
from mse.store.reads import Findings, Watch
from mse.trial import TWIN, Trial

_WORTH_A_LEAN_SIMULATOR = 50_000  # simulations
_SIMULATORS_KEPT = 2
_HANDFUL = 3_500  # replicates
_GUARDED_AT_ONCE = 1_000  # simulations
_FEWEST_GUARDED = 100  # replicates

Outcome = tuple[str, Paths | CandidateFailure]


class Measured(NamedTuple):
    """One part of a candidate's replicates, each statistic in each, and the tally that has them."""

    label: str
    paths: Paths
    statistics: dict[str, Any]
    tally: Tally


Record = Callable[[list[Measured]], None]


class TwinFailure(CandidateFailure):
    """The models or statistics fail with no fishing, so no candidate can be judged."""


class Batch:
    """A trial with its twin, and its simulators, which each process makes as it needs them.

    Only the latest are kept, so that memory does not grow with the scenarios.
    """

    def __init__(self, trial: Trial, memory: int | None = None) -> None:
        _keep_freed_memory()
        self.trial = trial
        self._seconds, self._memory = trial.step_limit, memory or limits.chosen_memory()
        self._guarding = self._seconds < limits.FOR_EVER
        self._stopped: dict[str, Overdue] = {}
        self._candidates = {each.label: each for each in trial.candidates}
        self._recent: dict[tuple[int, tuple[str, ...], bool], Simulator] = {}
        self._translating = threading.Lock()
        self._classes: Classes = {}
        self._decided: Decided = {}
        self.witness = Witness()
        self._is_safe: dict[frozenset[int | None], bool] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        """The limits are the client's, whatever a worker's settings. The last part is new each
        time, so that no worker recalls an earlier run's failures."""
        trial = replace(self.trial, step_seconds=self._seconds)
        return _arrived, (trial, fingerprint(trial), self._memory, DISTRUSTED, uuid.uuid4().hex)

    @cached_property
    def watch(self) -> Watch:
        """Notes the files that the trial's code reads in this process, from its first use on."""
        return Watch(self.trial, self._classes)

    @cached_property
    def first(self) -> Simulator:
        """The simulator of the first scenario, with every candidate."""
        return self._make(0, tuple(self._candidates))

    def checked(self) -> Iterator[Simulator]:
        """A simulator for each scenario. Making them shows that the whole batch fits together.

        Of candidates that differ only in their numbers, all but the first have just one.
        """
        yield self.first
        kinds: dict[Hashable, str] = {}
        for label, steps in self.first.plan.decisions.items():
            kinds.setdefault(tuple(step.structure for step in steps.values()), label)
        for scenario in range(1, len(self.trial.scenarios)):
            yield self._make(scenario, tuple(kinds.values()))

    def compile(self, simulator: Simulator) -> list[str]:
        """Witness its kernels, and give a notice for each class left in plain Python.

        The witness runs plain models, so another process tries first. If they have to be stopped
        there, the run is left to say why.
        """
        kernels = frozenset(step.kernel() for step in simulator.plan.steps)
        if kernels not in self._is_safe:
            self._is_safe[kernels] = True
            if self._guarding and has_plain_model(simulator):
                scenario = [each.name for each in self.trial.scenarios].index(
                    simulator.scenario.name
                )
                task = Task(scenario, range(0), tuple(simulator.plan.year))
                try:
                    guard.guarded(self._parcel, task, self._seconds, self._memory)
                except (guard.Stopped, guard.Unguardable) as reason:
                    self._is_safe[kernels] = isinstance(reason, guard.Unguardable)
        if self._is_safe[kernels]:
            return simulator.compile(witness=self.witness)
        return plain_python_notices(simulator.plan.steps)

    def simulator(self, scenario: int, labels: tuple[str, ...], lean: bool = False) -> Simulator:
        """A lean one keeps just the series that the statistics read in one unfished replicate."""
        with self._translating:
            key = scenario, tuple(dict.fromkeys((TWIN, *labels))), lean
            for (known, held, is_lean), simulator in self._recent.items():
                if (known, is_lean) == (scenario, lean) and set(labels).issubset(held):
                    return simulator
            simulator = self._make(*key[:2], keep=self._series_read(scenario) if lean else None)
            self._recent = dict([*self._recent.items(), (key, simulator)][-_SIMULATORS_KEPT:])
            return simulator

    def _make(
        self, scenario: int, labels: tuple[str, ...], keep: set[str] | None = None
    ) -> Simulator:
        trial = replace(self.trial, candidates=tuple(self._candidates[each] for each in labels))
        with remembering(self._classes):
            return Simulator(trial, trial.scenarios[scenario], keep=keep, decided=self._decided)

    def _series_read(self, scenario: int) -> set[str]:
        ((_, paths),) = self._make(scenario, (TWIN,)).outcomes(range(1))
        assert isinstance(paths, Paths)
        with suppress(StatisticFailure):  # the run itself will report it
            Tally(self.trial.statistics).add(paths)
        return paths.asked

    def measure(self, task: Task, record: Record | None = None) -> dict[str, Tally | str]:
        """Each candidate's tally, or else why it failed. `record` sees each block's results."""
        limits.sent_memory.set(self._memory)
        recorded = 0 if record is None else self.trial.trajectories - task.replicates.start
        lean = task.replicates[max(recorded, 0) :]
        try:
            worthwhile = len(lean) * len(task.labels) >= _WORTH_A_LEAN_SIMULATOR
            worthwhile = worthwhile and not has_plain_model(self.simulator(task.scenario, ()))
            outcomes = self._attempt(task, record, len(lean) if worthwhile else 0)
        except NotKept:
            outcomes = self._attempt(task, record)
        if isinstance(twin := outcomes.get(TWIN), str):
            raise TwinFailure(self._first_failure(task, TWIN, twin))
        return {
            label: self._first_failure(task, label, each) if isinstance(each, str) else each
            for label, each in outcomes.items()
        }

    def _attempt(
        self, task: Task, record: Record | None = None, lean: int = 0
    ) -> dict[str, Tally | str]:
        """The last `lean` replicates go through the lean simulator."""
        outcomes: dict[str, Tally | str] = {
            label: Tally(self.trial.statistics) for label in task.labels
        }
        full, scenario = len(task.replicates) - lean, self.trial.scenarios[task.scenario].name
        simulated = (
            outcome
            for part, is_lean in ((task.replicates[:full], False), (task.replicates[full:], True))
            if part
            for outcome in self._outcomes(task.scenario, part, task.labels, is_lean)
        )
        try:
            for handful in _handfuls(simulated):
                measured = list(self._measured(handful, outcomes, scenario))
                if record is not None:
                    record(measured)
        except MseError as error:
            if isinstance(error, Overdue):
                self._stopped.setdefault(TWIN, error)
            return {TWIN: str(error)}
        return outcomes

    def _measured(
        self, handful: list[Outcome], outcomes: dict[str, Tally | str], scenario: str
    ) -> Iterator[Measured]:
        """Add to each candidate's tally in `outcomes`, or put its failure there instead."""
        for label, paths in handful:
            tally = outcomes[label]
            if isinstance(tally, str):
                continue
            if isinstance(paths, CandidateFailure):
                outcomes[label] = str(paths)
                if isinstance(paths, Overdue):
                    self._stopped.setdefault(label, paths)
                continue
            try:
                yield Measured(label, paths, tally.add(paths), tally)
            except StatisticFailure as failure:
                outcomes[label] = f"{label} in scenario {scenario}: {failure}"

    def _outcomes(
        self, scenario: int, part: range, labels: tuple[str, ...], lean: bool
    ) -> Iterator[Outcome]:
        """A candidate that has had to be stopped is not tried again."""
        if TWIN in self._stopped:
            raise self._stopped[TWIN]
        stopped = {each: self._stopped[each] for each in labels if each in self._stopped}
        yield from stopped.items()
        simulator = self.simulator(scenario, labels, lean)
        going = tuple(each for each in labels if each not in stopped)
        if has_plain_model(simulator):  # Together they share the twin, which is then slow too.
            groups = [going] if going else []
        else:
            groups = [(each,) for each in plain_labels(simulator, going)]
            yield from simulator.outcomes(part, set(going).difference(*groups))
        for group in groups:
            size = max(_GUARDED_AT_ONCE // len(group), _FEWEST_GUARDED)
            for first in range(0, len(part), size):
                task = Task(scenario, part[first : first + size], group)
                for label, paths in self._guarded(task) if group else ():
                    yield label, paths
                    if isinstance(paths, CandidateFailure):
                        group = tuple(each for each in group if each != label)

    def _guarded(self, task: Task) -> Iterable[Outcome]:
        """Simulate in another process. If it is stopped, find out whose step that was."""
        if not self._guarding:
            return self.simulator(task.scenario, task.labels).outcomes(task.replicates, task.labels)
        try:
            found, findings = guard.guarded(self._parcel, task, self._seconds, self._memory)
        except guard.Unguardable as reason:
            if self._guarding:
                self._guarding = False
                notice(f"Plain Python steps run in this process, with no limits, because {reason}.")
            return self._guarded(task)
        except guard.Stopped as stop:
            if task.labels != (TWIN,) and has_plain_model(self.simulator(task.scenario, ())):
                self._guarded(replace(task, labels=(TWIN,)))  # which raises if a model is to blame
            if len(task.labels) > 1:
                alone = (replace(task, labels=(label,)) for label in task.labels)
                return chain.from_iterable(map(self._guarded, alone))
            failure = Overdue(
                f"{task.labels[0]} in scenario {self.trial.scenarios[task.scenario].name}, "
                f"replicate {stop.replicate}, year {stop.year}: a step {stop}"
            )
            if task.labels == (TWIN,):
                raise failure from None
            return [(task.labels[0], failure)]
        self.watch.learn(findings)
        if isinstance(found, MseError):
            raise found
        return found

    @cached_property
    def _parcel(self) -> Parcel:
        return guard.packed(_simulate, self)

    def _first_failure(self, task: Task, label: str, failure: str) -> str:
        """A block stops in the first year in which any replicate fails, which depends on the block.

        Bisection finds the lowest-numbered replicate that fails at all, which does not.
        """

        def failure_in(part: range) -> str | None:
            outcome = self._attempt(Task(task.scenario, part, (label,))).get(label)
            return outcome if isinstance(outcome, str) else None

        suspects = task.replicates
        while len(suspects) > 1 and label not in self._stopped:
            half = len(suspects) // 2
            suspects = suspects[:half] if failure_in(suspects[:half]) else suspects[half:]
        return failure if label in self._stopped else failure_in(suspects) or failure


def _keep_freed_memory() -> None:
    """glibc keeps up to twice the largest array under 32 MB that has been freed. Until one has, it
    gives back each shard's memory, and the next shard pays for every page again."""
    np.empty(31 << 20, np.uint8)


def _handfuls(outcomes: Iterable[Outcome]) -> Iterator[list[Outcome]]:
    """Small parts are taken through each stage together, while its code is in the processor's
    cache. That is nearly twice as quick as taking each through all the stages."""
    handful, replicates = [], 0
    for label, paths in outcomes:
        handful.append((label, paths))
        replicates += max(len(paths.replicates), 100) if isinstance(paths, Paths) else _HANDFUL
        if replicates >= _HANDFUL:
            yield handful
            handful, replicates = [], 0
    yield handful


def plain_labels(simulator: Simulator, labels: Iterable[str]) -> list[str]:
    """Those of the candidates that have a step in plain Python."""
    steps = simulator.plan.decisions
    return [label for label in labels if not all(step.kernel() for step in steps[label].values())]


def has_plain_model(simulator: Simulator) -> bool:
    steps = simulator.plan.steps
    return not all(step.kernel() for step in steps if isinstance(step.component, Model))


def _arrived(
    trial: Trial, sent: str, memory: int | None, distrusted: dict[str, str], _: str
) -> Batch:
    distrust(distrusted)
    if fingerprint(trial) != sent:
        raise MseError(
            "the trial's code is not the same on a worker as it is here; import your own modules "
            "at the top of the file, not inside a function, and give the workers the same "
            "version of any package that the trial uses"
        )
    return Batch(trial, memory)


def _simulate(batch: Batch, task: Task) -> tuple[list[Outcome] | MseError, Findings]:
    """In a guarded process: the outcomes or the twin's failure, and the files that were read."""
    watch, simulator = batch.watch, batch.simulator(task.scenario, task.labels)
    if not task.replicates:  # it is sent ahead of the witness, to see that the models are safe
        simulator.compile()
    try:
        found: list[Outcome] | MseError = list(simulator.outcomes(task.replicates, task.labels))
    except MseError as error:
        found = error
    return found, watch.findings(task.labels)
