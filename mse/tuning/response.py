"""How a few statistics respond to a procedure's parameters, on common random numbers."""

import math
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.components.parameters import is_number
from mse.errors import CandidateFailure, MseError, suggest
from mse.notices import SECONDS_BETWEEN_LINES, notice
from mse.running.batch import Batch
from mse.running.compiling import compile_aloud
from mse.running.evaluation import tally_task
from mse.running.tasks import check_size, plan, shard_size
from mse.running.workers.pool import Pool
from mse.statistics.estimates import Mixture
from mse.statistics.statistic import Statistic
from mse.statistics.tally import Tally
from mse.trial import Candidate, Trial
from mse.tuning.controls import Family, Point

# Tallies are held until a point has been through every scenario.
_TALLIES_AT_ONCE = 160
# A round is only ten or so values, which should still keep more than one worker busy.
_VALUES_PER_TASK = 8


class Estimate(NamedTuple):
    value: float
    se: float

    @property
    def noise(self) -> float:
        """The standard error, or 0 where one replicate leaves it unknown."""
        return 0.0 if math.isnan(self.se) else self.se


def statistic_named(trial: Trial, name: str) -> Statistic:
    known = {statistic.name: statistic for statistic in trial.statistics}
    if name not in known:
        raise MseError(f"{name} is not a statistic of {trial.name}; {suggest(name, known)}")
    years = trial.last_year - trial.first_year + 1
    if known[name].years_needed > years:
        raise MseError(
            f"{name} needs {known[name].years_needed} years, and {trial.name} has {years}; "
            "choose another statistic, or a later last_year"
        )
    return known[name]


def check_level(statistic: Statistic, level: float, role: str) -> None:
    """Refuse a target or a limit that the statistic could never take."""
    if not (is_number(level) and math.isfinite(level)):
        raise MseError(f"the {role} for {statistic.name} is {level!r}; give a finite number")
    if statistic.unit == "probability" and not 0 <= level <= 1:
        raise MseError(
            f"the {role} of {level:g} for {statistic.name} cannot be met; "
            "give a probability, as 0.18 for 18%"
        )


def narrowed(
    trial: Trial, family: Family, statistics: Iterable[Statistic], scenario: str | None
) -> Trial:
    """The trial with only what a search needs, checked and compiled.

    Its scenarios are the one named, or the reference set, with weights that add up to 1.
    """
    if scenario is not None or len(trial.scenarios) == 1:
        chosen = [replace(trial.scenario(scenario), weight=1.0)]
    else:
        chosen = [each for each in trial.scenarios if each.role == "reference" and each.weight]
    if not chosen:
        raise MseError(f"{trial.name} has no reference scenario with any weight; name a scenario")
    total = math.fsum(each.weight for each in chosen)
    trial = replace(
        trial,
        scenarios=tuple(replace(each, weight=each.weight / total) for each in chosen),
        statistics=tuple({each.name: each for each in statistics}.values()),
        candidates=(Candidate(family.name + " as given", family.given.procedure),),
    )
    check_size(trial)
    if compile_aloud(Batch(trial.with_twin())):
        notice("A search runs it up to hundreds of times: mend that line, or use fewer replicates.")
    return trial


