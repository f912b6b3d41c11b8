"""The four linked colonies of Robinson and Plaganyi 2008, whose equation numbers these are.

Its authors call the fit unsatisfactory, and the model not yet fit to assess risk to penguins.
"""

from math import exp, log, sqrt
from statistics import median
from typing import Any

from mse import Model, MseError, assumed, derived, normal, output, published, reads, step
from operating_models.colonies.colony import Colony
from operating_models.colonies.prey import WEST_OF_AGULHAS
from operating_models.colonies.records import (
    FOUR_COLONY_PAPER,
    estimates,
    historical_counts,
    reference_values,
)

ISLANDS = ("robben", "dassen", "dyer", "boulders")
TABLE_1 = f"{FOUR_COLONY_PAPER}, Table 1"
PUBLISHED = estimates("four_colony_estimates")
MEDIAN_PREY = median(reference_values(WEST_OF_AGULHAS.biomass())) / WEST_OF_AGULHAS.largest_biomass


def fledging_factor(prey: float, steepness: float) -> float:
    """The Beverton-Holt curve of eqs 33 and 35: `steepness` at a fifth of peak prey, 1 at the peak.

    It goes no higher, since the most chicks ever observed is the model's maximum.
    """
    prey = min(max(prey, 1e-12), 1.0)
    return 4 * steepness * prey / (1 - steepness + (5 * steepness - 1) * prey)


class LinkedColony(Colony):
    """A colony whose breeding follows its prey, and whose one-year-olds may come or go.

    Adult mortality is M exp(mortality_intercept + mortality_slope * recruit index + noise). Stage I
    of the paper has none of the three terms, stage II the noise, and stage III the line.
    """

    numbers_at_start: tuple[float, ...] = assumed(
        (0.0, 0.0, 0.0, 0.0, 0.0), "females", "by age from 1, on 1 April of numbers_year"
    )
    survival: float = published(PUBLISHED["survival"], "proportion", TABLE_1, low=0.01, high=1)
    juvenile_survival: float = published(
        PUBLISHED["juvenile_survival"], "proportion", TABLE_1, low=0, high=1
    )
    mortality_sd: float = assumed(0.0, "log scale", "constant survival", low=0, high=1.5)
    mortality_intercept: float = assumed(0.0, "log scale", "constant survival", low=-5, high=3)
    mortality_slope: float = assumed(0.0, "log scale", "constant survival", low=-10, high=3)

    most_chicks: float = published(1.0, "chicks per pair", TABLE_1, low=0)
    steepness: float = published(
        1.0, "proportion", f"{FOUR_COLONY_PAPER}: constant at Dyer and Boulders", low=0.2, high=1
    )
    maturity: tuple[float, ...] = published(
        (0.0, 0.0, 1.0, 1.0, 1.0), "proportion", TABLE_1, low=0, high=1
    )
    ample_prey: float = derived(MEDIAN_PREY, "proportion", "the median of 1985-2006", low=1e-6)
    breeding_without_prey: float = assumed(
        1.0, "proportion", "mature birds that breed after a year with no prey", low=0, high=1
    )
    maturity_without_prey: float = published(
        1.0, "ratio", f"{TABLE_1}: maturity does not follow prey", low=0, high=1
    )

    arrivals = reads("birds", "{name}_arrivals")
    fledged = output("chicks per pair", season="start")
    next_yearlings = output("birds", record=False)

    mortality_noise = normal()

    def survival_rate(self) -> float:
        """Eqs 19-20. The line stops at the largest recruitment that it was fitted to."""
        line = self.mortality_intercept + self.mortality_slope * min(self.recruit_index[-1], 1.0)
        residual = line + self.mortality_sd * self.mortality_noise
        return max(exp(log(self.survival) * exp(residual)), 1e-12)

    def settle(self, survival: float) -> None:
        self.numbers[0] += self.arrivals[-1]

    def breeders(self) -> float:
        """Eqs 6 and 9, with Figures B1-B2: both shares fall in a line below the median prey."""
        shortage = max(0.0, 1 - self.biomass_index[-2] / self.ample_prey)
        maturing = 1 - shortage * (1 - self.maturity_without_prey)
        breeding = 1 - shortage * (1 - self.breeding_without_prey)
        oldest = len(self.maturity) - 1
        young = sum(self.maturity[age] * self.numbers[age] for age in range(len(self.maturity) - 1))
        return breeding * (maturing * young + self.maturity[oldest] * self.numbers[oldest])

    def young_per_pair(self, room: float) -> float:
        """Eqs 1, 7 and 8: fledged chicks, then three quarters of a year of juvenile survival."""
        self.fledged = self.most_chicks * fledging_factor(self.biomass_index[-1], self.steepness)
        half_year = sqrt(self.juvenile_survival * room)
        return self.fledged * half_year * sqrt(half_year)

    def yearling_handicap(self, survival: float, room: float) -> float:
        """Eqs 2 and 10: the first quarter of the second year is at the juvenile rate."""
        return sqrt(sqrt(self.juvenile_survival * room / survival))

    def live(self) -> None:
        super().live()
        self.next_yearlings = self.numbers[0]

    def validate(self) -> None:
        super().validate()
        if len(self.maturity) != len(self.numbers_at_start):
            raise MseError(
                f"{self.name}.maturity has {len(self.maturity)} ages but numbers_at_start has "
                f"{len(self.numbers_at_start)}; give both for the same ages"
            )


