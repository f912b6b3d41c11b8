"""The likelihood of both colony models (Robinson and Plaganyi 2008, eqs 24-37).

The colonies run through the past on the engine that projects them, one replicate for each point
that the optimiser or sampler asks about. MCM 2010's own likelihood was not available to us, so
its model takes this one.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mse import TWIN, MseError, Paths, Trial
from mse.engine import Block, Simulator
from mse.fitting import Array, Fitted, Problem, Relationship, Unknown
from operating_models.colonies.fit.observations import Observations
from operating_models.colonies.fit.past import AGE_SERIES, IN_THE_PAST
from operating_models.colonies.prey import LARGEST_RECRUITS, KnownPrey
from operating_models.colonies.records import BASELINE, Series
from operating_models.colonies.variants import ESTIMABLE, Variant, parameters_of

START_YEAR = 2007
NEGLIGIBLE_SLOPE = 0.1
LARGEST_DEVIATE = 8.0


@dataclass(frozen=True)
class Kind:
    """A kind of count, and the colony's true series that it follows.

    Random effects can follow any one series exactly, which sends its estimated error to 0 and
    the likelihood to infinity. `smallest_sd` is an assumed bound that prevents this. In the
    paper they follow the moult counts, so an island with effects has that error held at its
    variant's `smallest_moult_sd`.
    The bound for nests is about what its Table 1 implies at Robben and Dassen (0.23 and 0.18).
    """

    label: str
    unit: str
    series: str
    log: bool
    smallest_sd: float


KINDS = {
    "moult_count": Kind("adult moulters", "birds", "adults", True, 0.1),
    "pairs": Kind("nests", "pairs", "pairs", True, 0.2),
    "juvenile_proportion": Kind("juveniles", "proportion", "juvenile_proportion", False, 0.02),
    "fledged": Kind("fledging", "chicks per pair", "fledged", True, 0.1),
}


@dataclass(frozen=True)
class Comparison:
    """A series of counts against the model, for each point. `predicted` is (years, points)."""

    predicted: Array
    coverage: Array
    sd: Array
    cost: Array


class ColonyProblem(Problem):
    """A variant and its data. Draws start on 1 April of `start_year`."""

    def __init__(
        self,
        variant: Variant,
        data: Observations,
        start_year: int = START_YEAR,
        settings: Mapping[str, Any] | None = None,
    ) -> None:
        family = variant.family
        self.variant, self.data, self.start_year = variant, data, start_year
        self.title = f"{family.name}: {variant.description}"
        self.settings = dict(settings or {})
        self.held = self.settings | variant.held()
        self.counts = {
            (island, kind): data.counts[f"{island}_{kind}"]
            for island in family.islands
            for kind in family.count_kinds
            if f"{island}_{kind}" in data.counts
        }
        self.years, self.effect_years = self._years()
        self._observed = {key: self._along(series) for key, series in self.counts.items()}
        self.unknowns = [
            *(Unknown(each.name, each.start, each.low, each.high) for each in variant.estimates),
            *(
                Unknown(f"{effect}_deviate_{year}", 0.0)
                for effect in variant.effects
                for year in self.effect_years
            ),
        ]
        self.prey = self._known_prey()
        models = family.models(self.held | self._steady_start(), IN_THE_PAST[family.colony])
        self.parameters = {path: each.value for path, each in parameters_of(models).items()}
        trial = Trial(family.name, "", (self.prey, *models), self.years[0], self.years[-1])
        # The same list for every variant and island, so that they all share one kernel.
        varying = [path for path in self.parameters if path.partition(".")[2] in ESTIMABLE]
        self._simulator = Simulator(trial.with_twin(), trial.scenarios[0], varying=varying)
        self._simulator.compile()
        self._block: Block | None = None

    def _years(self) -> tuple[range, range]:
        """The years to simulate, and those whose rates matter. Nests follow earlier years'."""
        for island in self.variant.family.islands:
            if (island, "pairs") not in self.counts:
                raise MseError(f"the data have no nest counts for {island}; add {island}_pairs")
        first = min(map(min, self.counts.values())) - self.variant.family.years_before_counts
        last = max(map(max, self.counts.values()))
        if not first < self.start_year <= last + 1:
            raise MseError(
                f"the counts cannot give numbers for {self.start_year}, when the trial starts; add "
                f"counts, or fit for a trial that starts from {first + 1} to {last + 1}"
            )
        felt = max(max(series) - (kind == "pairs") for (_, kind), series in self.counts.items())
        end = max(felt, self.start_year)
        return range(first, max(last, end) + 1), range(first + self.variant.steady_years, end + 1)

    def _known_prey(self) -> KnownPrey:
        """A last year of nest counts alone needs no prey, and repeats the year before."""
        span = range(self.years[0] - 1, self.years.stop)
        years = [min(year, self.effect_years[-1]) for year in span]
        biomass = self.data.biomass_in(years) / self.variant.area.largest_biomass
        recruits = np.zeros(len(years))
        if self.variant.needs_recruits:
            recruits = self.data.recruits_in(years) / LARGEST_RECRUITS
        return KnownPrey(first_year=years[0], biomass_indices=biomass, recruit_indices=recruits)

    def _steady_start(self) -> dict[str, Any]:
        """Adults that are neither estimated nor published are taken from the first nest count."""
        values: dict[str, Any] = {}
        for island in self.variant.family.islands:
            pairs = self.counts[island, "pairs"]
            counted = pairs[min(pairs)] / self.variant.nest_coverage
            values[f"{island}.initial_adults"] = self.variant.initial_adults.get(island, counted)
            values[f"{island}.numbers_year"] = self.years[0]
            values[f"{island}.first_survival"] = 0.0
        return values

    def _along(self, series: Series) -> Array:
        return np.array([series.get(year, np.nan) for year in self.years])

    def deviates(self, values: Array) -> dict[str, Array]:
        """The standard normal random effects, each (effect years, points)."""
        rows = values[len(self.variant.estimates) :]
        shape = (len(self.variant.effects), len(self.effect_years), values.shape[1])
        return dict(zip(self.variant.effects, rows.reshape(shape), strict=True))

    def _estimated(self, values: Array) -> dict[str, Array]:
        pairs = zip(self.variant.estimates, values, strict=False)
        return {path: row for estimate, row in pairs for path in estimate.paths}

    def run(self, values: Array) -> Paths:
        """The colonies' paths through the past, a replicate for each point, until the next run."""
        # A sampler's wild leap must not stop the engine. `terms` rules such points out.
        values = np.nan_to_num(values, nan=1.0, posinf=1.0, neginf=1.0)
        streams, rows = {}, np.array(self.effect_years) - self.years[0]
        for effect, deviates in self.deviates(values).items():
            stream = np.zeros((len(self.years), values.shape[1]))
            stream[rows] = np.clip(deviates, -LARGEST_DEVIATE, LARGEST_DEVIATE)
            streams[f"{effect}_noise"] = stream
        points = range(values.shape[1])
        self._block = self._simulator.block(points, streams, self._estimated(values), self._block)
        return self._block.run(TWIN)

    def compare(self, paths: Paths) -> dict[tuple[str, str], Comparison]:
        """Each series' cost n ln(sd) + n / 2, at the most likely sd and coverage (eqs 25-27)."""
        comparisons = {}
        for (island, name), observed in self._observed.items():
            kind, seen = KINDS[name], ~np.isnan(observed)
            true = paths[f"{island}_{kind.series}"]
            if kind.log:
                residuals = np.log(observed[seen, None] / true[seen])
            else:
                residuals = observed[seen, None] - true[seen]
            coverage = np.ones(true.shape[1])
            if name == "pairs":
                coverage *= self.variant.nest_coverage
            elif name == "moult_count" and f"{island}.moult_coverage" in self.held:
                coverage *= self.parameters[f"{island}.moult_coverage"]
            elif name == "moult_count":
                coverage = np.exp(residuals.mean(axis=0))
            variance = ((residuals - np.log(coverage)) ** 2).mean(axis=0)
            sd = np.maximum(np.sqrt(variance), kind.smallest_sd)
            if name == "moult_count" and island in self.variant.islands_with_effects:
                sd[:] = self.variant.smallest_moult_sd
            cost = seen.sum() * (np.log(sd) + variance / sd**2 / 2)
            comparisons[island, name] = Comparison(coverage * true, coverage, sd, cost)
        return comparisons

    def terms(self, values: Array) -> dict[str, Array]:
        comparisons = self.compare(self.run(values))
        terms = {f"{island}_{kind}": each.cost for (island, kind), each in comparisons.items()}
        penalty = (values[len(self.variant.estimates) :] ** 2).sum(axis=0) / 2  # eq. 33
        return terms | {
            "random_effects": np.where(np.isfinite(values).all(axis=0), penalty, np.inf)
        }

    def columns(self, values: Array) -> dict[str, Array]:
        paths, row = self.run(values), self.years.index(self.start_year)
        columns = self._estimated(values)
        for island in self.variant.family.islands:
            columns.pop(f"{island}.initial_adults", None)
            ages = AGE_SERIES[: len(self.parameters[f"{island}.numbers_at_start"])]
            numbers = [paths[f"{island}_{age}"][row] for age in ages]
            columns[f"{island}.numbers_at_start"] = np.array(numbers)
            columns[f"{island}.adults_before"] = paths[f"{island}_adults"][row - 1].copy()
            columns[f"{island}.first_survival"] = paths[f"{island}_adult_survival"][row].copy()
            if self.years[0] < BASELINE[0] and BASELINE[-1] <= self.years[-1]:
                years_before = np.array(BASELINE) - 1 - self.years[0]
                aprils = paths[f"{island}_adults_next_april"][years_before]
                columns[f"{island}.baseline_adults"] = aprils.mean(axis=0)
        for (island, kind), comparison in self.compare(paths).items():
            if kind == "moult_count":
                if island not in self.variant.islands_with_effects:
                    columns[f"{island}.moult_sd"] = comparison.sd
                if f"{island}.moult_coverage" not in self.held:
                    columns[f"{island}.moult_coverage"] = comparison.coverage
        if self.variant.family.sd_from_effects:
            for effect, deviates in self.deviates(values).items():
                prior = self.parameters[f"{effect}_sd"]
                columns[f"{effect}_sd"] = prior * deviates.std(axis=0, ddof=1)
        return columns

    def estimates(self, values: Array) -> dict[str, Array]:
        """The named unknowns, and the last adults, which are run a block at a time."""
        islands, last = self.variant.family.islands, self.effect_years[-1]
        size, adults = self._simulator.block_size, []
        for first in range(0, values.shape[1], size):
            paths = self.run(values[:, first : first + size])
            adults.append(
                np.array([paths[f"{name}_adults"][last - self.years[0]] for name in islands])
            )
        names = [each.name for each in self.variant.estimates]
        totals = zip((f"{name}_adults_{last}" for name in islands), np.hstack(adults), strict=True)
        return dict(zip(names, values, strict=False)) | dict(totals)

    def relationships(self, values: Array) -> list[Relationship]:
        """A slope is on the logit scale, over prey from none to the most on record."""
        return [
            Relationship(
                f"{path} is above 0, so that more fish help penguins", row, NEGLIGIBLE_SLOPE
            )
            for path, row in self._estimated(values).items()
            if path.endswith(("survival_slope", "success_slope"))
        ]

    def fitted(self, values: Array) -> list[Fitted]:
        return [
            Fitted(
                f"{island.title()} {KINDS[kind].label}",
                KINDS[kind].unit,
                np.array(self.years),
                self._observed[island, kind],
                comparison.predicted,
                KINDS[kind].log,
            )
            for (island, kind), comparison in self.compare(self.run(values)).items()
        ]

    def information(self, terms: Mapping[str, float]) -> dict[str, float]:
        """AIC and AICc at a mode. As in MCM 2010, Table 1, each random effect is a parameter."""
        observations = sum(map(len, self.counts.values()))
        return information_criteria(sum(terms.values()), len(self.unknowns), observations)


def information_criteria(cost: float, parameters: int, observations: int) -> dict[str, float]:
    """AIC = 2 cost + 2 k; AICc adds 2 k (k + 1) / (n - k - 1), and is NaN unless n > k + 1."""
    aic = 2 * cost + 2 * parameters
    spare = observations - parameters - 1
    return {
        "negative_log_likelihood": cost,
        "parameters": parameters,
        "observations": observations,
        "aic": aic,
        "aicc": aic + 2 * parameters * (parameters + 1) / spare if spare > 0 else np.nan,
    }
