"""The yearly life cycle that the two-colony and four-colony models share.

Equation numbers are those of Robinson and Plaganyi 2008. Numbers at age are females on 1 April,
and a model year runs from one April to the next, so it is worked out in November, once that
year's prey is known. The series `adults` and `moult_count` are birds of both sexes in adult
plumage on 1 December.
"""

from collections.abc import Mapping
from math import exp, log

from mse import (
    Model,
    MseError,
    assumed,
    memory,
    normal,
    observation,
    output,
    published,
    reads,
    step,
    uniform,
)
from operating_models.colonies.records import BOTH_SEXES, historical_counts

APRIL_TO_MOULT = 2 / 3  # years


class Colony(Model):
    """An age-structured colony, whose subclasses say how its rates follow its prey.

    The last age is a plus group. Adults are the birds aged 2 and over.
    """

    numbers_year: int = assumed(2007, "year", "the first year that the trial simulates")
    numbers_at_start: tuple[float, ...] = assumed(
        (0.0, 0.0, 0.0, 0.0), "females", "by age from 1, on 1 April of numbers_year", low=0
    )
    adults_before: float = assumed(
        0.0, "birds", "at the moult before numbers_year; 0 takes those of its April", low=0
    )
    baseline_adults: float = assumed(0.0, "birds", "the mean of 1 April 1991-98", low=0)
    first_survival: float = assumed(
        0.0, "proportion", "adult survival in numbers_year; 0 leaves it to the model", low=0, high=1
    )
    capacity: float = assumed(1e9, "females", "adults at which no young survive", low=1)
    female_share: float = assumed(0.5, "proportion", "an even sex ratio of chicks", low=0, high=1)

    spill_years: tuple[int, ...] = published(
        (1994, 2000), "year", "the Apollo Sea and the Treasure"
    )
    spill_deaths: tuple[float, ...] = assumed(
        (0.0, 0.0), "females", "adults killed in each of spill_years", low=0
    )
    spill_chick_loss: float = assumed(0.0, "proportion", "young lost in a spill", low=0, high=1)
    spill_chance: float = assumed(0.0, "per year", "the papers project no spills", low=0, high=1)
    spill_adult_loss: float = assumed(
        0.0, "proportion", "adults killed by a spill that comes by chance", low=0, high=1
    )

    moult_coverage: float = assumed(0.9, "ratio", "moulters counted over those present", low=0)
    moult_sd: float = assumed(0.1, "log scale", "the least error that a fit allows", low=0)

    numbers = memory(size="numbers_at_start")

    biomass_index = reads("proportion", "prey_biomass_index")
    recruit_index = reads("proportion", "prey_recruit_index")
    breeding_factor = reads("ratio", "{name}_breeding_factor", absent=1.0)

    adults = output("birds")
    adults_next_april = output("birds")
    pairs = output("pairs", season="start")
    prey = output("proportion")
    adult_survival = output("proportion")
    juvenile_proportion = output("proportion", season="start")
    moult_count = observation("birds", season="start")

    count_error = normal()
    spill_luck = uniform(process="oil.spill")

    def survival_rate(self) -> float:
        """This year's adult survival, before oiling."""
        raise NotImplementedError

    def breeders(self) -> float:
        """The females that breed this year."""
        raise NotImplementedError

    def young_per_pair(self, room: float) -> float:
        """Chicks of both sexes that live to next April. `room` is 1 - adults / capacity."""
        raise NotImplementedError

    def yearling_handicap(self, survival: float, room: float) -> float:
        """The survival of one-year-olds over that of adults. It is paid before their moult."""
        return 1.0

    def settle(self, survival: float) -> None:
        """Complete the numbers on 1 April."""

    def adult_females(self) -> float:
        return sum(self.numbers[age] for age in range(1, len(self.numbers_at_start)))

    def room_for(self, adult_females: float) -> float:
        """1 - adults / capacity (eq. 7), held at 0 so that crowding cannot make young negative."""
        return max(0.0, 1 - adult_females / self.capacity)

    def start(self) -> None:
        if self.year + 1 != self.numbers_year:
            raise MseError(
                "the colony's numbers_year is not the first year that the trial simulates; give "
                "it numbers_at_start and numbers_year for that year, as mse fit does"
            )
        for age in range(len(self.numbers_at_start)):
            self.numbers[age] = self.numbers_at_start[age]
        if self.adult_females() == 0:
            raise MseError("the colony has no adults; give it numbers_at_start, by age from 1")
        self.adults = self.adults_before or BOTH_SEXES * self.adult_females()

    @step("november")
    def live(self) -> None:
        """Count the colony, then take it to next April (eqs 1-4)."""
        survival = self.survival_rate()
        if self.year == self.numbers_year and self.first_survival > 0:
            survival = self.first_survival
        self.settle(survival)

        adults = self.adult_females()
        room = self.room_for(adults)
        yearlings = self.numbers[0] * self.yearling_handicap(survival, room)
        self.prey = self.biomass_index[-1]
        self.adult_survival = survival
        self.pairs = self.breeders()
        self.count_moulters(adults, yearlings, survival)

        oiled, chick_loss = self.oiling(adults)
        spared = max(0.0, survival - oiled)
        young = self.pairs * self.young_per_pair(room) * self.breeding_factor[-1]
        oldest = len(self.numbers_at_start) - 1
        self.numbers[oldest] = (self.numbers[oldest] + self.numbers[oldest - 1]) * spared
        for age in range(len(self.numbers_at_start) - 2, 1, -1):
            self.numbers[age] = self.numbers[age - 1] * spared
        self.numbers[1] = yearlings * survival
        self.numbers[0] = self.female_share * young * (1 - chick_loss)
        self.adults_next_april = BOTH_SEXES * self.adult_females()

    def count_moulters(self, adults: float, yearlings: float, survival: float) -> None:
        """The moult of 1 December (eqs 10-12), and its count with lognormal error (eq. 24)."""
        self.adults = BOTH_SEXES * adults * exp(APRIL_TO_MOULT * log(survival))
        self.juvenile_proportion = yearlings / max(yearlings + adults, 1e-300)
        error = exp(self.moult_sd * self.count_error)
        self.moult_count = self.moult_coverage * self.adults * error

    def oiling(self, adults: float) -> tuple[float, float]:
        """The shares of adults and of young that oil kills this year.

        Deaths fall on each age in proportion to it: N' = N (S - deaths / adults), eq. 18.
        """
        deaths = 0.0
        for spill in range(len(self.spill_years)):
            if self.year == self.spill_years[spill]:
                deaths += self.spill_deaths[spill]
        oiled = deaths / max(adults, 1e-9)
        by_chance = self.spill_luck < self.spill_chance
        if by_chance:
            oiled += self.spill_adult_loss
        return oiled, self.spill_chick_loss if by_chance or deaths > 0 else 0.0

    def history(self) -> Mapping[str, Mapping[int, float]]:
        return {"moult_count": historical_counts().get(f"{self.name}_moult_count", {})}

    def validate(self) -> None:
        if len(self.numbers_at_start) < 3:
            raise MseError(f"{self.name}.numbers_at_start needs at least the ages 1, 2 and 3+")
        if len(self.spill_years) != len(self.spill_deaths):
            raise MseError(
                f"{self.name} has {len(self.spill_years)} spill_years but "
                f"{len(self.spill_deaths)} spill_deaths; give one number of deaths for each year"
            )
