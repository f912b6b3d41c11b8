"""The posterior of the two components, given surveys and catches by area where there are any."""

from collections.abc import Mapping
from math import hypot
from typing import Any

import numpy as np

from mse import MseError
from mse.fitting import Array, Fitted, Unknown
from mse.notices import spans
from operating_models.areas.fit.priors import AreaConstants
from operating_models.areas.fit.replay import AreaPast, GivenSouth, GivenWest, replay_areas
from operating_models.areas.fleet import AreaFleet
from operating_models.areas.sardine import AGES, WestSardine, moving_share
from operating_models.fish.fit.likelihood import (
    CORRELATION,
    FEWEST_SURVEYS,
    Realisation,
    StockProblem,
    lognormal_cost,
    normal_cost,
    survey_sd,
)
from operating_models.fish.fit.observations import RECENT_YEARS, ROUNDING, Observations
from operating_models.fish.fit.priors import BIOLOGY, Assumptions
from operating_models.fish.fit.replay import PULSES
from operating_models.fish.sardine import Sardine
from operating_models.fish.stock import CAP_OVER_RECORD, next_deviation

LARGEST_PREFERENCE = 100.0
SHARED = ("survey_bias", "recruitment_sd", CORRELATION)


class AreaProblem(StockProblem):
    """The single stock's unknowns are the west's, and the May survey sees only its recruits.

    To them are added the south's first biomass, and standard normal deviates for each southern
    year class and each year's move. The areas share their biology, the November survey's bias, and
    the sd and correlation of recruitment.
    """

    def __init__(
        self,
        west: WestSardine,
        settings: Mapping[str, Any],
        fleet: AreaFleet,
        data: Observations,
        years: range,
    ) -> None:
        kept = {name: getattr(west, name) for name in (*BIOLOGY, "largest_recruitment")}
        constants = AreaConstants(
            west_preference=fleet.parameters()["west_preference"],
            movement_correlation=west.parameters()["movement_correlation"],
        )
        assumptions = Assumptions(Sardine(**kept), settings, constants)
        self.constants: Any = assumptions.constants
        seen = data.within(years)
        self.south_survey = {
            year: seen.survey[year] - tonnes
            for year, tonnes in seen.west_survey.items()
            if seen.survey.get(year, 0.0) > tonnes
        }
        self._area_cv = {
            year: cv * seen.survey[year] / hypot(seen.west_survey[year], self.south_survey[year])
            for year, cv in seen.survey_cv.items()
            if year in self.south_survey
        }
        super().__init__(assumptions, fleet, data, years)
        self.title = f"West and south sardine, {spans(years)}"

    def _check(self) -> None:
        super()._check()
        data, years = self.data, self.years
        if len(self.south_survey) < FEWEST_SURVEYS:
            raise MseError(
                f"{len(self.south_survey)} November surveys in {spans(years)} give both areas; the "
                f"fit needs {FEWEST_SURVEYS}, in sardine_west_survey and sardine_south_survey"
            )
        for year, tonnes in data.west_survey.items():
            if tonnes <= 0:
                raise MseError(
                    f"the western survey of {year} is 0, which a lognormal survey cannot give; "
                    "leave it blank if there was none"
                )
        for year, tonnes in data.west_catch.items():
            if tonnes > (1 + ROUNDING) * data.catch.get(year, np.inf):
                raise MseError(
                    f"sardine_west_catch in {year} ({tonnes:,.0f} t) is more than the whole "
                    f"coast's ({data.catch[year]:,.0f} t); give sardine_catch too, or correct it"
                )
        first, last = self.constants.west_risk_years
        if not years[0] <= first <= last <= years[-1]:
            raise MseError(
                f"the west's risk threshold is its biomass in {first}-{last}, but the fit covers "
                f"{spans(years)}; set sardine.west_risk_years=[FIRST,LAST] within them"
            )
        if len(self.model.weight) != AGES:
            raise MseError(f"sardine.weight needs {AGES} ages when there are two areas")

    @property
    def known_shares(self) -> dict[int, float]:
        """The west's share of the directed catch, in the years for which it is given."""
        data = self.data
        return {
            year: min(data.west_catch[year] / data.catch[year], 1.0)
            for year in self.years[1:]
            if year in data.west_catch and data.catch[year] > 0
        }

    def _own_unknowns(self) -> list[Unknown]:
        return [
            Unknown(f"log_numbers_{self.years[0]}_south", 0.0),
            *(Unknown(f"south_deviate_{year}", 0.0) for year in self.years[1:]),
            *(Unknown(f"movement_deviate_{year}", 0.0) for year in self.years[1:]),
        ]

    def _replay(
        self, named: Mapping[str, Any], own: Array, numbers: Array, recruitments: Array
    ) -> AreaPast:
        classes, first = len(recruitments), min(self.south_survey)
        in_south = _autoregressive(own[1 : 1 + classes], named[CORRELATION])
        moves = _autoregressive(own[1 + classes :], self.constants.movement_correlation)
        moved: Any = moving_share(_median_movement(named), named["movement_sd"], moves)
        share = self.south_survey[first] / self.data.survey[first]
        west = GivenWest(self.model, numbers, recruitments)
        south = GivenSouth(
            self.model,
            share * self._initial_numbers[:, None] * np.exp(own[0]),
            np.exp(named["recruitment_sd"] * in_south),
            named["south_recruitment"],
            named["south_hinge"],
        )
        shares = list(map(self.known_shares.get, self.years[1:]))
        rates = replay_areas(
            west,
            south,
            moved,
            self._removals,
            shares,
            self.constants.west_preference,
            self._largest_harvest,
        )
        one, other = west.past(), south.past()
        return AreaPast(
            one.biomass + other.biomass,
            one.spawning_biomass,
            one.may_recruits,
            rates,
            one.numbers,
            one,
            other,
            np.stack(south.classes[:-1]),
            in_south,
            moved,
            moves,
        )

    def terms(self, values: Array) -> dict[str, Array]:
        classes = len(self.years) - 1
        own = values[-3 * classes - AGES - 1 : -classes - AGES]
        first = normal_cost(own[0], self.constants.initial_numbers_sd)
        return super().terms(values) | {"south and movement": first + (own[1:] ** 2).sum(0) / 2}

    def _november_cost(self, state: Realisation) -> Array:
        """A year that is not known by area is fitted as a whole."""
        past: Any = state.past
        data, bias = self.data, state.named["survey_bias"]
        west_sd, south_sd = self._area_sds(state)
        whole_sd = survey_sd(
            data.survey_cv, self.constants.survey_cv, state.named["survey_added_sd"]
        )
        whole = {year: t for year, t in data.survey.items() if year not in self.south_survey}
        return (
            lognormal_cost(data.west_survey, bias * past.west.biomass, self.years, west_sd)
            + lognormal_cost(self.south_survey, bias * past.south.biomass, self.years, south_sd)
            + lognormal_cost(whole, bias * past.biomass, self.years, whole_sd)
        )

    def _area_sds(self, state: Realisation) -> list[Any]:
        """Both areas get the CV which, with independent errors, gives the whole coast's."""
        return [
            survey_sd(self._area_cv, self.constants.survey_cv, state.named[added])
            for added in ("survey_added_sd", "south_added_sd")
        ]

    def estimates(self, values: Array) -> dict[str, Array]:
        state = self.realise(values)
        past: Any = state.past
        estimates = super().estimates(values) | {
            f"{area}_biomass_{self.years[-1]} (kt)": getattr(past, area).biomass[-1] / 1e3
            for area in ("west", "south")
        }
        estimates["mean_share_moving"] = past.moved.mean(axis=0)
        if self.known_shares:
            estimates["west_preference"] = self._recent_preference(past)
        return estimates

    def columns(self, values: Array) -> dict[str, Array]:
        state = self.realise(values)
        past: Any = state.past
        named, next_year = state.named, self.years.stop
        west = {path.partition(".")[2]: row for path, row in super().columns(values).items()}
        columns = {"sardine.risk_threshold": west["risk_threshold"]}
        first, last = map(self.years.index, self.constants.west_risk_years)
        west_sd, south_sd = self._area_sds(state)
        west |= {
            "survey_error": west_sd(next_year),
            "risk_threshold": past.west.biomass[first : last + 1].mean(axis=0),
            "movement": _median_movement(named),
            "movement_sd": named["movement_sd"],
            "movement_deviation_at_start": past.movement_deviations[-1],
        }
        south = {name: named[name] for name in SHARED} | {
            "median_recruitment": named["south_recruitment"],
            "hinge": named["south_hinge"],
            "survey_error": south_sd(next_year),
            "deviation_at_start": past.south_deviations[-1],
            "numbers_at_start": past.south.numbers,
        }
        if "largest_recruitment" in west:
            south["largest_recruitment"] = CAP_OVER_RECORD * past.south_recruitments.max(axis=0)
        if self.known_shares:
            columns["fleet.west_preference"] = self._recent_preference(past)
        for area, own in ("west", west), ("south", south):
            columns |= {f"sardine_{area}.{name}": row for name, row in own.items()}
        return columns

    def _recent_preference(self, past: AreaPast) -> Array:
        """The west's harvest rate over the south's, in the latest years with catch by area."""
        rows = [self.years.index(year) - 1 for year in sorted(self.known_shares)[-RECENT_YEARS:]]
        west, south = (
            area.harvest_rates[::2].reshape(len(self.years) - 1, PULSES, -1)[rows].sum(axis=(0, 1))
            for area in (past.west, past.south)
        )
        return west / np.maximum(south, west / LARGEST_PREFERENCE)

    def fitted(self, values: Array) -> list[Fitted]:
        state, series = self.realise(values), self._series
        past: Any = state.past
        bias, mass = state.named["survey_bias"], "thousand tonnes"
        whole, may, *_ = super().fitted(values)
        return [
            series(
                "November survey, west", mass, bias * past.west.biomass, self.data.west_survey, 1e3
            ),
            series(
                "November survey, south", mass, bias * past.south.biomass, self.south_survey, 1e3
            ),
            whole,
            may,
            series("Adults moving south", "proportion", past.moved, {}, 1.0),
            series("Recruits born in the south", "billions", past.south_recruitments, {}, 1e9),
        ]


def _median_movement(named: Mapping[str, Any]) -> Any:
    return named["movement_odds"] / (1 + named["movement_odds"])


def _autoregressive(deviates: Array, correlation: Any) -> Any:
    """Standardised deviations, the first of which is from the stationary state."""
    deviations = [deviates[0]]
    for index in range(1, len(deviates)):
        deviations.append(next_deviation(deviations[-1], correlation, deviates[index]))
    return np.stack(deviations)
