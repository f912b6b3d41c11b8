"""Food in two zones, and fishing in the nearer (Cecchini 2012, section 5.6.5, Tables B.18-B.21)."""

from collections.abc import Collection

from mse import MseError, assumed, derived, memory, output, published, reads, uniform
from operating_models.pressures.chance import chance_below, normal_between
from operating_models.pressures.record import ZONE_1, ZONE_2, landmarks
from operating_models.pressures.survival import APPENDIX, Survival, effect, multiplier, switch

_RECORD = "1987-2009 surveys scaled to Cecchini 2012, Table 7.14"
_LEAST, _MEDIAN, _GREATEST = landmarks(ZONE_2)
_THREE_SD = 0.99865


def _statistic(value: float, unit: str) -> float:
    return derived(float(value), unit, _RECORD, low=1)


def rise(value: float, start: float, end: float) -> float:
    """How far `value` has come from `start` to `end`, from 0 to 1."""
    return min(max((value - start) / (end - start), 0.0), 1.0)


class Food(Survival):
    """Zone 1 feeds eggs and chicks. Zone 2 feeds older birds and decides how many pairs breed.

    Each has an index from -1 (no food) through 0 (the median of the record) to 1.
    """

    food: bool = switch()
    food_on_adults: float = multiplier(0.8, "D.6")
    food_on_immatures: float = multiplier(0.7, "D.6")
    food_on_chicks: float = multiplier(0.5, "D.6")
    food_on_eggs: float = multiplier(0.5, "D.6")
    food_on_breeding: float = published(
        0.1, "change in the proportion breeding, at most", APPENDIX + "D.11", low=0, high=1
    )

    zone_1_median: float = _statistic(landmarks(ZONE_1)[1], "tonnes")
    zone_1_sd: float = _statistic(ZONE_1.std(ddof=1), "tonnes")
    zone_2_least: float = _statistic(_LEAST, "gigajoules")
    zone_2_median: float = _statistic(_MEDIAN, "gigajoules")
    zone_2_greatest: float = _statistic(_GREATEST, "gigajoules")
    zone_2_sd: float = _statistic(ZONE_2.std(ddof=1), "gigajoules")

    local_fishing: bool = switch()
    catch_season: tuple[float, ...] = assumed(
        tuple(1 / 6 if 4 <= month <= 9 else 0.0 for month in range(1, 13)),
        "share of the year's local catch, by month",
        "even from April to September; the monthly catches are unpublished",
        low=0,
        high=1,
    )

    zone_1_biomass = reads("tonnes", "zone_1_biomass")
    zone_2_energy = reads("gigajoules", "zone_2_energy")
    local_catch = reads("tonnes", "{name}_local_catch", absent=0.0)
    prey = output("proportion")

    biomass_chance = uniform(size=12)
    earlier_energy = memory(size=2)
    chance_of_least_biomass = memory()
    food_effects = memory(size=2)

    def validate(self) -> None:
        super().validate()
        self.require_months("catch_season")
        self.require_shares("catch_season")
        if self.zone_2_least >= self.zone_2_median:
            raise MseError(f"{self.name}.zone_2_least must be below {self.name}.zone_2_median")

    def caution(self, advised: Collection[str]) -> str:
        if "robben_closed" not in advised or not (self.food and self.local_fishing):
            return ""
        return (
            "The pressure model assumes that fish caught near the island are lost to chicks, so "
            "a closure cannot harm them. Whether real closures help is disputed."
        )

    def prepare_food(self) -> None:
        self.food_effects[0] = effect(self.egg_survival, self.food_on_eggs)
        self.food_effects[1] = effect(self.chick_survival, self.food_on_chicks)
        self.earlier_energy[0] = self.zone_2_median
        self.earlier_energy[1] = self.zone_2_median

    def zone_1_index(self, biomass: float) -> float:
        """Table 5.3: -1 at nothing, 0 at the median m, and 0.33, 0.67, 1 at m + 1, 2, 3 sd."""
        median, sd = self.zone_1_median, self.zone_1_sd
        return (
            rise(biomass, 0.0, median)
            - 1
            + 0.33 * rise(biomass, median, median + sd)
            + 0.34 * rise(biomass, median + sd, median + 2 * sd)
            + 0.33 * rise(biomass, median + 2 * sd, median + 3 * sd)
        )

    def zone_2_index(self, energy: float) -> float:
        """Table 5.4, for a year's energy or the mean of two: -1 at nothing, and -0.25, 0, 0.25, 1
        at m - 2 sd, the median m, m + 2 sd and m + 3 sd.

        In the record m - 2 sd is negative, so that point is held at the record's least value.
        """
        median, sd = self.zone_2_median, self.zone_2_sd
        lean = max(median - 2 * sd, self.zone_2_least)
        return (
            0.75 * rise(energy, 0.0, lean)
            + 0.25 * rise(energy, lean, median)
            - 1
            + 0.25 * rise(energy, median, median + 2 * sd)
            + 0.75 * rise(energy, median + 2 * sd, median + 3 * sd)
        )

    def take_stock(self) -> tuple[float, float, float]:
        """Note this year's food. Returns Zone 2's indices for adults, immatures and breeding.

        They follow this November and the last, this November alone, and the two before this.
        """
        now, last, before = self.zone_2_energy[-1], self.earlier_energy[0], self.earlier_energy[1]
        self.earlier_energy[0], self.earlier_energy[1] = now, last
        self.prey = now / self.zone_2_greatest
        mean, sd = self.zone_1_biomass[-1], self.zone_1_sd
        self.chance_of_least_biomass = chance_below(max(0.0, mean - 3 * sd), mean, sd)
        weight = 1.0 if self.food else 0.0
        return (
            weight * self.zone_2_index((now + last) / 2),
            weight * self.zone_2_index(now),
            weight * self.zone_2_index((last + before) / 2),
        )

    def hunger(self, month: int) -> float:
        """Minus Zone 1's index, for the biomass that the month's fishing leaves.

        The month's biomass is normal about the May value, within three sd and not negative.
        """
        biomass = normal_between(
            self.biomass_chance[month],
            self.zone_1_biomass[-1],
            self.zone_1_sd,
            self.chance_of_least_biomass,
            _THREE_SD,
        )
        catch = self.local_catch[-1] * self.catch_season[month] if self.local_fishing else 0.0
        return -self.zone_1_index(biomass - catch) if self.food else 0.0
