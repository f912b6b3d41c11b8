"""What happens to a fish of each age in a year at a given F, and the equilibria that follow."""

from math import sqrt

from mse import MseError, assumed, memory
from operating_models.general.mortality import killed_per_pressure, pressure_of, survival
from operating_models.general.recruitment import Recruitment, equilibrium_recruits
from operating_models.general.schedules import List, Schedules

GRID = 30
GOLDEN = (sqrt(5) - 1) / 2
F_PRECISION = 1e-8


class LifeHistory(Recruitment, Schedules):
    """Everything here is for the year that is loaded, with the fleets' F in their tabled ratio."""

    plus_group: bool = assumed(True, "", "whether the last age holds all older fish")
    recruit_season: int = assumed(1, "", "recruits arrive at its start", low=1)
    season_f_share: List = assumed((), "proportion", "none: by their lengths", low=0, high=1)
    mean_f_ages: List = assumed((), "years", "first and last; none: F is the highest at age")
    maximum_f: float = assumed(3.0, "per year", "the most a fleet can exert", low=1e-3, high=20)
    tac_covers: str = assumed("catch", "", "as does MSY", choices=("catch", "landings"))

    f_at_age = memory(size="age")  # over the year, of all fleets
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

    def overall_f(self) -> float:
        """`f_at_age` as one number: its mean over `mean_f_ages`, or its highest."""
        overall = 0.0
        if len(self.mean_f_ages) > 0:
            first, last = self.mean_f_ages[0] - self.age[0], self.mean_f_ages[1] - self.age[0]
            for age in range(int(first), int(last) + 1):
                overall += self.f_at_age[age] / (last + 1 - first)
        else:
            for age in range(self.ages):
                overall = max(overall, self.f_at_age[age])
        return overall

    def load(self, row: int, first: int, last: int) -> None:
        super().load(row, first, last)
        if not self.f_is_effort:
            for age in range(self.ages):
                self.f_at_age[age] = 0.0
                for season in range(self.seasons):
                    if self.has_arrived(age, season):
                        self.f_at_age[age] += self.f_share(season) * self.selected(season, age)
            self.f_per_effort = self.overall_f()
            if self.f_per_effort == 0:
                raise MseError(
                    "F has no meaning, as selectivity is 0 at every age it is taken over"
                )

    def selected(self, season: int, age: int) -> float:
        """The selectivity of all fleets together."""
        return sum(
            self.lethality[self.fleet_cell(season, fleet, age)] for fleet in range(self.fleet_count)
        )

    def has_arrived(self, age: int, season: int) -> bool:
        return self.seasons == 1 or age > 0 or season + 1 >= self.recruit_season

    def covered(self, landed: float, discarded: float) -> float:
        """What counts against a TAC."""
        return landed + discarded if self.tac_covers == "catch" else landed

    def spawning_per_fish(self, age: int, m: float, pressure: float) -> float:
        """For each fish alive at the start of the spawning season."""
        alive = survival(self.fishing, m * self.m_before[age], pressure * self.f_before[age])
        return self.spawning_output[age] * alive

    def year_of_a_fish(self, age: int, f: float) -> tuple[float, float, float, float]:
        """Landings, dead discards, spawning and survivors, for each fish that starts the year."""
        landed, discarded, spawning, alive = 0.0, 0.0, 0.0, 1.0
        for season in range(self.seasons):
            if self.has_arrived(age, season):
                m, unit = self.m[self.cell(season, age)], self.effort_at(f, season)
                unit = pressure_of(self.fishing, unit, 1.0)
                pressure = unit * self.selected(season, age)
                killed = alive * killed_per_pressure(self.fishing, m, pressure, self.pulse_time)
                for fleet in range(self.fleet_count):
                    cell = self.fleet_cell(season, fleet, age)
                    landed += killed * unit * self.lethality[cell] * self.landed_weight[cell]
                    discarded += killed * unit * self.lethality[cell] * self.discarded_weight[cell]
                if season == self.spawning_moment()[0]:
                    spawning = alive * self.spawning_per_fish(age, m, pressure)
                alive *= survival(self.fishing, m, pressure)
        return landed, discarded, spawning, alive

    def january_weight(self, age: int) -> float:
        return self.fish_weight[age] if self.has_arrived(age, 0) else 0.0

    def per_recruit(self, f: float) -> tuple[float, float, float]:
        """Yield, spawning biomass and 1 January biomass per recruit at a constant F."""
        catch, spawning, biomass, alive = 0.0, 0.0, 0.0, 1.0
        for age in range(self.ages):
            landed, discarded, spawned, survivors = self.year_of_a_fish(age, f)
            if age == self.ages - 1 and self.plus_group:
                alive /= 1 - survivors
            catch += alive * self.covered(landed, discarded)
            spawning += alive * spawned
            biomass += alive * self.january_weight(age)
            alive *= survivors
        return catch, spawning, biomass

    def equilibrium(self, f: float, regime: int = 0) -> tuple[float, float, float, float]:
        """Yield, spawning biomass, biomass and recruits at a constant F."""
        catch, spawning, biomass = self.per_recruit(f)
        a, b = self.curve(regime)
        recruits = equilibrium_recruits(self.stock_recruit, a, b, spawning)
        return recruits * catch, recruits * spawning, recruits * biomass, recruits

    def f_of_most_yield(self, regime: int = 0) -> float:
        """The best F of a coarse grid up to `maximum_f`, refined by golden-section search.

        The best F tried is kept, because a hockey-stick's yield can peak at the edge of collapse.
        """
        spacing = self.maximum_f / GRID
        best, most, point = 0.0, 0.0, 0
        while point < GRID:
            point += 1
            catch = self.equilibrium(point * spacing, regime)[0]
            if catch > most:
                best, most = point * spacing, catch
        low, high = max(0.0, best - spacing), min(self.maximum_f, best + spacing)
        while high - low > F_PRECISION:
            far = high if high - best > best - low else low
            trial = best + (1 - GOLDEN) * (far - best)
            catch = self.equilibrium(trial, regime)[0]
            worse = trial
            if catch > most:
                best, most, worse = trial, catch, best
            if worse < best:
                low = worse
            else:
                high = worse
        return best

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