class Movement(Model):
    """Females leave Dyer Island for the other three colonies as they turn one (eqs 14-17).

    The printed equations move birds between ages 2 and 3, but the paper's text says that only
    one-year-olds move, and its fit to Dyer's few juvenile moulters needs that. Dyer's own
    arrivals are negative, so the four add up to nothing.
    """

    emigration: float = published(PUBLISHED["emigration"], "proportion", TABLE_1, low=0, high=1)
    boulders_share: float = published(
        PUBLISHED["boulders_share"], "proportion", f"{TABLE_1}, of emigrants", low=0, high=1
    )
    robben_share: float = published(
        PUBLISHED["robben_share"], "proportion", f"{TABLE_1}, of the rest", low=0, high=1
    )

    dyer_next_yearlings = reads("birds")

    dyer = output("birds", "dyer_arrivals")
    boulders = output("birds", "boulders_arrivals")
    robben = output("birds", "robben_arrivals")
    dassen = output("birds", "dassen_arrivals")

    def start(self) -> None:
        self.share_out(0.0)

    @step("november")
    def move(self) -> None:
        self.share_out(self.emigration * self.dyer_next_yearlings[-1])

    def share_out(self, emigrants: float) -> None:
        westward = (1 - self.boulders_share) * emigrants
        self.dyer = -emigrants
        self.boulders = self.boulders_share * emigrants
        self.robben = self.robben_share * westward
        self.dassen = (1 - self.robben_share) * westward


def published_values() -> dict[str, Any]:
    """What Table 1 gives of each colony, by parameter path, without stage II's noise."""
    values: dict[str, Any] = {}
    for island in ISLANDS:
        most_pairs = max(historical_counts()[f"{island}_pairs"].values())
        values[f"{island}.capacity"] = assumed(
            PUBLISHED[f"{island}.capacity_factor"] * most_pairs,
            "females",
            f"the K factor of {TABLE_1}, taken to multiply the largest nest count",
        )
        values[f"{island}.most_chicks"] = published(PUBLISHED[f"{island}.most_chicks"], "", TABLE_1)
    spills = f"{TABLE_1}: 2,500 and 1,000 females, half from each island"
    for island in ("robben", "dassen"):
        values[f"{island}.steepness"] = published(PUBLISHED[f"{island}.steepness"], "", TABLE_1)
        values[f"{island}.spill_deaths"] = derived((1250.0, 500.0), "females", spills)
        values[f"{island}.spill_chick_loss"] = published(0.5, "proportion", TABLE_1)
    return values
