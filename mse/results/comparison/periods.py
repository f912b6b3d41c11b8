"""Statistics over part of the projection.

A risk or a ratio over some years cannot be had from one over all of them, so it is worked out anew:
from the stored trajectories if they hold every replicate, and otherwise by simulating the first
replicates again. Either way the statistics' own functions come from the run folder.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from mse.engine.paths import Array, Paths
from mse.engine.simulator import Simulator
from mse.errors import CandidateFailure, MseError
from mse.statistics.tally import Tally
from mse.store.definitions import stored_statistics
from mse.trial import TWIN, Trial

if TYPE_CHECKING:
    from mse.results.stored import Results

Numbers = NDArray[np.int64]


@dataclass(eq=False)
class _StoredPaths(Paths):
    """The year before the projection is not stored, so `opening` is asked for it if need be."""

    first_year: int = 0
    opening: Callable[[str], Array] | None = None

    def before(self, name: str) -> Array:
        stored = super().before(name)
        return self.opening(name) if self.opening and self.years[0] == self.first_year else stored


class Period:
    """Tallies of some statistics over `years`, for the replicates that a run has kept whole."""

    def __init__(self, results: Results, years: range, names: Collection[str]) -> None:
        self._results, self._years = results, years
        statistics = stored_statistics(results.folder, results.manifest)
        self._statistics = [each for each in statistics if each.name in names]
        self._simulators: dict[str, Simulator] = {}
        self._twins: dict[tuple[str, int], Paths] = {}
        self._openings: dict[tuple[str, int], dict[str, Array]] = {}

    def tally(self, scenario: str, procedure: str) -> Tally | None:
        stored = self._results.tally(scenario, procedure)
        if stored is None or not len(numbers := stored.kept_numbers()):
            return None
        whole = self._stored(scenario, procedure, numbers)
        tally = Tally(self._statistics)
        for paths in [whole] if whole else self._simulated(scenario, procedure, numbers):
            try:
                tally.add(paths.period(self._years[0], self._years[-1]))
            except CandidateFailure as failure:
                if isinstance(failure.__cause__, _NoOpening):
                    raise failure.__cause__ from None
                raise CandidateFailure(
                    f"{procedure} over {self._years[0]}-{self._years[-1]}: {failure}. "
                    "Choose other statistics, or a longer period"
                ) from failure
        return tally

    def _stored(self, scenario: str, procedure: str, numbers: Numbers) -> Paths | None:
        """None unless the trajectories hold all these replicates, the twin's too."""
        results, key = self._results, (scenario, len(numbers))
        if numbers[-1] >= min(results.manifest["trial"]["trajectories"], len(numbers)):
            return None
        if procedure == TWIN and key in self._twins:
            return self._twins[key]
        rows = results.read("trajectories", scenario, procedure)
        rows = rows[rows["replicate"] <= numbers[-1]]
        years = np.array(results.years)
        if len(rows) != len(numbers) * len(years):
            return None
        series = {}
        for name in results.series.index:
            series[name] = np.full((len(years) + 1, len(numbers)), np.nan)
            series[name][1:] = rows[name].to_numpy().reshape(len(numbers), -1).T
        if procedure != TWIN:
            twin = self._stored(scenario, TWIN, numbers)
            return twin and replace(twin, series=series, unfished=twin, is_twin=False)
        drawn, fixed = self._parameters(scenario, numbers)
        twin = _StoredPaths(years, numbers, series, drawn, fixed, is_twin=True)
        twin.first_year, twin.opening = years[0], partial(self._opening, scenario, numbers)
        self._twins = {key: twin}
        return twin

    def _parameters(self, scenario: str, numbers: Numbers) -> tuple[dict[str, Array], dict]:
        """Those that vary among replicates, and the rest."""
        table, trial = self._results.drawn(scenario), self._results.manifest["trial"]
        columns: dict[str, list[str]] = {}
        for name in table:
            columns.setdefault(name.partition("[")[0], []).append(name)
        drawn = {
            path: table.loc[numbers, path if path in table else names].to_numpy().T
            for path, names in columns.items()
        }
        own = next(each for each in trial["scenarios"] if each["name"] == scenario)["parameters"]
        values = {path: each["value"] for path, each in (trial["parameters"] | own).items()}
        return drawn, {path: _with_infinities(value) for path, value in values.items()}

    def _opening(self, scenario: str, numbers: Numbers, name: str) -> Array:
        """It is the same for every candidate, so only the twin is simulated."""
        if (key := (scenario, len(numbers))) not in self._openings:
            try:
                twins = list(self._simulated(scenario, TWIN, numbers))
            except MseError as error:
                first = self._results.years[0]
                raise _NoOpening(
                    f"{error}. A statistic reads {name} in {first - 1}, which only a replay gives; "
                    f"a period that starts after {first} needs none"
                ) from error
            self._openings[key] = {
                each: np.concatenate([twin.before(each) for twin in twins])
                for each in twins[0].names
            }
        return self._openings[key][name]

    @cached_property
    def _trial(self) -> Trial:
        trial = self._results.trial()
        finished = (each for each in trial.candidates if each.label in self._results.procedures)
        return replace(trial, candidates=tuple(finished)).with_twin()

    def _simulated(self, scenario: str, procedure: str, numbers: Numbers) -> Iterator[Paths]:
        if scenario not in self._simulators:
            self._simulators[scenario] = Simulator(self._trial, self._trial.scenario(scenario))
            self._simulators[scenario].compile()
        simulator = self._simulators[scenario]
        for start in range(0, len(numbers), simulator.block_size):
            block = simulator.block(numbers[start : start + simulator.block_size])
            twin = block.run(TWIN).copy()
            twin.is_twin = True
            yield twin if procedure == TWIN else replace(block.run(procedure), unfished=twin)


class _NoOpening(MseError):
    pass


def _with_infinities(value: object) -> object:
    """The manifest holds them as text."""
    if isinstance(value, list):
        return [_with_infinities(each) for each in value]
    return float(str(value)) if value in ("inf", "-inf") else value
