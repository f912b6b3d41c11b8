"""The colony through one year, month by month (Cecchini 2012, sections 5.3-5.4, Tables B.1-B.6)."""

from math import exp, log

from numpy.typing import NDArray

from mse import MONTHS, assumed, memory, normal, observation, output, published, step
from operating_models.data import by_year
from operating_models.pressures import nests
from operating_models.pressures.food import Food
from operating_models.pressures.nests import CHICK_MONTHS, Nests
from operating_models.pressures.oiling import Oiling
from operating_models.pressures.predators import Predators
from operating_models.pressures.survival import APPENDIX, effect, logistic, logit
from operating_models.pressures.weather import Weather

AGES = 5
EGGS, CHICKS = 0, 1


class PressureColony(Oiling, Predators, Weather, Food, Nests):
    """Eggs, chicks, fledglings, and birds aged 1 to 5 and over that have or have not been oiled.

    As in the thesis, a year's food is its own May recruits and November spawners. So the colony
    lives its twelve months once November's biomass is known, each under the advice that stood
    then. Its series for a year hold the birds on the next 1 January. Adults are aged 2 and over.
    """

    name = "colony"

    initial_adults: float = published(3500.0, "birds", APPENDIX + "D.2", low=1)
    first_year: int = assumed(0, "year", "until this year the colony stays as it starts", low=0)
    rehabilitated_fledging: float = published(
        0.5, "times chick survival", APPENDIX + "B.2", low=0.001, high=1
    )
    adults_per_moulter: float = published(1.1, "ratio", "Cecchini 2012, section 4.6", low=0.001)
    count_sd: float = assumed(
        0.1, "log scale", "near the CVs of the counts in Robinson 2013, Table 2.2", low=0
    )

    adults = output("birds")
    rehabilitated_adults = output("birds")
    breeding_pairs = output("pairs", season="start")
    never_oiled_pairs = output("pairs", season="start")
    fledglings = output("birds")
    moult_count = observation("birds", "robben_moult_count", season="start")
    count_noise = normal()

    unoiled = memory(size=AGES)
    rehabilitated = memory(size=AGES)
    unoiled_nests = memory(size=nests.SIZE)
    rehabilitated_nests = memory(size=nests.SIZE)
    fledged = memory()
    young = memory()
    pairs = memory()
    adult_log_odds = memory()
    monthly_survival = memory()
    young_survival = memory()
    nest_log_odds = memory(size=2)
    monthly_handicap = memory()

    def start(self) -> None:
        """Eqs 4.3-4.7: the ages are those of a steady colony."""
        survival = self.adult_survival
        aged_two = self.initial_adults * (1 - survival)
        self.unoiled[0] = aged_two / survival
        self.unoiled[1] = aged_two
        self.unoiled[2] = aged_two * survival
        self.unoiled[3] = aged_two * survival**2
        self.unoiled[4] = self.initial_adults * survival**3
        self.monthly_handicap = exp(log(self.rehabilitated_fledging) / CHICK_MONTHS)
        self.prepare_predators()
        self.prepare_weather()
        self.prepare_food()
        self.adults = self.initial_adults
        self.moult_count = self.initial_adults / self.adults_per_moulter

    def history(self) -> dict[str, dict[int, float]]:
        return {"moult_count": by_year("robben_moult_counts", "adults")}

    @step(*MONTHS[:11])
    def note_advice(self) -> None:
        """December's advice may be for the next year, so that month repeats November's."""
        self.oiling_cut_by_month[self.month - 1] = self.oiling_cut
        self.oiling_cut_by_month[11] = self.oiling_cut
        self.predator_control_by_month[self.month - 1] = self.predator_control
        self.predator_control_by_month[11] = self.predator_control

    @step("november")
    def begin_year(self) -> None:
        """Draw what holds for the whole year."""
        adult_food, immature_food, breeding_food = self.take_stock()
        sharks = self.draw_predators()
        self.draw_breeding(self.total_adults(), self.food_on_breeding * breeding_food)
        adult = pressed(self.adult_survival, self.sharks_on_adults, sharks)
        adult -= effect(self.adult_survival, self.food_on_adults) * adult_food
        self.adult_log_odds = adult
        self.monthly_survival = over_a_month(adult)
        young = pressed(self.immature_survival, self.sharks_on_immatures, sharks)
        young -= effect(self.immature_survival, self.food_on_immatures) * immature_food
        self.young_survival = logistic(young)
        self.nest_log_odds[EGGS] = pressed(self.egg_survival, self.sharks_on_eggs, sharks)
        self.nest_log_odds[CHICKS] = pressed(self.chick_survival, self.sharks_on_chicks, sharks)
        self.never_oiled_pairs = self.unoiled_pairs()
        self.pairs = self.never_oiled_pairs + self.rehabilitated_pairs()
        self.fledged = 0.0

    @step("november", monthly=True)
    def live_month(self) -> None:
        if self.year < self.first_year:
            return
        month = self.month - 1
        spills = self.spills(month)
        egg_survival, chick_survival = self.nest_survival(month, spills)
        fledged = self.tend(
            self.unoiled_nests, month, self.unoiled_pairs(), egg_survival, chick_survival
        )
        fledged += self.tend(
            self.rehabilitated_nests,
            month,
            self.rehabilitated_pairs(),
            egg_survival,
            chick_survival * self.monthly_handicap,
        )
        self.fledged += fledged
        self.young = self.young * self.immatures_unoiled(spills) + fledged
        self.survive(spills)

    def nest_survival(self, month: int, spills: tuple[float, float]) -> tuple[float, float]:
        """Tables B.1 and B.2: the shares of eggs and of chicks that live through the month."""
        weather, hunger = self.weather_shifts(month), self.hunger(month)
        egg = logistic(self.log_odds(EGGS, month, weather[EGGS], hunger))
        fledging = logistic(self.log_odds(CHICKS, month, weather[CHICKS], hunger))
        chick = exp(log(fledging) / CHICK_MONTHS)

        pairs_in_all = max(self.total_adults() / 2, 1e-300)
        sitting = nests.clutches(self.unoiled_nests) + nests.clutches(self.rehabilitated_nests)
        rearing = nests.broods(self.unoiled_nests) + nests.broods(self.rehabilitated_nests)
        egg *= self.adults_unoiled(spills, min(1.0, sitting / pairs_in_all))
        chick *= self.adults_unoiled(spills, min(1.0, rearing / pairs_in_all))
        dry = self.unflooded(month)
        return egg * dry[EGGS], chick * dry[CHICKS]

    def log_odds(self, stage: int, month: int, weather: float, hunger: float) -> float:
        predators = self.land_predator_shift(month, stage)
        return self.nest_log_odds[stage] + predators + weather + hunger * self.food_effects[stage]

    def survive(self, spills: tuple[float, float]) -> None:
        """Eq. 5.1 and Table B.5. Only birds oiled for the first time are rehabilitated.

        They are a share of the deaths beyond those expected at the log odds that the oil lowers.
        """
        escaping_oil = self.adults_unoiled(spills, 1.0)
        expected = over_a_month(self.adult_log_odds - self.oil_shift(spills))
        saved = max(0.0, expected - self.monthly_survival * escaping_oil) * self.rehabilitated_share
        for age in range(AGES):
            cleaned = self.unoiled[age] * saved
            self.unoiled[age] *= self.monthly_survival * escaping_oil
            self.rehabilitated[age] *= self.monthly_survival * escaping_oil
            self.rehabilitated[age] += cleaned

    @step("november")
    def end_year(self) -> None:
        """Eqs 5.2-5.9.

        The thesis spreads a fledgling's survival over however many months of the year are left.
        Their product is the same for all, so it is applied once, here.
        """
        if self.year >= self.first_year:
            grow_older(self.unoiled, self.young * self.young_survival)
            grow_older(self.rehabilitated, 0.0)
        self.young = 0.0
        self.adults = self.total_adults()
        self.rehabilitated_adults = adults_among(self.rehabilitated)
        self.breeding_pairs = self.pairs
        self.fledglings = self.fledged
        error = exp(self.count_sd * self.count_noise)
        self.moult_count = self.adults / self.adults_per_moulter * error

    def total_adults(self) -> float:
        return adults_among(self.unoiled) + adults_among(self.rehabilitated)

    def unoiled_pairs(self) -> float:
        return self.pairs_among(self.unoiled, self.breeds)

    def rehabilitated_pairs(self) -> float:
        return self.pairs_among(self.rehabilitated, self.rehabilitated_breeding_proportion)


def pressed(survival: float, at_worst: float, index: float) -> float:
    """The log odds of survival under one pressure."""
    return logit(survival) + effect(survival, at_worst) * index


def over_a_month(yearly_log_odds: float) -> float:
    return exp(log(logistic(yearly_log_odds)) / 12)


def adults_among(birds: NDArray) -> float:
    return sum(birds[age] for age in range(1, AGES))


def grow_older(birds: NDArray, yearlings: float) -> None:
    birds[AGES - 1] += birds[AGES - 2]
    for age in range(AGES - 2, 0, -1):
        birds[age] = birds[age - 1]
    birds[0] = yearlings
