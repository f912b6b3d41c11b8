"""The year of a general age-structured stock: recruitment, fishing, and the record."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from math import inf
from typing import Any

import numpy as np

from mse import (
    MseError,
    Statistic,
    Trial,
    advised,
    assumed,
    memory,
    normal,
    observation,
    output,
    step,
    uniform,
)
from operating_models.fish.stock import next_deviation
from operating_models.general.mortality import (
    Array,
    killed_per_pressure,
    lognormal,
    of_all,
    pressure_of,
    survival,
)
from operating_models.general.recruitment import from_steepness
from operating_models.general.schedules import BY_YEAR, List, season_at
from operating_models.general.spawning import NOT_GIVEN, Spawning
from operating_models.general.timing import check_decisions, check_lead_in, doubts


class AgeStructuredStock(Spawning):
    """A stock of any species under TAC or F advice, with its MSY reference points.

    Numbers are on 1 January. Fish that recruit at age 0 come from the same year's spawning; at a
    later age, from the spawning of that many years before.
    """

    name = "stock"

    numbers_at_start: List = assumed((), "fish", "none: in equilibrium", low=0)
    numbers_by_year: List = assumed((), "fish", "an assessment's, which the stock is set to", low=0)
    numbers_sd: List = assumed((), "log sd", "at age, on the last numbers given", low=0, high=3)
    initial_f: float = assumed(0.0, "per year", "of the starting equilibrium", low=0, high=20)
    f_by_year: List = assumed((), "per year", "an assessment's F at age", low=0, high=50)
    past_f: List = assumed((), "per year", "in the years just before management", low=0, high=20)
    interim_f: float = assumed(0.0, "per year", "sets the TAC if none is advised", low=0, high=20)
    past_f_sd: float = assumed(0.0, "log sd", "of past_f and interim_f", low=0, high=3)
    survey_bias: float = assumed(1.0, "ratio", "the survey over 1 January biomass", low=0)
    survey_sd: float = assumed(0.0, "log sd", "no noise", low=0, high=3)
    implementation_sd: float = assumed(0.0, "log sd", "advice is followed exactly", low=0, high=3)
    reference_points: str = assumed("fixed", "", "or each year's own", choices=("fixed", "yearly"))
    blim: float = assumed(0.0, "tonnes", "the SSB of ICES's risks; none: 20% of SSB0", low=0)

    unfished_spawners = memory()
    msy_point = memory(size=4)  # yield, spawning biomass, biomass, F
    years_lived = memory()
    next_season = memory()
    interim_quota = memory()
    year_biomass = memory()
    year_f = memory()
    year_f_at_age = memory(size="age")
    year_landings = memory(size="fleet_count")
    year_discards = memory(size="fleet_count")

    fit_failed = advised("flag", unset=0.0, high=1)  # only a record, kept by a rule that fits

    biomass = output("tonnes")
    spawning_biomass = output("tonnes")
    recruits = output("fish")
    fishing_mortality = output("per year")
    depletion = output("proportion")
    regime = output("")
    msy = output("tonnes")
    spawning_biomass_msy = output("tonnes")
    biomass_msy = output("tonnes")
    f_msy = output("per year")
    catch = observation("tonnes")
    landings = observation("tonnes")
    discards = observation("tonnes")
    survey = observation("tonnes")

    first_deviation = normal(once=True)
    first_survey_noise = normal(once=True)
    numbers_noise = normal("age", once=True)
    recruitment_noise = normal()
    survey_noise = normal()
    implementation_noise = normal()
    regime_chance = uniform()
    year_chance = uniform()

    def declarations(self) -> dict[str, Any]:
        """Only the series and deviates that this stock uses, with those of its fleets."""
        used = {
            "regime": self.regimes > 1,
            "landings": self.discard_share,
            "discards": self.discard_share,
            "numbers_noise": self.numbers_sd,
            "residual_chance": self.recruitment_residuals,
            "regime_chance": self.regime_duration,
            "year_chance": self.future == "resampled",
        }
        declared: dict[str, Any] = super().declarations()
        for fleet in self.fleet_names if self.fleet_count > 1 else ():
            declared[f"{fleet}_tac"] = advised("tonnes", unset=inf)
            declared[f"{fleet}_catch"] = observation("tonnes")
        return {name: each for name, each in declared.items() if used.get(name, True)}

    def steps(self) -> dict[str, dict[int, tuple[int, ...]]]:
        """With seasons, the year opens in January and each season is lived in its last month."""
        steps = super().steps()
        if not self.season_starts:
            return steps
        ends = self.months_lived_in()
        del steps["live"]
        own = {"open_year": [1], "live_season": ends, "close_year": ends[-1:]}
        return {**{name: {month: (month,) for month in own[name]} for name in own}, **steps}

    def months_lived_in(self) -> list[int]:
        starts = [int(month) for month in self.season_starts or (1,)]
        return [*(month - 1 for month in starts[1:]), max(11, starts[-1])]

    def month_that_knows(self, time: float) -> int:
        """When the state at a share of the year has been simulated, for other models to read."""
        season, gone = season_at(self.season_starts, time)
        unfished = self.spawning_moment() <= (season, 0) and not self.f_before_spawning
        settled = self.age[0] > 0 or season + 1 != self.recruit_season or unfished
        if self.season_starts and gone == 0 and settled:
            return [1, *self.months_lived_in()][season]
        return self.months_lived_in()[season]

    def start(self) -> None:
        unadvised = self.managed_from - self.year - 1 - len(self.past_f)
        if len(self.past_f) > 0 and (unadvised < 0 or (unadvised > 0 and self.interim_f == 0)):
            raise MseError("past_f needs one value for each year from start_year to first_year - 1")
        if len(self.numbers_by_year) > 0 and self.row_of(self.year + 1) >= self.years_of_numbers():
            raise MseError("start_year is after the last year that numbers are given for")
        first, last = self.rows_of("unfished_years")
        self.load(-1, first, last)
        self.find_unfished_state()
        if self.varies_by_year:
            first, last = self.rows_of("reference_years")
            self.load(-1, first, last)
        self.msy_point[:] = self.most_yield(self.reference_regime - 1)
        if self.varies_by_year:
            self.load_year(self.year + 1, NOT_GIVEN)
        self.regime_now = self.regime_in(self.year + 1)
        self.start_numbers()
        self.record(self.first_survey_noise)
        if self.spawning_biomass == 0:
            raise MseError("the stock starts with no spawners; lower initial_f or give numbers")
        self.spawned[:] = self.spawning_biomass
        self.deviation = self.first_deviation

    def find_unfished_state(self) -> None:
        per_recruit = self.per_recruit(0.0)[1]
        if len(self.curve_a) == 0:
            recruits = self.unfished_recruitment
            self.fitted_curve[:] = from_steepness(
                self.stock_recruit, self.steepness, recruits, recruits * per_recruit
            )
        recruits = self.steady_recruits(per_recruit, self.reference_regime - 1)
        self.unfished_spawners = recruits * per_recruit
        if self.unfished_spawners == 0:
            raise MseError("the stock dies out even unfished; check curve_a, curve_b and units")
        if 0 < self.blim < self.unfished_spawners / 1000:
            raise MseError("blim is under a thousandth of the unfished SSB; give it in tonnes")

    def start_numbers(self) -> None:
        """Set the numbers, and take the year before to have been like them, at `initial_f`."""
        year = self.year_at(self.initial_f)
        steady = self.numbers_per_recruit(year)
        self.numbers[:] = steady * self.steady_recruits(
            steady @ year.spawning, int(self.regime_now)
        )
        self.take_given_numbers(self.year + 1)
        shares = np.ones(1)
        if self.fleet_count > 1:
            shares = np.asarray(self.tac_share) / sum(self.tac_share)
        self.year_landings[:] = shares * (
            self.numbers @ self.tonnes_killed(year, self.landed_weight)
        )
        if len(self.discard_share) > 0:
            discards = self.numbers @ self.tonnes_killed(year, self.discarded_weight)
            self.year_discards[:] = shares * discards
        self.year_spawners = self.numbers @ year.spawning
        self.year_biomass = self.numbers @ self.january_weight()
        self.year_recruits, self.year_f = self.numbers[0], self.initial_f
        if self._watched:
            self.show_year(year)

    def years_of_numbers(self) -> int:
        return len(self.numbers_by_year) // self.ages

    def take_given_numbers(self, year: int) -> None:
        """Set the numbers, recruits included, if they are given for this year."""
        row, given, last = self.row_of(year), False, False
        if len(self.numbers_by_year) > 0 and 0 <= row < self.years_of_numbers():
            given, last = True, row == self.years_of_numbers() - 1
            self.numbers[:] = np.reshape(self.numbers_by_year, (-1, self.ages))[row]
        if len(self.numbers_at_start) > 0 and self.years_lived == 0:
            given, last = True, True
            self.numbers[:] = self.numbers_at_start
        if len(self.numbers_sd) > 0 and last:
            for age in range(self.ages):
                sd, deviate = self.numbers_sd[age], self.numbers_noise[age]
                self.numbers[age] *= lognormal(sd, deviate, self.unbiased)
        self.given_recruits = self.numbers[0] if given else NOT_GIVEN

    def load_year(self, year: int, chance: float) -> None:
        """Past the table, take the mean of `future_years`, or the one that `chance` picks."""
        first, last = self.rows_of("future_years")
        if chance != NOT_GIVEN:
            first = last = min(last, first + int(chance * (last + 1 - first)))
        self.load(self.row_of(year), first, last if year >= self.table_year else -1)

    @step("november")
    def live(self) -> None:
        """A whole year, once the procedure has had its say."""
        self.open_year()
        self.live_season()
        self.close_year()

    def open_year(self) -> None:
        self.deviation = next_deviation(
            self.deviation, self.recruitment_correlation, self.recruitment_noise
        )
        if self.varies_by_year:
            self.load_year(self.year, self.year_chance if self.future == "resampled" else NOT_GIVEN)
        self.regime_before = self.regime_now
        if len(self.regime_years) > 0:
            self.regime_now = self.regime_in(self.year)
        if len(self.regime_duration) > 0:
            self.regime_now = self.regime_after(self.regime_chance)
        self.take_given_numbers(self.year)
        self.numbers[0], self.year_f, self.interim_quota = 0.0, 0.0, NOT_GIVEN
        self.year_landings[:], self.year_discards[:] = 0.0, 0.0
        self.open_season(0)

    def open_season(self, season: int) -> None:
        self.next_season = season + 1
        unfished = np.zeros(self.ages)
        if season + 1 == self.recruit_season:
            self.recruit(self.parents(season, unfished))
        if self._watched and len(self.season_starts) > 0:
            self.show_season(season, self.numbers, unfished)

    def live_season(self) -> None:
        season = int(self.next_season) - 1 if len(self.season_starts) > 0 else 0
        if season < 0:
            raise MseError("a stock with seasons needs a calendar whose first_month is january")
        if season + 1 == self.tac_season:
            self.open_quota_year()
        by_fleet = self.fish(season)
        pressure = of_all(by_fleet)
        if self.is_fished_before_recruiting(season):
            self.recruit(self.parents(season, pressure))
        if season == 0:
            self.year_biomass = self.numbers @ self.january_weight()
        if season == self.spawning_moment()[0]:
            self.year_spawners = self.spawners(season, pressure)
        if self._watched:
            self.show_season(season, self.numbers, pressure)
        self.remove_the_dead(season, by_fleet)
        self.share_left -= self.season_share(season)
        if self.seasons > 1 and season + 1 < self.seasons:
            self.open_season(season + 1)

    def close_year(self) -> None:
        if self.reference_points == "yearly":
            self.msy_point[:] = self.most_yield(int(self.regime_now))
        if not self.f_is_effort or self.f_is_given():
            self.year_f = self.overall_f(self.year_f_at_age)
            self.year_f_at_age[:] = 0.0
        self.record(self.survey_noise)
        oldest = self.numbers[-1] if self.plus_group else 0.0
        self.numbers[:], self.spawned[:] = np.roll(self.numbers, 1), np.roll(self.spawned, 1)
        self.numbers[-1] += oldest
        self.spawned[0] = self.year_spawners
        self.years_lived += 1
        self.next_season = 0

    def f_is_given(self) -> bool:
        years = len(self.f_by_year) // self.fleet_cells
        return years > 0 and 0 <= self.row_of(self.year) < years

    def fish(self, season: int) -> Array:
        """Each fleet's pressure: from the past if it is known, and otherwise from advice."""
        pressure = np.zeros((self.fleet_count, self.ages))
        if self.f_is_given():
            year = np.reshape(self.f_by_year, (-1, self.fleet_cells))[self.row_of(self.year)]
            f = self.of_fleets(year, season) * self.season_length(season)
            pressure[:] = pressure_of(self.fishing, f)
            self.year_f_at_age[:] += of_all(f)
            return pressure
        efforts, allowed = self.efforts_in(season)
        pressure[:] = self.pressure_from(season, efforts) * allowed
        self.year_f += efforts[0]
        if not self.f_is_effort:
            f = pressure
            if self.fishing == "pulse":
                f = efforts[:, None] * self.of_fleets(self.lethality, season)
            self.year_f_at_age[:] += self.once_arrived(of_all(f), season)
        return pressure

    def efforts_in(self, season: int) -> tuple[Array, Array]:
        """As `follow_advice` gives them."""
        past_error = lognormal(self.past_f_sd, self.implementation_noise, self.unbiased)
        efforts, allowed = np.zeros(self.fleet_count), np.ones(self.ages)
        if len(self.past_f) > 0 and self.years_lived < len(self.past_f):
            efforts[:] = self.effort_at(past_error * self.past_f[int(self.years_lived)], season)
        else:
            quotas = self.quotas(self.tac)
            if self.f == inf and max(quotas) == inf:
                quotas[:] = self.quotas(self.tac_without_advice(season, past_error))
            sd = self.implementation_sd if self.year >= self.managed_from else 0.0
            error = lognormal(sd, self.implementation_noise, self.unbiased)
            efforts[:], allowed[:] = self.follow_advice(season, quotas, error)
        return efforts, allowed

    def tac_without_advice(self, season: int, error: float) -> float:
        """What `interim_f` would take in the year from the fish that are there on 1 January."""
        if self.interim_f == 0 or (season > 0 and self.interim_quota == NOT_GIVEN):
            raise MseError(
                "the stock has neither a TAC nor an F. A procedure must advise one each year, for "
                "every fleet. What is fished before its first decision needs past_f, interim_f, "
                "or a history of advice"
            )
        if season == 0:
            year = self.year_at(error * self.interim_f)
            self.interim_quota = self.numbers @ self.tonnes_killed(year, self.covered_weight())
        return self.interim_quota

    def remove_the_dead(self, season: int, by_fleet: Array) -> None:
        m, pressure = self.of_season(self.m, season), of_all(by_fleet)
        shares = killed_per_pressure(self.fishing, m, pressure, self.pulse_time)
        killed = self.numbers * shares * by_fleet
        landed = np.sum(killed * self.of_fleets(self.landed_weight, season), axis=1)
        self.year_landings[:] += landed
        self.taken[:] += landed
        if len(self.discard_share) > 0:
            discarded = np.sum(killed * self.of_fleets(self.discarded_weight, season), axis=1)
            self.year_discards[:] += discarded
            self.taken[:] += discarded if self.tac_covers == "catch" else 0.0
        if self._watched:
            self.show_killed(season, killed)
        self.numbers[:] *= survival(self.fishing, m, pressure)

    def record(self, survey_noise: float) -> None:
        if self._watched:
            self.show_schedules()
        self.recruits, self.biomass = self.year_recruits, self.year_biomass
        self.spawning_biomass = self.year_spawners
        self.depletion = self.year_spawners / self.unfished_spawners
        self.fishing_mortality = self.year_f
        self.catch = sum(self.year_landings) + sum(self.year_discards)
        if len(self.discard_share) > 0:
            self.landings, self.discards = sum(self.year_landings), sum(self.year_discards)
        if self.fleet_count > 1:
            for fleet, name in enumerate(self.fleet_names):
                setattr(
                    self, f"{name}_catch", self.year_landings[fleet] + self.year_discards[fleet]
                )
        if self.regimes > 1:
            self.regime = self.regime_now + 1
        error = lognormal(self.survey_sd, survey_noise, self.unbiased)
        self.survey = self.survey_bias * self.biomass * error
        self.msy, self.spawning_biomass_msy = self.msy_point[0], self.msy_point[1]
        self.biomass_msy, self.f_msy = self.msy_point[2], self.msy_point[3]

    def caution(self, advised: Collection[str]) -> str:
        last = max(
            (self.years_of(each).stop - 1 for each in BY_YEAR if self.years_of(each)), default=inf
        )
        if last >= self.managed_from or self.future_years or self.numbers_by_year:
            return ""
        return (
            f"Warning: {self.name}'s table by year ends in {last}, so every managed year has the "
            "table at age. To carry its last years forward, set future_years = [first, last]."
        )

    def statistics(self) -> tuple[Statistic, ...]:
        from operating_models.general.statistics import stock_statistics

        return stock_statistics(self)

    def values_in_tables(self, tables: Sequence[Any], given: Mapping[str, Any]) -> dict[str, Any]:
        from operating_models.general.tables import values_in_tables

        return values_in_tables(self, tables, given)

    def validate_in(self, trial: Trial) -> Iterator[str]:
        check_decisions(self, trial)
        yield from doubts(self, trial)
        check_lead_in(self, trial)
        if min(self.recruitment_residuals, default=0) > 0:
            yield f"{self.name}.recruitment_residuals are all over 0. If they are ratios, log them."

    def validate(self) -> None:
        super().validate()
        name = self.name
        for parameter in ("numbers_at_start", "numbers_sd"):
            if len(getattr(self, parameter)) not in (0, self.ages):
                raise MseError(f"{name}.{parameter} needs one value for each age")
        numbers = self.years_in("numbers_by_year", self.ages)
        if numbers and self.numbers_at_start:
            raise MseError(f"give {name} numbers_at_start or numbers by year, not both")
        if self.numbers_sd and not (numbers or self.numbers_at_start):
            raise MseError(f"{name}.numbers_sd needs numbers_at_start, or numbers by year")
        fished = self.years_in("f_by_year", self.fleet_cells)
        if fished and self.past_f:
            raise MseError(f"give {name} past_f or F at age by year, not both")
        for what, years, latest in (("F", fished, -1), ("numbers", numbers, 0)):
            if years and self.managed_from and years[-1] > self.managed_from + latest:
                raise MseError(
                    f"{name} is given {what} up to {years[-1]}, which would undo the advice; "
                    f"end that column in {self.managed_from + latest}, or raise first_year"
                )
