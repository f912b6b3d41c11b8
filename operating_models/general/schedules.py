"""What a stock's fish are like at each age, in each season, to each fleet and in each year.

A list is flat, in the order [year][season][fleet][age]. One without years may leave out its leading
dimensions, and then repeats. `load` copies one year's values to memory, where the rest of the
stock reads them.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from mse import Model, MseError, assumed, memory
from operating_models.general.mortality import Array, row_in

List = tuple[float, ...]

OF_THE_FISH = (
    "natural_mortality",
    "weight",
    "maturity",
    "fecundity",
    "m_before_spawning",
    "f_before_spawning",
)
OF_A_FLEET = ("selectivity", "catch_weight", "discard_share", "discard_weight")
BY_YEAR = (*OF_THE_FISH, *OF_A_FLEET)
SPANS = ("future_years", "reference_years", "unfished_years")


def season_at(starts: Sequence[float], time: float) -> tuple[int, float]:
    """The season that holds a share of the year, and the share of that season that has gone.

    `starts` are the months in which the seasons start.
    """
    season, start, end = 0, 0.0, 1.0
    for each in range(1, len(starts)):
        boundary = (starts[each] - 1) / 12
        if boundary <= time:
            season, start = each, boundary
        else:
            end = min(end, boundary)
    return season, (time - start) / (end - start)


class Schedules(Model):
    """The tables of a stock, and their values in the year that is loaded."""

    age: List = assumed((), "years", "fish recruit at the first", low=0)
    season_starts: List = assumed((), "month", "none: the year is one season", low=1, high=12)
    fleets: str = assumed("", "", "their names, with commas between; none: one fleet")

    natural_mortality: List = assumed((), "per year", low=0, high=20)
    weight: List = assumed((), "tonnes", "of one fish", low=0)
    maturity: List = assumed((), "proportion", low=0, high=1)
    fecundity: List = assumed((), "", "of one fish; none: weight x maturity", low=0)
    m_before_spawning: List = assumed((), "proportion", "none: spawning_time", low=0, high=1)
    f_before_spawning: List = assumed((), "proportion", "none: spawning_time", low=0, high=1)
    selectivity: List = assumed((), "proportion", low=0)
    catch_weight: List = assumed((), "tonnes", "of one landed fish; none: weight", low=0)
    discard_share: List = assumed((), "proportion", "of the fish caught", low=0, high=1)
    discard_weight: List = assumed((), "tonnes", "of one fish; none: catch_weight", low=0)

    table_year: int = assumed(0, "year", "the first of the lists by year")
    natural_mortality_by_year: List = assumed((), "per year", low=0, high=20)
    weight_by_year: List = assumed((), "tonnes", low=0)
    maturity_by_year: List = assumed((), "proportion", low=0, high=1)
    fecundity_by_year: List = assumed((), low=0)
    m_before_spawning_by_year: List = assumed((), "proportion", low=0, high=1)
    f_before_spawning_by_year: List = assumed((), "proportion", low=0, high=1)
    selectivity_by_year: List = assumed((), "proportion", low=0)
    catch_weight_by_year: List = assumed((), "tonnes", low=0)
    discard_share_by_year: List = assumed((), "proportion", low=0, high=1)
    discard_weight_by_year: List = assumed((), "tonnes", low=0)

    future: str = assumed("mean", "", "of future_years", choices=("mean", "resampled"))
    future_years: List = assumed((), "year", "first and last; none: the table at age")
    reference_years: List = assumed((), "year", "of MSY; none: as the future")
    unfished_years: List = assumed((), "year", "of SSB0 and steepness; none: as MSY")

    mortality_multiplier: float = assumed(1.0, "ratio", "on M in every year", low=1e-3, high=100)
    discard_survival: float = assumed(0.0, "proportion", "every discard dies", low=0, high=1)
    spawning_time: float = assumed(0.0, "share of the year", "1 January", low=0, high=1)
    fishing: str = assumed("baranov", "", "all season, or at once", choices=("baranov", "pulse"))
    pulse_time: float = assumed(0.5, "share of the season", "its middle", low=0, high=1)

    m = memory(size="cells")  # over the whole season
    fish_weight = memory(size="cells")
    spawning_output = memory(size="age")
    m_before = memory(size="age")  # the shares of the spawning season's mortality
    f_before = memory(size="age")
    lethality = memory(size="fleet_cells")  # selectivity, less the discards that survive
    landed_weight = memory(size="fleet_cells")  # tonnes for each fish killed
    discarded_weight = memory(size="fleet_cells")

    @property
    def ages(self) -> int:
        return len(self.age)

    @property
    def seasons(self) -> int:
        return max(1, len(self.season_starts))

    @property
    def fleet_names(self) -> tuple[str, ...]:
        return tuple(self.fleets.replace(",", " ").split())

    @property
    def fleet_count(self) -> int:
        return max(1, len(self.fleet_names))

    @property
    def cells(self) -> int:
        return self.seasons * self.ages

    @property
    def season_cells(self) -> int:
        return self.fleet_count * self.ages

    @property
    def fleet_cells(self) -> int:
        return self.seasons * self.season_cells

    @property
    def varies_by_year(self) -> bool:
        return any(len(getattr(self, f"{name}_by_year")) > 0 for name in BY_YEAR)

    def of_season(self, values: Array, season: int) -> Array:
        """One season of a list by season and age."""
        return row_in(values.reshape(-1, self.ages), season)

    def of_fleets(self, values: Array, season: int) -> Array:
        """One season of a list by season, fleet and age, as a row for each fleet."""
        return row_in(values.reshape(-1, self.fleet_count, self.ages), season)

    def season_length(self, season: int) -> float:
        """As a share of the year."""
        if self.seasons == 1:
            return 1.0
        end = self.season_starts[season + 1] if season + 1 < self.seasons else 13.0
        return (end - self.season_starts[season]) / 12

    def spawning_moment(self) -> tuple[int, float]:
        """The season of spawning, and the share of it that has gone by then."""
        if self.seasons == 1:
            return 0, self.spawning_time
        return season_at(self.season_starts, self.spawning_time)

    def tabled(self, name: str, row: int, first: int, last: int) -> Array:
        """A list's values in one `row` of the table by year.

        Where the table lacks that row, they are the mean of the rows `first` to `last`, or, if
        there are none of those, the values at age.
        """
        size = self.fleet_cells if name in OF_A_FLEET else self.cells
        at_age, by_year = getattr(self, name), getattr(self, f"{name}_by_year")
        values = np.tile(np.array(at_age, dtype=float), size // len(at_age))
        if len(by_year) > 0:
            if 0 <= row < len(by_year) // size:
                first, last = row, row
            if first <= last:
                total = np.zeros(size)
                for each in range(first, last + 1):
                    total += np.reshape(by_year, (-1, size))[each]
                values[:] = total / (last + 1 - first)
        return values

    def rows_of(self, span: str) -> tuple[int, int]:
        """The first and last rows of one of `SPANS`. Each that is not given follows the last."""
        if span == "unfished_years" and len(self.unfished_years) > 0:
            return self.row_of(self.unfished_years[0]), self.row_of(self.unfished_years[1])
        if span != "future_years" and len(self.reference_years) > 0:
            return self.row_of(self.reference_years[0]), self.row_of(self.reference_years[1])
        if len(self.future_years) > 0:
            return self.row_of(self.future_years[0]), self.row_of(self.future_years[1])
        return 0, -1

    def row_of(self, year: float) -> int:
        return int(year) - self.table_year

    def load(self, row: int, first: int, last: int) -> None:
        """Make current the values that `tabled` gives."""
        lengths = np.repeat([self.season_length(each) for each in range(self.seasons)], self.ages)
        rates = self.mortality_multiplier * self.tabled("natural_mortality", row, first, last)
        self.m[:] = rates * lengths
        self.fish_weight[:] = self.tabled("weight", row, first, last)
        self.load_spawning(row, first, last)
        self.load_fleets(row, first, last)

    def load_spawning(self, row: int, first: int, last: int) -> None:
        season, gone = self.spawning_moment()
        if len(self.fecundity) > 0:
            output = self.tabled("fecundity", row, first, last)
        else:
            output = self.fish_weight * self.tabled("maturity", row, first, last)
        self.spawning_output[:] = self.of_season(output, season)
        self.m_before[:], self.f_before[:] = gone, gone
        if self.fishing == "pulse":
            self.f_before[:] = 1.0 if gone > self.pulse_time or gone == 1 else 0.0
        if len(self.m_before_spawning) > 0:
            self.m_before[:] = self.tabled("m_before_spawning", row, first, last)
        if len(self.f_before_spawning) > 0:
            self.f_before[:] = self.tabled("f_before_spawning", row, first, last)

    def load_fleets(self, row: int, first: int, last: int) -> None:
        selectivity = self.tabled("selectivity", row, first, last)
        if len(self.catch_weight) > 0:
            weight = self.tabled("catch_weight", row, first, last)
        else:
            weight = np.tile(self.fish_weight.reshape(-1, self.ages), self.fleet_count).ravel()
        self.lethality[:], self.landed_weight[:] = selectivity, weight
        if len(self.discard_share) > 0:
            discarded = self.tabled("discard_share", row, first, last)
            killed = 1 - discarded * self.discard_survival
            landed = (1 - discarded) / np.where(killed > 0, killed, 1.0)
            self.lethality[:], self.landed_weight[:] = selectivity * killed, landed * weight
            if len(self.discard_weight) > 0:
                weight = self.tabled("discard_weight", row, first, last)
            self.discarded_weight[:] = (1 - landed) * weight

    def years_used(self, span: str) -> str:
        """In words, the biology and selectivity that one of `SPANS` stands for."""
        first, last = (self.table_year + row for row in self.rows_of(span))
        if first > last:
            return "the table at age"
        return f"the year {first}" if first == last else f"the mean of {first}-{last}"

    def years_in(self, name: str, size: int) -> range:
        """The years of a list by year."""
        count, left = divmod(len(getattr(self, name)), size)
        if left:
            raise MseError(
                f"{self.name}.{name} has {count * size + left} values, which is not a whole "
                f"number of years of {size} each"
            )
        if count and self.table_year == 0:
            raise MseError(f"{self.name}.{name} needs table_year, the year that it starts in")
        return range(self.table_year, self.table_year + count)

    def years_of(self, name: str) -> range:
        """Those for which a list at age is also given by year."""
        size = self.fleet_cells if name in OF_A_FLEET else self.cells
        return self.years_in(f"{name}_by_year", size)

    def validate(self) -> None:
        self._check_dimensions()
        for parameter in BY_YEAR:
            self._check_list(parameter)
        name = self.name
        for span in SPANS:
            if getattr(self, span) and not self.varies_by_year:
                raise MseError(f"{name}.{span} needs a table by year to take those years from")
        if self.future == "resampled" and not self.future_years:
            raise MseError(f"{name}.future is resampled, so give future_years = [first, last]")
        for parameter in ("discard_weight", "discard_survival"):
            if getattr(self, parameter) and not self.discard_share:
                raise MseError(f"{name}.{parameter} needs discard_share")
        if (self.m_before_spawning or self.f_before_spawning) and self.seasons > 1:
            raise MseError(f"{name} has seasons, so give spawning_time, not shares before spawning")
        if self.fishing == "pulse" and max(self.selectivity + self.selectivity_by_year) > 1:
            raise MseError(f"{name}.selectivity must be at most 1 when fishing is a pulse")

    def _check_dimensions(self) -> None:
        name, ages, starts = self.name, self.ages, self.season_starts
        if ages < 2:
            raise MseError(f'{name} needs a table of two or more ages: table = "at_age.csv"')
        if self.age != tuple(range(int(self.age[0]), int(self.age[0]) + ages)):
            raise MseError(f"{name}.age must be whole years that rise by one, not {self.age}")
        if self.age[0] > ages:
            raise MseError(f"{name}.age starts at {self.age[0]:g}, so it needs as many ages")
        if starts and (starts[0] != 1 or any(b <= a or b % 1 for a, b in pairwise(starts))):
            raise MseError(f"{name}.season_starts must be months that rise from 1, as in [1, 7]")
        for fleet in self.fleet_names:
            taken = hasattr(type(self), f"{fleet}_tac") or hasattr(type(self), f"{fleet}_catch")
            if taken or not fleet.isidentifier() or self.fleet_names.count(fleet) > 1:
                raise MseError(
                    f"{name}.fleets: {fleet!r} cannot name a fleet; give each its own name, "
                    "of letters, digits and _"
                )
        for span in SPANS:
            years = getattr(self, span)
            if years and (len(years) != 2 or years[0] > years[1] or years[0] % 1 or years[1] % 1):
                raise MseError(f"{name}.{span} must be a first and a last year, not {list(years)}")

    def _check_list(self, parameter: str) -> None:
        path, ages, count = f"{self.name}.{parameter}", self.ages, len(getattr(self, parameter))
        sizes = [ages, self.cells]
        if parameter in OF_A_FLEET:
            sizes = [ages, self.season_cells, self.fleet_cells]
        years = self.years_of(parameter)
        needed = parameter in ("natural_mortality", "weight", "selectivity") or (
            parameter == "maturity" and not self.fecundity
        )
        if count not in sizes and (count or needed or years):
            whole = f" (or {sizes[-1]} with its seasons and fleets)" if sizes[-1] > ages else ""
            beside = ", as well as its values by year" if years and not count else ""
            raise MseError(
                f"{path} has {count} values for {ages} ages{whole}; "
                f"give it a column in the table at age{beside}"
            )
        for span in SPANS if years else ():
            if any(int(year) not in years for year in getattr(self, span)):
                raise MseError(
                    f"{self.name}.{span} must be within {years[0]}-{years[-1]}, "
                    f"the years that {parameter} is given for"
                )
