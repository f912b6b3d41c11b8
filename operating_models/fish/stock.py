"""An age-structured stock with a birthday on 1 November, fished in four pulses a year.

Fitting runs these same steps on arrays, which is why some of them call NumPy. Products of two
parameters are in brackets, so that they are worked out once for all replicates.
"""

from collections.abc import Collection, Mapping, Sequence
from math import exp, inf

import numpy as np

from mse import Model, MseError, assumed, memory, normal, output, reads, step

# Stands in for an empty stock when dividing: far less than one fish weighs, in tonnes.
NEXT_TO_NOTHING = 1e-30
# A cap on recruitment, over the largest year class on record. At this one, an unbroken run of
# capped year classes gives 20 million tonnes of sardine, four times the record.
CAP_OVER_RECORD = 1.8


def hockey_stick(spawning_biomass: float, plateau: float, hinge: float) -> float:
    """Median recruitment, a * min(1, SSB / b)."""
    return plateau * np.minimum(1.0, spawning_biomass / hinge)


def next_deviation(last: float, correlation: float, noise: float) -> float:
    """A standardised first-order autoregression, e' = rho * e + sqrt(1 - rho^2) * z."""
    return correlation * last + np.sqrt(1.0 - correlation**2) * noise


def about_mode(spread: float, error: float) -> float:
    """A lognormal multiplier whose mode is 1, and whose median is therefore exp(spread^2)."""
    return exp(spread * (error + spread))


def harvest_rate(removed: float, available: float) -> float:
    return removed / np.maximum(available, NEXT_TO_NOTHING)


def after_pulse(numbers: float, rate: float, survival: float) -> float:
    """Numbers a quarter on, N' = (N * s - C) * s, where s = exp(-M / 8) and C = rate * N * s."""
    return numbers * (1.0 - rate) * survival**2


