"""The Robben and Dassen Island colonies of MCM/2010/SWG-PEL/35.

The paper's equations were not available to us. These follow its prose and the four-colony paper,
so their form is assumed; the values are the paper's.
"""

from collections.abc import Collection
from math import exp
from typing import Any

from mse import assumed, derived, normal, published
from operating_models.colonies.colony import Colony
from operating_models.colonies.records import MCM_2010, estimates

ISLANDS = ("robben", "dassen")
RELATIONSHIPS = ("survival_intercept", "survival_slope", "success_intercept", "success_slope")
TABLE_1 = f"{MCM_2010}, Table 1"
NOT_HALVED = "not halved, which fits the counts and Table 1 better"


def logistic(x: float) -> float:
    return 1 / (1 + exp(-x))


class LogisticColony(Colony):
    """Survival and reproductive success are logistic in the prey index B, with random effects.

        S       = largest_survival * logistic(survival_intercept + survival_slope * B + noise)
        success = logistic(success_intercept + success_slope * B + noise)
        N_1'    = female_share * most_chicks * success * (1 - adults / capacity) * breeders

    Only the plus group breeds, so the length of `numbers_at_start` is the age of first breeding.
    """

    largest_survival: float = published(0.96, "proportion", MCM_2010, low=0.01, high=1)
    survival_intercept: float = assumed(0.0, "logit", "", low=-20, high=20)
    survival_slope: float = assumed(0.0, "logit per unit of prey", "")
    survival_sd: float = published(1.5, "logit", f"{MCM_2010}, Appendix B", low=0, high=10)

    most_chicks: float = published(1.3717, "chicks per pair", MCM_2010, low=0)
    female_share: float = assumed(1.0, source=NOT_HALVED)
    success_intercept: float = assumed(0.0, "logit", "", low=-20, high=20)
    success_slope: float = assumed(0.0, "logit per unit of prey", "")
    success_sd: float = published(1.5, "logit", f"{MCM_2010}, Appendix B", low=0, high=10)
    success_follows: str = published(
        "biomass", "", f"{MCM_2010}, Appendix B", choices=("biomass", "recruits")
    )

    spill_chick_loss: float = published(0.2, "proportion", MCM_2010)

    survival_noise = normal()
    success_noise = normal()

    def caution_on_draws(self, drawn: Collection[str]) -> str:
        """A fit states its `female_share`, except those of release 0.1.0, whose default was 0.5."""
        stated = "female_share" in drawn or self.parameters()["female_share"].source != NOT_HALVED
        if stated or "numbers_at_start" not in drawn:
            return ""
        return (
            f"The draws for {self.name} do not say whether chicks are halved, and are run as not. "
            f"If release 0.1.0 fitted them, that doubles the young: set {self.name}.female_share "
            "to 0.5, or fit again. Otherwise set it to 1."
        )

    def survival_rate(self) -> float:
        expected = self.survival_intercept + self.survival_slope * self.biomass_index[-1]
        return self.largest_survival * logistic(expected + self.survival_sd * self.survival_noise)

    def breeders(self) -> float:
        return self.numbers[len(self.numbers_at_start) - 1]

    def young_per_pair(self, room: float) -> float:
        if self.success_follows == "biomass":
            prey = self.biomass_index[-1]
        else:
            prey = self.recruit_index[-1]
        expected = self.success_intercept + self.success_slope * prey
        return self.most_chicks * logistic(expected + self.success_sd * self.success_noise) * room


def table_1(column: str = "base") -> dict[str, Any]:
    """The relationships of the `base` or `no_relationship` model, by parameter path."""
    values = estimates("two_colony_estimates", column)
    paths = [f"{island}.{name}" for island in ISLANDS for name in RELATIONSHIPS]
    return {path: published(values.get(path, 0.0), "", TABLE_1) for path in paths}


def published_values() -> dict[str, Any]:
    """All that the paper gives of each island in its base case, by parameter path."""
    spills = f"{MCM_2010}: 2,500 and 1,000 females, 40% from Robben and 60% from Dassen"
    return table_1() | {
        "robben.capacity": published(24_436.0, "females", MCM_2010),
        "dassen.capacity": published(186_400.0, "females", MCM_2010),
        "robben.moult_coverage": published(0.9, "ratio", MCM_2010),
        "robben.spill_deaths": derived((1000.0, 400.0), "females", spills),
        "dassen.spill_deaths": derived((1500.0, 600.0), "females", spills),
    }
