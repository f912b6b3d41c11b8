"""Who breeds and when (Cecchini 2012, sections 5.5.1-5.5.3 and 5.6.6, Tables B.7-B.10, B.17)."""

from typing import TypeVar

from numpy.typing import NDArray

from mse import MseError, memory, published, uniform
from operating_models.pressures.chance import truncated_normal
from operating_models.pressures.survival import APPENDIX, Survival, season, switch

Value = TypeVar("Value")

_SOURCE = APPENDIX + "D.2"
_AGES = "at ages 2, 3 and 4"
_OUTCOMES = "after a lost clutch, a lost brood and a fledged brood"


def _proportion(value: Value, unit: str, source: str = _SOURCE) -> Value:
    return published(value, unit, source, low=0, high=1)


class Breeding(Survival):
    """Maturity, the proportion of pairs that breed and the chances of relaying, drawn yearly."""

    maturity: tuple[float, ...] = _proportion((0.05, 0.33, 0.74), f"proportion {_AGES}")
    maturity_sd: tuple[float, ...] = _proportion((0.05, 0.03, 0.065), _AGES)
    maturity_range: tuple[float, ...] = _proportion((0.05, 0.3, 0.065), f"either way, {_AGES}")

    breeding_proportion: float = _proportion(0.834, "proportion of mature pairs")
    breeding_proportion_sd: float = _proportion(0.05, "proportion", APPENDIX + "B.7")
    breeding_proportion_fall: float = _proportion(0.15, "at most", APPENDIX + "B.7")
    rehabilitated_breeding_proportion: float = _proportion(0.2, "proportion", APPENDIX + "B.7")

    first_clutches: tuple[float, ...] = season("first_clutches", "share of pairs by month", "D.8")
    two_egg_share: tuple[float, ...] = _proportion(
        (0.81, 0.92), "proportion of clutches, least and most", APPENDIX + "B.8"
    )
    relaying: tuple[float, ...] = _proportion((0.305, 0.218, 0.218), f"probability {_OUTCOMES}")
    relaying_sd: tuple[float, ...] = _proportion((0.101, 0.153, 0.114), _OUTCOMES)
    last_relaying_month: int = published(
        8, "last month with new eggs in the nest", APPENDIX + "B.8, section 5.5.3", low=0, high=12
    )

    density: bool = switch()
    allee_threshold: float = published(200.0, "adults", APPENDIX + "D.7", low=0)
    low_threshold: float = published(1500.0, "adults", APPENDIX + "D.7", low=0)
    carrying_capacity: float = published(3e6, "adults", APPENDIX + "D.7", low=0)
    allee_loss: float = _proportion(0.1, "off the proportion breeding", APPENDIX + "B.17")
    low_density_gain: float = _proportion(0.2, "on the proportion breeding", APPENDIX + "B.17")
    crowding_loss: float = _proportion(0.6, "off the proportion breeding", APPENDIX + "B.7")

    maturity_chance = uniform(size=3)
    relaying_chance = uniform(size=3)
    breeding_chance = uniform()
    clutch_chance = uniform(size=12)
    mature = memory(size=3)
    relays = memory(size=3)
    breeds = memory()

    def validate(self) -> None:
        super().validate()
        self.require_length(3, _AGES, "maturity", "maturity_sd", "maturity_range")
        self.require_length(3, _OUTCOMES, "relaying", "relaying_sd")
        self.require_length(2, "the least and the most", "two_egg_share")
        self.require_months("first_clutches")
        self.require_shares("first_clutches")
        if not self.allee_threshold <= self.low_threshold <= self.carrying_capacity:
            raise MseError(
                f"{self.name}.allee_threshold, low_threshold and carrying_capacity must rise in "
                f"that order, not {self.allee_threshold:g}, {self.low_threshold:g} and "
                f"{self.carrying_capacity:g}"
            )

    def draw_breeding(self, adults: float, food_shift: float) -> None:
        """Set this year's values, given the adults on 1 January."""
        for age in range(3):
            mean, reach = self.maturity[age], self.maturity_range[age]
            low, high = max(0.0, mean - reach), min(1.0, mean + reach)
            chance, sd = self.maturity_chance[age], self.maturity_sd[age]
            self.mature[age] = truncated_normal(chance, mean, sd, low, high)
        for outcome in range(3):
            mean, sd = self.relaying[outcome], self.relaying_sd[outcome]
            low, high = max(0.0, mean - 3 * sd), min(1.0, mean + 3 * sd)
            chance = self.relaying_chance[outcome]
            self.relays[outcome] = truncated_normal(chance, mean, sd, low, high)
        self.breeds = self.proportion_breeding(adults, food_shift)

    def proportion_breeding(self, adults: float, food_shift: float) -> float:
        """Food and low numbers move the mean but not the limits. Crowding acts after the draw."""
        usual, sd = self.breeding_proportion, self.breeding_proportion_sd
        mean = usual + food_shift
        if self.density and adults < self.low_threshold:
            mean += self.low_density_gain if adults >= self.allee_threshold else -self.allee_loss
        low = max(0.0, usual - self.breeding_proportion_fall)
        drawn = truncated_normal(self.breeding_chance, mean, sd, low, 1.0)
        crowded = self.density and adults > self.carrying_capacity
        return max(0.0, drawn - self.crowding_loss) if crowded else drawn

    def pairs_among(self, birds: NDArray, proportion: float) -> float:
        """Eqs 5.14 and 5.15, for birds aged 1 to 5 and over."""
        mature = birds[4] + sum(self.mature[age] * birds[age + 1] for age in range(3))
        return mature / 2 * proportion

    def two_egg_clutches(self, month: int) -> float:
        """The share of the month's clutches that have two eggs; the rest have one."""
        least, most = self.two_egg_share[0], self.two_egg_share[1]
        return least + (most - least) * self.clutch_chance[month]
