"""How a few statistics respond to a procedure's parameters, on common random numbers."""

import math
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.components.procedure import NoFishing
from mse.errors import CandidateFailure, MseError
from mse.notices import SECONDS_BETWEEN_LINES, notice
from mse.running.batch import Batch
from mse.running.compiling import compile_aloud
from mse.running.evaluation import tally_task
from mse.running.tasks import check_size, plan, shard_size
from mse.running.workers.pool import Pool
from mse.statistics.differences import difference
from mse.statistics.estimates import Mixture
from mse.statistics.statistic import Statistic
from mse.statistics.tally import Tally
from mse.trial import TWIN, Candidate, Trial
from mse.tuning.controls import Family, Point
from mse.tuning.targets import Target

PRECISION = 2e-4
"""Of a value or a target, relative to its size, where there is no Monte Carlo error."""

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
        return self.se if self.se > 1e-12 * abs(self.value) else 0.0

    def negligible(self, level: float) -> float:
        """A miss that is not worth another try, or another decimal place."""
        return self.noise / 4 or PRECISION * abs(level)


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
        notice("A search runs it over and over: mend that line, or ask for less precision.")
    return trial


class Response:
    """Remembers each point tried: its estimates in `found`, or why it failed in `failed`.

    For a target that is relative to no fishing, the error is also at least that of the miss.
    """

    def __init__(
        self, trial: Trial, family: Family, pool: Pool, targets: Sequence[Target] = ()
    ) -> None:
        self.trial, self.family, self.pool, self.targets = trial, family, pool, targets
        self._shares = {each.name: each.share for each in targets if each.share}
        self._unfished: dict[str, Mixture] = {}
        self.found: dict[Point, dict[str, Estimate]] = {}
        self.failed: dict[Point, str] = {}
        self._said = time.monotonic()

    def anew(self, **changes: int) -> "Response":
        """With other replicates or another seed, and nothing yet tried."""
        trial = replace(self.trial, **changes)  # type: ignore[arg-type]
        return Response(trial, self.family, self.pool, self.targets)

    def level(self, target: Target) -> float:
        """The target as a number, once any point has been measured."""
        if target.name not in self._unfished:
            return target.offset
        unfished, _ = self._unfished[target.name].estimate(target.statistic.probability)
        return target.offset + target.share * unfished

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
                    each.name: self._estimate(each, mixtures[each.name])
                    for each in self.trial.statistics
                }

    def _estimate(self, statistic: Statistic, mixture: Mixture) -> Estimate:
        value, se = mixture.estimate(statistic.probability)
        if share := self._shares.get(statistic.name):
            unfished = self._unfished[statistic.name]
            _, own = unfished.estimate(statistic.probability)
            paired = difference(mixture, unfished, statistic.probability).se
            # The variance of X - s U, from those of X, U and X - U.
            variance = (1 - share) * (se**2 - share * own**2) + share * paired**2
            se = max(se, math.sqrt(max(variance, 0.0)))
        return Estimate(value, se)

    def slopes(
        self, point: Point, statistics: Sequence[Statistic], reaches: Sequence[float]
    ) -> NDArray[np.float64]:
        """Statistics by parameters. A side on which the candidate fails is left out."""
        sides = []
        for index, (control, reach) in enumerate(zip(self.family.controls, reaches, strict=True)):
            far = max(reach, float(control.whole)) if reach else 0.0
            moved = (control.allowed(point[index] + side * far) for side in (-1, 1))
            sides.append([(*point[:index], value, *point[index + 1 :]) for value in moved])
        self.measure(side for pair in sides for side in pair)
        slopes = np.zeros((len(statistics), len(point)))
        for index, pair in enumerate(sides):
            below, above = (side if side in self.found else point for side in pair)
            for row, each in enumerate(statistics if below != above else ()):
                rise = self.found[above][each.name].value - self.found[below][each.name].value
                slopes[row, index] = rise / (above[index] - below[index])
        return slopes

    def confirm(self, point: Point) -> tuple[dict[str, Estimate], int]:
        """The estimates on random numbers that the search never saw, and their seed."""
        seed = (self.trial.seed + 1) % 2**63
        fresh = self.anew(seed=seed)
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
        twin = [Candidate(TWIN, NoFishing())] if self._shares and not self._unfished else []
        tallies, failures = self._tallies((*twin, *candidates.values()))
        if twin:
            self._unfished = self._mixed(tallies[TWIN])
        for point, candidate in candidates.items():
            if candidate.label in failures:
                self.failed[point] = failures[candidate.label]
                continue
            yield point, self._mixed(tallies.pop(candidate.label))

    def _mixed(self, tallies: dict[int, Tally]) -> dict[str, Mixture]:
        weights = [scenario.weight for scenario in self.trial.scenarios]
        return {
            each.name: Mixture([tally.sample(each.name) for tally in tallies.values()], weights)
            for each in self.trial.statistics
        }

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
                    f"{self.family.name}, on {trial.replicates:,} replicates: {tried} tried; "
                    f"{done / len(tasks):.0%} through {len(candidates)} more"
                )
                self._said = time.monotonic()
        return tallies, failures
