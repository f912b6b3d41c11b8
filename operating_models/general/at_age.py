"""The true state at age, as series that indices, samples and assessments read."""

from collections.abc import Sequence
from copy import copy
from typing import Any

import numpy as np

from mse import Model, output
from operating_models.general.fishery import Fishery
from operating_models.general.life_history import Year
from operating_models.general.mortality import Array, of_all


class StateAtAge(Fishery):
    """A series by season is in the order [season][age], and is filled as the year goes.

    These series cost time, so the stock has them only in a trial where another model reads one.
    """

    _watched = False

    numbers_by_season = output("fish", size="cells")  # at the season's start
    m_by_season = output("", size="cells")
    pressure_by_season = output("", size="cells")
    weight_by_season = output("tonnes", size="cells")
    spawning_at_age = output("", size="age")
    caught_at_age = output("fish", size="age")  # killed by all fleets in the year
    pulse_moment = output("", record=False)

    selectivity_at_age = output("", size="age")  # over the year, for each unit of F
    yield_at_age = output("tonnes", size="age")  # counted against a TAC, for each fish killed
    m_before_at_age = output("", size="age")  # the shares of the year's mortality before spawning
    f_before_at_age = output("", size="age")

    def series_at_age(self) -> dict[str, Any]:
        own: dict[str, Any] = {
            name: each for name, each in super().declarations().items() if name in vars(StateAtAge)
        }
        for fleet in self.fleet_names if self.fleet_count > 1 else ():
            own[f"{fleet}_caught_at_age"] = output("fish", size="age")
        return own

    def declarations(self) -> dict[str, Any]:
        at_age = self.series_at_age()
        others = {name: each for name, each in super().declarations().items() if name not in at_age}
        return others | at_age if self._watched else others

    def among(self, models: Sequence[Model]) -> Model:
        read = {model.series_of(port) for model in models for port in model.ports()}
        if read.isdisjoint(f"{self.name}_{name}" for name in self.series_at_age()):
            return self
        watched = copy(self)
        watched._watched = True
        return watched

    def show_season(self, season: int, numbers: Array, pressure: Array) -> None:
        self.pulse_moment, self.spawning_at_age[:] = self.pulse_time, self.spawning_output
        for series, values in (
            (self.numbers_by_season, numbers),
            (self.pressure_by_season, pressure),
            (self.m_by_season, self.of_season(self.m, season)),
            (self.weight_by_season, self.of_season(self.fish_weight, season)),
        ):
            series.reshape(-1, self.ages)[season] = self.once_arrived(values, season)

    def show_killed(self, season: int, killed: Array) -> None:
        """Add a season's catch, which has a row for each fleet."""
        if self.seasons > 1 and season > 0:
            self.caught_at_age[:] += of_all(killed)
        else:
            self.caught_at_age[:] = of_all(killed)
        if self.fleet_count > 1:
            for fleet, name in enumerate(self.fleet_names):
                caught = getattr(self, f"{name}_caught_at_age")
                caught[:] = np.where(season > 0, caught, 0.0) + killed[fleet]

    def show_year(self, year: Year) -> None:
        """As if the present numbers had lived this year."""
        killed = (self.numbers * year.killed).reshape(self.seasons, -1, self.ages)
        for season in range(self.seasons):
            self.show_season(season, self.numbers * year.alive[season], year.pressure[season])
            self.show_killed(season, killed[season])

    def show_schedules(self) -> None:
        """The year as one season and one fleet, which is how a forecast takes it."""
        m, f, m_before, f_before, weight = np.zeros((5, self.ages))
        for season in range(self.seasons):
            effort = self.once_arrived(np.full(self.ages, self.effort_at(1.0, season)), season)
            lethality = self.of_fleets(self.lethality, season)
            own_m = self.once_arrived(self.of_season(self.m, season), season)
            own_f = effort * of_all(lethality)
            if season == self.spawning_moment()[0]:
                m_before[:], f_before[:] = m + self.m_before * own_m, f + self.f_before * own_f
            m += own_m
            f += own_f
            weight += effort * of_all(lethality * self.of_fleets(self.covered_weight(), season))
        self.selectivity_at_age[:] = f
        m, f = np.where(m > 0, m, 1.0), np.where(f > 0, f, 1.0)
        self.yield_at_age[:] = weight / f
        self.m_before_at_age[:], self.f_before_at_age[:] = m_before / m, f_before / f