class Stock(Model):
    """Recruits (age 0) and adults (ages 1 to a plus group), after Cunningham and Butterworth 2007.

    A species gives the parameters that have no value here. Lists run from age 1. Masses are
    tonnes, and mortalities are per year.

    The stock tells the fleet how much there will be at the next pulse, and gives up what the fleet
    then removes. Pulses fall in the middle of each quarter: December, March, June and September.
    """

    juvenile_mortality: float
    adult_mortality: float
    weight: tuple[float, ...]
    maturity: tuple[float, ...]
    selectivity: tuple[float, ...]
    recruit_weight: float  # of a recruit when caught
    median_recruitment: float  # the hockey stick's plateau
    hinge: float  # the spawning biomass below which recruitment falls
    recruitment_sd: float
    recruitment_correlation: float
    deviation_at_start: float  # standardised, of the recruits that are aged 1 at the start
    numbers_at_start: Sequence[float]
    risk_threshold: float
    plateau_spread: float
    hinge_spread: float
    variability_spread: float  # of recruitment_sd

    largest_recruitment: float = assumed(inf, "fish", "no cap", low=0, high=inf)
    scale_spread: float = assumed(0.1, "log sd", "uncertainty in absolute abundance", low=0, high=2)
    start_spread: float = assumed(0.3, "log sd", "about one survey's error", low=0, high=2)
    failure_start: int = assumed(2010, "year", "the first May that a recruitment failure shows in")
    failure_years: int = assumed(0, "years", "no recruitment failure", low=0)
    failure_share: float = assumed(
        0.25, "proportion", "what is left of recruitment in a failure", low=0, high=1
    )

    recruits_at_sea = memory()
    adults_at_sea = memory(size="weight")
    deviation = memory()
    juvenile_survival = memory()  # over half a quarter
    adult_survival = memory()
    survival_to_survey = memory()  # from 1 May to the middle of May

    biomass = output("tonnes", season="start")
    may_recruits = output("fish")
    adults_available = output("tonnes", record=False)
    recruits_available = output("tonnes", record=False)
    adults_removed = reads("tonnes", "{name}_adults_removed", absent=0.0)
    recruits_removed = reads("tonnes", "{name}_recruits_removed", absent=0.0)

    recruitment_noise = normal()
    first_recruitment_noise = normal(once=True)
    scale_error = normal(once=True)
    plateau_error = normal(once=True)
    hinge_error = normal(once=True)
    variability_error = normal(once=True)
    start_error = normal(once=True)

    def scale(self) -> float:
        """How many more fish this replicate has always held than the assessment says."""
        return exp(self.scale_spread * self.scale_error)

    def draw(self) -> None:
        """Lognormal errors that stand in for the assessment's posterior, which is not available.

        The stated plateau and recruitment sd are the modes of their draws, and the rest medians.
        The hinge moves with the plateau; its own error is that of the slope at the origin.
        """
        scale = self.scale()
        plateau = scale * about_mode(self.plateau_spread, self.plateau_error)
        self.median_recruitment *= plateau
        self.hinge *= plateau * exp(self.hinge_spread * self.hinge_error)
        self.recruitment_sd *= about_mode(self.variability_spread, self.variability_error)
        self.risk_threshold *= scale
        start = scale * exp(self.start_spread * self.start_error)
        for age in range(len(self.weight)):
            self.numbers_at_start[age] *= start  # type: ignore[index]

    def start(self) -> None:
        self.juvenile_survival = exp(-self.juvenile_mortality / 8)
        self.adult_survival = exp(-self.adult_mortality / 8)
        self.survival_to_survey = exp(-self.juvenile_mortality / 24)
        for age in range(len(self.weight)):
            self.adults_at_sea[age] = self.numbers_at_start[age]
        self.deviation = self.deviation_at_start
        self.spawn(self.first_noise())

    def first_noise(self) -> float:
        """The deviate of the first year class."""
        return self.first_recruitment_noise

    @step("december", "march", "june", "september")
    def pass_quarter(self) -> None:
        adult_rate = harvest_rate(self.adults_removed[-1], self.adults_at_pulse())
        recruit_rate = harvest_rate(self.recruits_removed[-1], self.recruits_at_pulse())
        for age in range(len(self.weight)):
            self.adults_at_sea[age] = after_pulse(
                self.adults_at_sea[age], adult_rate * self.selectivity[age], self.adult_survival
            )
        self.recruits_at_sea = after_pulse(
            self.recruits_at_sea, recruit_rate, self.juvenile_survival
        )
        self.offer()

    @step("may")
    def in_may(self) -> None:
        self.may_recruits = self.recruits_at_sea * self.survival_to_survey

    @step("november")
    def in_november(self) -> None:
        oldest = len(self.weight) - 1
        plus_group = self.adults_at_sea[oldest]
        for age in range(len(self.weight) - 1, 0, -1):
            self.adults_at_sea[age] = self.adults_at_sea[age - 1]
        self.adults_at_sea[0] = self.recruits_at_sea
        self.adults_at_sea[oldest] += plus_group
        self.move()
        self.spawn(self.recruitment_noise)

    def move(self) -> None:
        """Adults change area after their birthday and before they spawn. A single stock stays."""

    def spawn(self, noise: float) -> None:
        """Weigh the adults, and start the year class that next May's survey will count."""
        self.biomass = sum(
            self.adults_at_sea[age] * self.weight[age] for age in range(len(self.weight))
        )
        self.deviation = next_deviation(self.deviation, self.recruitment_correlation, noise)
        failing = 0 <= self.year + 1 - self.failure_start < self.failure_years
        share = self.failure_share if failing else 1.0
        self.recruits_at_sea = share * self.recruitment(self.spawning_biomass())
        self.offer()

    def spawning_biomass(self) -> float:
        return sum(
            self.adults_at_sea[age] * (self.weight[age] * self.maturity[age])
            for age in range(len(self.weight))
        )

    def recruitment(self, spawning_biomass: float) -> float:
        median = hockey_stick(spawning_biomass, self.median_recruitment, self.hinge)
        return min(median * exp(self.recruitment_sd * self.deviation), self.largest_recruitment)

    def adults_at_pulse(self) -> float:
        return self.adult_survival * sum(
            self.adults_at_sea[age] * (self.weight[age] * self.selectivity[age])
            for age in range(len(self.weight))
        )

    def recruits_at_pulse(self) -> float:
        return self.juvenile_survival * self.recruits_at_sea * self.recruit_weight

    def offer(self) -> None:
        self.adults_available = self.adults_at_pulse()
        self.recruits_available = self.recruits_at_pulse()

    def caution(self, advised: Collection[str]) -> str:
        if self.median_recruitment * exp(self.recruitment_sd) <= self.largest_recruitment:
            return ""
        return (
            f"{self.name}.largest_recruitment ({self.largest_recruitment:.3g} fish) is within one "
            f"sd of {self.name}.median_recruitment or below it, so it will cut many year classes; "
            "raise it, or set it to inf for no cap"
        )

    def validate(self) -> None:
        if not self.weight:
            raise MseError(f"{self.name}.weight is empty; give a weight for each age from 1")
        by_age: Mapping[str, Sequence[float]] = {
            "maturity": self.maturity,
            "selectivity": self.selectivity,
            "numbers_at_start": self.numbers_at_start,
        }
        for parameter, values in by_age.items():
            if len(values) != len(self.weight):
                raise MseError(
                    f"{self.name}.{parameter} has {len(values)} values but {self.name}.weight has "
                    f"{len(self.weight)}; give one for each age from 1"
                )
