"""The true state at age, as series that indices, samples and assessments read."""

from collections.abc import Sequence
from copy import copy
from typing import Any

from mse import Model, output
from operating_models.general.fishery import Fishery
from operating_models.general.mortality import killed_per_pressure, pressure_of, survival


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
        own = {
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

    def show_age(self, season: int, age: int, numbers: float, pressure: float) -> None:
        cell, arrived = self.cell(season, age), self.has_arrived(age, season)
        self.numbers_by_season[cell], self.pressure_by_season[cell] = numbers, pressure
        self.m_by_season[cell] = self.m[cell] if arrived else 0.0
        self.weight_by_season[cell] = self.fish_weight[cell] if arrived else 0.0
        self.spawning_at_age[age] = self.spawning_output[age]

    def show_season(self, season: int) -> None:
        self.pulse_moment = self.pulse_time
        for each in range(self.seasons):
            if each == season:
                for age in range(self.ages):
                    self.show_age(each, age, self.numbers[age], self.pressure_on(age))

    def show_killed(self, season: int, age: int, fleet: int, killed: float) -> None:
        earlier = self.caught_at_age[age] if season > 0 or fleet > 0 else 0.0
        self.caught_at_age[age] = earlier + killed
        if self.fleet_count > 1:
            for each, name in enumerate(self.fleet_names):
                if each == fleet:
                    earlier = getattr(self, f"{name}_caught_at_age")[age] if season > 0 else 0.0
                    getattr(self, f"{name}_caught_at_age")[age] = earlier + killed

    def show_year_at(self, f: float) -> None:
        """As if the present numbers had lived a year at this F."""
        self.pulse_moment = self.pulse_time
        for age in range(self.ages):
            alive = self.numbers[age]
            for season in range(self.seasons):
                here = alive if self.has_arrived(age, season) else 0.0
                m = self.m[self.cell(season, age)]
                unit = pressure_of(self.fishing, self.effort_at(f, season), 1.0)
                pressure = unit * self.selected(season, age)
                self.show_age(season, age, here, pressure)
                killed = (
                    here * unit * killed_per_pressure(self.fishing, m, pressure, self.pulse_time)
                )
                for fleet in range(self.fleet_count):
                    lethality = self.lethality[self.fleet_cell(season, fleet, age)]
                    self.show_killed(season, age, fleet, killed * lethality)
                alive -= here * (1 - survival(self.fishing, m, pressure))

    def show_schedules(self) -> None:
        """The year as one season and one fleet, which is how a forecast takes it."""
        spawning_season = self.spawning_moment()[0]
        for age in range(self.ages):
            m, f, m_before, f_before, weight = 0.0, 0.0, 0.0, 0.0, 0.0
            for season in range(self.seasons):
                if self.has_arrived(age, season):
                    effort, own_m = self.effort_at(1.0, season), self.m[self.cell(season, age)]
                    own_f = effort * self.selected(season, age)
                    if season == spawning_season:
                        m_before = m + self.m_before[age] * own_m
                        f_before = f + self.f_before[age] * own_f
                    m, f = m + own_m, f + own_f
                    for fleet in range(self.fleet_count):
                        cell = self.fleet_cell(season, fleet, age)
                        weight += effort * self.lethality[cell] * self.covered_weight(cell)
            self.selectivity_at_age[age] = f
            self.yield_at_age[age] = weight / f if f > 0 else 0.0
            self.m_before_at_age[age] = m_before / m if m > 0 else 0.0
            self.f_before_at_age[age] = f_before / f if f > 0 else 0.0
