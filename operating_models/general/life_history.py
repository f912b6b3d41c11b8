"""What happens to a fish of each age in a year at a given F, and the equilibria that follow."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from mse import MseError, assumed, memory
from operating_models.general.mortality import (
    Array,
    killed_per_pressure,
    of_all,
    pressure_of,
    row_in,
    survival,
)
from operating_models.general.recruitment import Recruitment, equilibrium_recruits
from operating_models.general.schedules import List, Schedules

GRID = 30
GOLDEN = (sqrt(5) - 1) / 2
F_PRECISION = 1e-8


class Year(NamedTuple):
    """What comes of each fish that starts a year at some F. The last axis is age."""

    alive: Array  # at the start of each season
    pressure: Array  # in each season
    killed: Array  # in each season by each fleet, as one row each
    spawning: Array
    survivors: Array


class LifeHistory(Recruitment, Schedules):
    """Everything here is for the year that is loaded, with the fleets' F in their tabled ratio."""

    plus_group: bool = assumed(True, "", "whether the last age holds all older fish")
    recruit_season: int = assumed(1, "", "recruits arrive at its start", low=1)
    season_f_share: List = assumed((), "proportion", "none: by their lengths", low=0, high=1)
    mean_f_ages: List = assumed((), "years", "first and last; none: F is the highest at age")
    maximum_f: float = assumed(3.0, "per year", "the most a fleet can exert", low=1e-3, high=20)
    tac_covers: str = assumed("catch", "", "as does MSY", choices=("catch", "landings"))

    f_per_effort = memory(1.0)

    @property
    def f_is_effort(self) -> bool:
        """Whether F is simply that at selectivity 1."""
        return len(self.mean_f_ages) == 0 and self.seasons == 1 and self.fleet_count == 1

    def f_share(self, season: int) -> float:
        if len(self.season_f_share) > 0:
            return self.season_f_share[season] / sum(self.season_f_share)
        return self.season_length(season)

    def effort_at(self, f: float, season: int) -> float:
        return f * self.f_share(season) / self.f_per_effort

    def overall_f(self, at_age: Array) -> float:
        """F at age as one number: its mean over `mean_f_ages`, or its highest."""
        if len(self.mean_f_ages) == 0:
            return float(np.max(at_age))
        first, last, age = self.mean_f_ages[0], self.mean_f_ages[1], np.asarray(self.age)
        return float(np.sum(np.where((age >= first) & (age <= last), at_age, 0.0))) / (
            last + 1 - first
        )

    def load(self, row: int, first: int, last: int) -> None:
        super().load(row, first, last)
        if not self.f_is_effort:
            at_age = np.zeros(self.ages)
            for season in range(self.seasons):
                selected = of_all(self.of_fleets(self.lethality, season))
                at_age += self.f_share(season) * self.once_arrived(selected, season)
            self.f_per_effort = self.overall_f(at_age)
            if self.f_per_effort == 0:
                raise MseError(
                    "F has no meaning, as selectivity is 0 at every age it is taken over"
                )

    def once_arrived(self, at_age: Array, season: int) -> Array:
        """The same values, but 0 at the first age in the seasons before its recruits arrive."""
        values = at_age.copy()
        if self.seasons > 1 and season + 1 < self.recruit_season:
            values[0] = 0.0
        return values

    def covered_weight(self) -> Array:
        """The tonnes that count against a TAC, for each fish killed."""
        if len(self.discard_share) > 0 and self.tac_covers == "catch":
            return self.landed_weight + self.discarded_weight
        return self.landed_weight

    def spawning_per_fish(self, m: Array, pressure: Array) -> Array:
        """For each fish alive at the start of the spawning season."""
        output = self.spawning_output.copy()
        shares_given = len(self.m_before_spawning) + len(self.f_before_spawning) > 0
        if shares_given or self.spawning_moment()[1] > 0:
            output *= survival(self.fishing, m * self.m_before, pressure * self.f_before)
        return output

    def year_at(self, f: float) -> Year:
        alive, spawning_season = np.ones(self.ages), self.spawning_moment()[0]
        starts, mortalities, pressures, killed = [], [], [], []
        for season in range(self.seasons):
            m = self.once_arrived(self.of_season(self.m, season), season)
            lethality = self.of_fleets(self.lethality, season)
            unit = pressure_of(self.fishing, self.effort_at(f, season))
            pressure = self.once_arrived(unit * of_all(lethality), season)
            share = alive * unit * killed_per_pressure(self.fishing, m, pressure, self.pulse_time)
            starts.append(alive)
            mortalities.append(m)
            pressures.append(pressure)
            killed.append(self.once_arrived(share, season) * lethality)
            alive = alive * survival(self.fishing, m, pressure)
        at_start, m, pressure = np.array(starts), np.array(mortalities), np.array(pressures)
        spawning = self.spawning_per_fish(
            row_in(m, spawning_season), row_in(pressure, spawning_season)
        )
        spawning *= self.once_arrived(row_in(at_start, spawning_season), spawning_season)
        return Year(at_start, pressure, np.array(killed).reshape(-1, self.ages), spawning, alive)

    def tonnes_killed(self, year: Year, weight: Array) -> Array:
        """By all fleets in all seasons, for each fish that starts the year."""
        return of_all(year.killed * weight.reshape(-1, self.ages))

    def january_weight(self) -> Array:
        return self.once_arrived(self.of_season(self.fish_weight, 0), 0)

    def numbers_per_recruit(self, year: Year) -> Array:
        numbers = np.roll(year.survivors, 1)
        numbers[0] = 1.0
        numbers = np.cumprod(numbers)
        if self.plus_group:
            numbers[-1] /= 1 - year.survivors[-1]
        return numbers

    def per_recruit(self, f: float) -> tuple[float, float, float]:
        """Yield, spawning biomass and 1 January biomass per recruit at a constant F."""
        year = self.year_at(f)
        numbers, catch = (
            self.numbers_per_recruit(year),
            self.tonnes_killed(year, self.covered_weight()),
        )
        return numbers @ catch, numbers @ year.spawning, numbers @ self.january_weight()

    def steady_recruits(self, spawners_per_recruit: float, regime: int) -> float:
        a, b = self.curve(regime)
        return equilibrium_recruits(self.stock_recruit, a, b, spawners_per_recruit)

    def most_yield(self, regime: int = 0) -> tuple[float, float, float, float]:
        """MSY, and its spawning biomass, biomass and F.

        The best F of a coarse grid up to `maximum_f` is refined by golden-section search. The best
        F tried is kept, because a hockey-stick's yield can peak at the edge of collapse.
        """
        spacing, low, high, tries = self.maximum_f / GRID, 0.0, self.maximum_f, 0
        most, spawners, biomass, best = -1.0, 0.0, 0.0, 0.0
        while tries <= GRID or high - low > F_PRECISION:
            far = high if high - best > best - low else low
            trial = tries * spacing if tries <= GRID else best + (1 - GOLDEN) * (far - best)
            catch, spawning, weight = self.per_recruit(trial)
            recruits, worse = self.steady_recruits(spawning, regime), trial
            if recruits * catch > most:
                most, spawners, biomass = recruits * catch, recruits * spawning, recruits * weight
                best, worse = trial, best
            if tries <= GRID:
                low, high = max(0.0, best - spacing), min(self.maximum_f, best + spacing)
            elif worse < best:
                low = worse
            else:
                high = worse
            tries += 1
        return most, spawners, biomass, best

    def validate(self) -> None:
        Schedules.validate(self)
        Recruitment.validate(self)
        name, span = self.name, self.mean_f_ages
        if span and (len(span) != 2 or span[0] > span[1] or not set(span) <= set(self.age)):
            raise MseError(f"{name}.mean_f_ages must be a first and a last age of the table")
        self.check_shares("season_f_share", self.seasons, "season")
        if self.recruit_season > self.seasons:
            raise MseError(f"{name}.recruit_season must be at most {self.seasons}")
        if self.age[0] == 0 and self.spawning_moment()[0] >= self.recruit_season:
            raise MseError(
                f"{name} recruits at age 0 before they are spawned; "
                "raise recruit_season or lower spawning_time"
            )
        if self.plus_group and not any(self.natural_mortality[self.ages - 1 :: self.ages]):
            raise MseError(f"{name}.natural_mortality must be above 0 in the plus group")
        self._check_spawners()

    def check_shares(self, parameter: str, count: int, what: str) -> None:
        shares = getattr(self, parameter)
        if shares and (len(shares) != count or not any(shares)):
            raise MseError(
                f"{self.name}.{parameter} needs a share for each {what}, {count} in all, "
                "and one above 0"
            )

    def _check_spawners(self) -> None:
        name, ages = self.name, self.ages
        output = "fecundity" if self.fecundity else "maturity"
        mature = any((getattr(self, output) + getattr(self, f"{output}_by_year"))[::ages])
        heavy = self.fecundity or any((self.weight + self.weight_by_year)[::ages])
        if self.age[0] == 0 and mature and heavy:
            raise MseError(f"{name}.{output} must be 0 at age 0, or fish would spawn themselves")
        for parameter in (output, "selectivity"):
            values = getattr(self, parameter)
            if not any(
                any(values[age::ages]) and any(self.weight[age::ages]) for age in range(ages)
            ):
                raise MseError(f"{name}.{parameter} must be above 0 at some age that has a weight")
