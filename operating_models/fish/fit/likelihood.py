"""The posterior of a stock, given its surveys and catches."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import exp, inf, log
from statistics import median
from typing import Any

import numpy as np

from mse import MseError
from mse.fitting import Array, Fitted, Problem, Unknown, wall
from mse.notices import spans
from operating_models.fish.fit.observations import Observations
from operating_models.fish.fit.priors import LARGEST_CORRELATION, Assumptions
from operating_models.fish.fit.replay import Past, pulses, replay
from operating_models.fish.fleet import Fleet
from operating_models.fish.records import Record
from operating_models.fish.sardine import Sardine
from operating_models.fish.stock import CAP_OVER_RECORD, hockey_stick, next_deviation

FEWEST_SURVEYS = 8
CORRELATION = "recruitment_correlation"
SHOWN_AS = {
    "median_recruitment": ("billions", 1e9),
    "boom_recruitment": ("billions", 1e9),
    "south_recruitment": ("billions", 1e9),
    "south_hinge": ("kt", 1e3),
    "hinge": ("kt", 1e3),
}


@dataclass(frozen=True)
class Realisation:
    """What some points imply. Yearly arrays are (years after the first, points)."""

    named: dict[str, Array]
    past: Past
    recruitments: Array
    recruitment_sd: Array
    deviations: Array


class StockProblem(Problem):
    """The unknowns are the logarithms of the first November's numbers, of each later year class
    and of each parameter with a lognormal prior. Catches are exact, and none may exceed what the
    fleet can take. A year class is named for the May in which it is surveyed.
    """

    def __init__(
        self, assumptions: Assumptions, fleet: Fleet, data: Observations, years: range
    ) -> None:
        self.assumptions, self.model, self.years = assumptions, assumptions.model, years
        self.title = f"{self.model.name.capitalize()}, {spans(years)}"
        self.data = data.within(years)
        self.next_may_survey = data.may_survey.get(years.stop)  # of the first projected class
        self._next_may_is_index = years.stop in data.recruit_index
        self._check()
        self._removals = [pulses(fleet, self.model.name, data, year) for year in years[1:]]
        self._largest_harvest = fleet.largest_harvest
        self._may = {year: fish for year, fish in self.data.may_survey.items() if year in years[1:]}
        own_may = data.recruits.keys() & {*years[1:], years.stop}
        self._has_two_may_surveys = bool(own_may and self.data.recruit_index)
        self._has_boom = bool(set(assumptions.boom) & set(years[1:]))
        self.priors = {
            name: prior
            for name, prior in assumptions.priors.items()
            if name not in assumptions.held
            and (self._has_boom or not name.startswith("boom"))
            and (self._has_two_may_surveys or name != "index_ratio")
        }
        self._initial_numbers = self._unfished_numbers()
        self.unknowns = self._feasible_unknowns()

    def realise(self, values: Array) -> Realisation:
        nothing, ages = np.zeros_like(values[0]), len(self.model.weight)
        held = self.assumptions.held
        named = {"index_ratio": nothing + 1.0, CORRELATION: values[len(self.priors)]}
        named |= {name: nothing + value for name, value in held.items()}
        named |= {name: np.exp(values[row]) for row, name in enumerate(self.priors)}
        classes = len(self.years) - 1
        recruitments = np.exp(values[-classes:])
        numbers = np.exp(values[-classes - ages : -classes])
        own = values[len(self.priors) + (CORRELATION not in held) : -classes - ages]
        past = self._replay(named, own, numbers, recruitments)
        medians, sds = [], []
        for year, spawners in zip(self.years[1:], past.spawning_biomass, strict=False):
            if year in self.assumptions.boom:
                medians.append(named["boom_recruitment"])
                sds.append(named["boom_sd"])
            else:
                medians.append(hockey_stick(spawners, named["median_recruitment"], named["hinge"]))
                sds.append(named["recruitment_sd"])
        deviations = (values[-classes:] - np.log(np.stack(medians))) / np.stack(sds)
        return Realisation(named, past, recruitments, np.stack(sds), deviations)

    def _replay(
        self, named: Mapping[str, Array], own: Array, numbers: Array, recruitments: Array
    ) -> Past:
        """`own` are the values of `_own_unknowns`."""
        return replay(self.model, numbers, recruitments, self._removals)

    def _own_unknowns(self) -> list[Unknown]:
        """Any that a model with more to it needs."""
        return []

    def terms(self, values: Array) -> dict[str, Array]:
        state = self.realise(values)
        named, data, constants = state.named, self.data, self.assumptions.constants
        _, may = self._predictions(state)
        may_sd = survey_sd(data.recruits_cv, constants.recruits_cv, named["recruits_added_sd"])
        first, ages = len(values) - len(self.years) + 1, len(self.model.weight)
        surprises = values[first - ages : first] - np.log(self._initial_numbers)[:, None]
        priors = normal_cost(surprises, constants.initial_numbers_sd).sum(axis=0)
        for row, (centre, log_sd) in enumerate(self.priors.values()):
            priors = priors + normal_cost(values[row] - log(centre), log_sd)
        catchable = wall(self._largest_harvest - state.past.harvest_rates).sum(axis=0)
        return {
            "November surveys": self._november_cost(state),
            "May surveys": lognormal_cost(self._may, may, self.years[1:], may_sd),
            "recruitments": _autoregression(state),
            "priors": priors + catchable,
        }

    def _november_cost(self, state: Realisation) -> Array:
        usual_cv, added = self.assumptions.constants.survey_cv, state.named["survey_added_sd"]
        sd = survey_sd(self.data.survey_cv, usual_cv, added)
        return lognormal_cost(self.data.survey, self._predictions(state)[0], self.years, sd)

    def estimates(self, values: Array) -> dict[str, Array]:
        state, estimates = self.realise(values), {}
        for name in (*self.priors, *{CORRELATION} - self.assumptions.held.keys()):
            unit, size = SHOWN_AS.get(name, ("", 1.0))
            estimates[f"{name} ({unit})" if unit else name] = state.named[name] / size
        return estimates | {
            f"biomass_{self.years[-1]} (kt)": state.past.biomass[-1] / 1e3,
            "risk_threshold (kt)": self._risk_threshold(state) / 1e3,
            "deviation_at_start": state.deviations[-1],
        }

    def columns(self, values: Array) -> dict[str, Array]:
        state, constants = self.realise(values), self.assumptions.constants
        named, data = state.named, self.data
        columns = {name: row for name, row in named.items() if name in self.model.parameters()}
        november = survey_sd(data.survey_cv, constants.survey_cv, named["survey_added_sd"])
        may = survey_sd(data.recruits_cv, constants.recruits_cv, named["recruits_added_sd"])
        columns |= {
            "survey_error": november(self.years.stop),
            "recruit_survey_error": may(self.years.stop),
            "risk_threshold": self._risk_threshold(state),
            "deviation_at_start": state.deviations[-1],
            "numbers_at_start": state.past.numbers,
        }
        if self.model.largest_recruitment < inf:
            columns["largest_recruitment"] = CAP_OVER_RECORD * state.recruitments.max(axis=0)
        if isinstance(self.model, Sardine) and "boom_recruitment" not in columns:
            shipped = Sardine()
            scale = shipped.survey_bias / named["survey_bias"]
            columns["boom_recruitment"] = shipped.boom_recruitment * scale
        if self.next_may_survey is not None:
            bias = self._may_bias(named, self._next_may_is_index)
            columns["known_recruits"] = self.next_may_survey / bias
            columns["known_recruits_error"] = may(self.years.stop)
        return {f"{self.model.name}.{name}": column for name, column in columns.items()}

    def fitted(self, values: Array) -> list[Fitted]:
        state = self.realise(values)
        november, may = self._predictions(state)

        series = self._series
        return [
            series("November survey", "thousand tonnes", november, self.data.survey, 1e3),
            series("May survey of recruits", "billions", may, self._may, 1e9),
            series("Spawning biomass", "thousand tonnes", state.past.spawning_biomass, {}, 1e3),
            series("Recruitment deviation", "standard deviations", state.deviations, {}, 1.0),
        ]

    def _series(self, name: str, unit: str, predicted: Array, seen: Record, size: float) -> Fitted:
        years = self.years[-len(predicted) :]
        observed = np.array([seen.get(year, np.nan) for year in years])
        return Fitted(name, unit, np.array(years), observed / size, predicted / size)

    def _predictions(self, state: Realisation) -> tuple[Array, Array]:
        biases = [
            self._may_bias(state.named, year in self.data.recruit_index) for year in self.years[1:]
        ]
        return (
            state.named["survey_bias"] * state.past.biomass,
            np.stack(biases) * state.past.may_recruits,
        )

    @staticmethod
    def _may_bias(named: Mapping[str, Array], is_index: bool) -> Array:
        return named["recruit_survey_bias"] * (named["index_ratio"] if is_index else 1.0)

    def _risk_threshold(self, state: Realisation) -> Array:
        constants = self.assumptions.constants
        first, last = map(self.years.index, constants.risk_years)
        return constants.risk_share * state.past.biomass[first : last + 1].mean(axis=0)

    def _check(self) -> None:
        name, years = self.model.name, self.years
        if len(self.data.survey) < FEWEST_SURVEYS:
            raise MseError(
                f"{name} has {len(self.data.survey)} November surveys from {years.start} to "
                f"{years.stop - 1}; the fit needs {FEWEST_SURVEYS}"
            )
        if missing := spans(set(years[1:]) - self.data.catch.keys()):
            raise MseError(
                f"{name}_catch is unknown for {missing}; give each year's catch (0 if there was "
                "none), or end the fit earlier with --last-year"
            )
        first, last = self.assumptions.constants.risk_years
        if not years[0] <= first <= last <= years[-1]:
            raise MseError(
                f"the risk threshold of {name} comes from its biomass in {first}-{last}, but the "
                f"fit covers {spans(years)}; choose years within it: "
                f"--set {name}.risk_years=[FIRST,LAST]"
            )

    def _unfished_numbers(self) -> Array:
        """A stable age structure that weighs what the first survey implies."""
        bias = self.assumptions.held.get("survey_bias", self.assumptions.priors["survey_bias"][0])
        shares = np.exp(-self.model.adult_mortality * np.arange(len(self.model.weight)))
        shares[-1] /= max(1 - exp(-self.model.adult_mortality), 0.1)
        biomass = self.data.survey[min(self.data.survey)] / bias
        return shares * biomass / (shares @ self.model.weight)

    def _feasible_unknowns(self) -> list[Unknown]:
        """Start from year classes that follow the surveys, with enough fish for every catch."""
        model, years = self.model, self.years
        unknowns = [
            Unknown(f"log_{name}", log(centre), spread=name.endswith("_sd"))
            for name, (centre, _) in self.priors.items()
        ]
        if CORRELATION not in self.assumptions.held:
            limit = LARGEST_CORRELATION
            unknowns.append(Unknown(CORRELATION, 0.2, -limit, limit, spread=True))
        names = [f"log_numbers_{years[0]}_age_{age + 1}" for age in range(len(model.weight))]
        names += [f"log_recruits_{year}" for year in years[1:]]
        surveyed = sorted(self.data.survey)
        trend = np.interp(years[1:], surveyed, [self.data.survey[year] for year in surveyed])
        per_tonne = self._initial_numbers[0] / self.data.survey[surveyed[0]]
        classes = trend * per_tonne * exp(model.juvenile_mortality)
        unknowns += self._own_unknowns()
        unknowns += map(Unknown, names, np.log([*self._initial_numbers, *classes]))
        scaled = [each.name in names or each.name.startswith("log_numbers") for each in unknowns]
        starts = np.array([[each.start] for each in unknowns]) + np.outer(
            scaled, np.arange(20) * log(1.5)
        )
        with np.errstate(all="ignore"):
            rates = self.realise(starts).past.harvest_rates
        (enough,) = np.nonzero(((rates >= 0) & (rates < self._largest_harvest / 2)).all(axis=0))
        if not len(enough):
            raise MseError(
                f"no {model.name} stock near the size of its surveys could bear these catches; "
                "check their units, and any selectivity or mortality that you set"
            )
        return [
            replace(each, start=start)
            for each, start in zip(unknowns, starts[:, enough[0]], strict=True)
        ]


def survey_sd(cvs: Record, assumed_cv: float, added: Array) -> Any:
    """By year: sqrt(log(1 + CV^2) + added^2), with the median CV in a year that has none."""
    usual = median(cvs.values()) if cvs else assumed_cv
    return lambda year: np.sqrt(log(1 + cvs.get(year, usual) ** 2) + added**2)


def normal_cost(residual: Any, sd: Any) -> Array:
    """The negative log density, less its constant."""
    return np.log(sd) + (residual / sd) ** 2 / 2


def lognormal_cost(observed: Record, predicted: Array, years: range, sd: Any) -> Array:
    costs = (
        normal_cost(log(value) - np.log(predicted[years.index(year)]), sd(year))
        for year, value in observed.items()
    )
    return sum(costs, np.zeros_like(predicted[0]))


def _autoregression(state: Realisation) -> Array:
    """The density of the log recruitments, whose first deviation is from the stationary state."""
    deviations: Any = state.deviations
    correlation: Any = state.named[CORRELATION]
    expected = next_deviation(deviations[:-1], correlation, 0.0)
    fresh = next_deviation(0.0, correlation, 1.0)
    later = normal_cost(deviations[1:] - expected, fresh).sum(axis=0)
    return normal_cost(deviations[0], 1.0) + later + np.log(state.recruitment_sd).sum(axis=0)