class Response:
    """Remembers each point tried: its estimates in `found`, or why it failed in `failed`."""

    def __init__(self, trial: Trial, family: Family, pool: Pool) -> None:
        self.trial, self.family, self.pool = trial, family, pool
        self.found: dict[Point, dict[str, Estimate]] = {}
        self.failed: dict[Point, str] = {}
        self._said = time.monotonic()

    @property
    def basis(self) -> str:
        """The replicates and scenarios, in words."""
        trial = self.trial
        shares = ", ".join(f"{each.name} {each.weight:.0%}" for each in trial.scenarios)
        where = f"scenario {trial.scenarios[0].name}"
        if len(trial.scenarios) > 1:
            few = len(trial.scenarios) <= 4
            where = f"the weighted reference set ({shares if few else len(trial.scenarios)})"
        noun = "replicate" if trial.replicates == 1 else "replicates"
        return f"{trial.replicates:,} {noun} (seed {trial.seed}) of {where}"

    @property
    def failure_notes(self) -> list[str]:
        if not self.failed:
            return []
        count, first = len(self.failed), next(iter(self.failed.values()))
        tried = count + len(self.found)
        return [f"The candidate failed at {count} of the {tried} values tried. The first: {first}"]

    def tried(self, point: Point) -> bool:
        return point in self.found or point in self.failed

    def measure(self, points: Iterable[Point]) -> None:
        new = [point for point in dict.fromkeys(points) if not self.tried(point)]
        size = max(8, _TALLIES_AT_ONCE // len(self.trial.scenarios))
        for first in range(0, len(new), size):
            for point, mixtures in self._mixtures(new[first : first + size]):
                self.found[point] = {
                    each.name: Estimate(*mixtures[each.name].estimate(each.probability))
                    for each in self.trial.statistics
                }

    def confirm(self, point: Point) -> tuple[dict[str, Estimate], int]:
        """The estimates on random numbers that the search never saw, and their seed."""
        seed = (self.trial.seed + 1) % 2**63
        fresh = Response(replace(self.trial, seed=seed), self.family, self.pool)
        fresh.measure([point])
        if fresh.failed:
            raise CandidateFailure(
                f"the values found fail on fresh replicates (seed {seed}): {fresh.failed[point]}"
            )
        return fresh.found[point], seed

    def covariance(self, point: Point, statistics: Sequence[Statistic]) -> NDArray[np.float64]:
        """Of the estimates' Monte Carlo errors, from each replicate's influence on each."""
        ((_, mixtures),) = self._mixtures([point])
        influences = []
        for each in statistics:
            mixture, estimate = mixtures[each.name], self.found[point][each.name]
            if each.probability is None:
                influence = mixture.replicate_means()
            else:
                influence = -mixture.shares_below(estimate.value)
            influence = influence - influence.mean()
            influences.append(influence * estimate.noise / (np.linalg.norm(influence) or 1.0))
        covariance = np.inner(influences, influences)
        np.fill_diagonal(covariance, [self.found[point][s.name].se ** 2 for s in statistics])
        return covariance

    def _mixtures(self, points: Sequence[Point]) -> Iterator[tuple[Point, dict[str, Mixture]]]:
        """Run the points as the candidates of one trial, so that they share its deviates."""
        candidates = {}
        for point in points:
            try:
                candidates[point] = self.family.at(point)
            except MseError as error:
                self.failed[point] = str(error)
        if not candidates:
            return
        tallies, failures = self._tallies(tuple(candidates.values()))
        weights = [scenario.weight for scenario in self.trial.scenarios]
        for point, candidate in candidates.items():
            if candidate.label in failures:
                self.failed[point] = failures[candidate.label]
                continue
            own = tallies.pop(candidate.label).values()
            yield (
                point,
                {
                    each.name: Mixture([tally.sample(each.name) for tally in own], weights)
                    for each in self.trial.statistics
                },
            )

    def _tallies(
        self, candidates: tuple[Candidate, ...]
    ) -> tuple[dict[str, dict[int, Tally]], dict[str, str]]:
        """By label: a tally for each scenario, and the first failure."""
        trial = replace(self.trial, candidates=candidates)
        tasks = plan(trial, range(trial.replicates), shard_size(trial, trial.replicates))
        tasks = [
            replace(task, labels=task.labels[first : first + _VALUES_PER_TASK])
            for task in tasks
            for first in range(0, len(task.labels), _VALUES_PER_TASK)
        ]
        results = self.pool.map(tally_task, tasks, Batch(trial.with_twin()))
        tallies: dict[str, dict[int, Tally]] = {each.label: {} for each in candidates}
        failures: dict[str, str] = {}
        for done, (task, outcomes) in enumerate(zip(tasks, results, strict=True), start=1):
            for label, outcome in outcomes.items():
                if isinstance(outcome, str):
                    failures.setdefault(label, outcome)
                    continue
                tally, own = Tally.from_bytes(outcome), tallies[label]
                earlier = own.get(task.scenario)
                own[task.scenario] = tally if earlier is None else earlier.merge(tally)
            if time.monotonic() - self._said >= SECONDS_BETWEEN_LINES:
                tried = len(self.found) + len(self.failed)
                notice(
                    f"{tried} values tried; {done / len(tasks):.0%} through {len(candidates)} more"
                )
                self._said = time.monotonic()
        return tallies, failures
