"""Samples of the ages or lengths of what a fishery or a survey catches."""

from collections.abc import Mapping
from itertools import pairwise
from math import erf, exp, log1p, nan, sqrt
from typing import Any

import numpy as np

from mse import MONTHS, Model, MseError, assumed, memory, observation, reads, suggest, uniform
from mse.components import SET_BY_USER
from operating_models.general.index import AbundanceIndex
from operating_models.general.mortality import of_all
from operating_models.general.schedules import List
from operating_models.general.stock import AgeStructuredStock
from operating_models.general.watcher import Survey

LARGEST_SAMPLE = 1000  # beyond it, the chance of no fish in a class can underflow


def binomial(trials: float, share: float, chance: float) -> float:
    """The count whose cumulative probability first reaches `chance`, for the rarer outcome."""
    rare = max(0.0, min(share, 1 - share))
    count, mass = 0.0, exp(trials * log1p(-rare))
    reached = mass
    while reached < chance and count < trials and mass > 0:
        mass *= (trials - count) / (count + 1) * rare / (1 - rare)
        count += 1
        reached += mass
    return count if share <= 0.5 else trials - count


class AgeSample(Survey):
    """A multinomial sample of the year's catch. With no catch to sample, it is NaN."""

    name = "ages"

    source: str = assumed("", "", "an index, or STOCK_FLEET; none: the stock's whole catch")
    size: int = assumed(100, "fish", "the effective sample size", low=1, high=LARGEST_SAMPLE)

    caught = reads("fish", "{sampled}_caught_at_age")
    expected = memory(size="classes")
    sample = observation("fish", size="classes", gaps=True)
    first_chances = uniform("classes", once=True)
    chances = uniform("classes")

    @property
    def sampled(self) -> str:
        return self.source or self.stock

    @property
    def classes(self) -> int:
        return len(self.stock_age)

    def earliest_month(self, stock: AgeStructuredStock, before: Mapping[str, Model]) -> int:
        indices = {
            name: each
            for name, each in before.items()
            if isinstance(each, AbundanceIndex) and each.stock == stock.name
        }
        if self.source in indices:
            return MONTHS.index(indices[self.source].given_out) + 1
        fleets = [f"{stock.name}_{each}" for each in stock.fleet_names if stock.fleet_count > 1]
        if self.source and self.source not in fleets:
            raise MseError(
                f"{self.name}.source must be one of several fleets of {stock.name}, or an index of "
                f"it that is listed before; {suggest(self.source, [*fleets, *indices])}"
            )
        return super().earliest_month(stock, before)

    def start(self) -> None:
        self.take_sample("first_chances")

    def observe(self) -> None:
        self.take_sample("chances")

    def expect(self) -> None:
        self.expected[:] = self.caught[-1]

    def take_sample(self, chances: str) -> None:
        """Each class in turn takes a binomial share of the fish that are left."""
        self.expect()
        rest = 0.0
        for each in range(self.classes - 1, -1, -1):
            rest += self.expected[each]
            self.expected[each] = self.expected[each] / rest if rest > 0 else 0.0
        left = float(self.size)
        for each in range(self.classes):
            count = binomial(left, self.expected[each], getattr(self, chances)[each])
            self.sample[each] = count if rest > 0 and self.is_due() else nan
            left -= count


class LengthSample(AgeSample):
    """Lengths at age are normal about a von Bertalanffy curve, L = Linf (1 - exp(-K (a - a0))).

    The first and last classes also hold all shorter and all longer fish.
    """

    name = "lengths"

    asymptotic_length: float = assumed(0.0, "cm", "Linf, which has no default", low=0)
    growth_rate: float = assumed(0.0, "per year", "K, which has no default", low=0, high=20)
    age_at_no_length: float = assumed(0.0, "years", "a0", low=-20, high=20)
    length_cv: float = assumed(0.1, "", "at each age", low=1e-3, high=1)
    time: float = assumed(0.5, "share of the year", "at which fish are measured", low=0, high=1)
    bins: List = assumed((), "cm", "the edges of the classes", low=0)
    mean_above: float = assumed(0.0, "cm", "the mean is of classes that start here or above", low=0)

    key = memory(size="key_cells")  # the share of each age in each class
    mean = observation("cm", gaps=True)

    @property
    def classes(self) -> int:
        return max(0, len(self.bins) - 1)

    @property
    def key_cells(self) -> int:
        return self.ages * self.classes

    def taken_from(self, stock: AgeStructuredStock, before: Mapping[str, Model]) -> dict[str, Any]:
        """A survey's fish are measured when it is made, unless `time` was set."""
        source, taken = before.get(self.source), super().taken_from(stock, before)
        if isinstance(source, AbundanceIndex) and self.parameters()["time"].source != SET_BY_USER:
            taken["time"] = source.time
        return taken

    def start(self) -> None:
        edges = np.asarray(self.bins)[1:-1]
        for age in range(self.ages):
            years = self.stock_age[age] + self.time - self.age_at_no_length
            length = max(self.asymptotic_length * (1 - exp(-self.growth_rate * years)), 1e-9)
            deviates = (edges - length) / (self.length_cv * length * sqrt(2))
            below = np.array([-1.0, *[erf(each) for each in deviates], 1.0])
            self.key.reshape(self.ages, -1)[age] = np.diff(below) / 2
        super().start()

    def expect(self) -> None:
        self.expected[:] = of_all(self.caught[-1][:, None] * self.key.reshape(self.ages, -1))

    def take_sample(self, chances: str) -> None:
        super().take_sample(chances)
        count, total = 0.0, 0.0
        for each in range(self.classes):
            if self.bins[each] >= self.mean_above:
                count += self.sample[each]
                total += self.sample[each] * (self.bins[each] + self.bins[each + 1]) / 2
        self.mean = total / count if count > 0 else nan

    def validate(self) -> None:
        if self.asymptotic_length == 0 or self.growth_rate == 0:
            raise MseError(f"{self.name} needs asymptotic_length and growth_rate")
        if len(self.bins) < 3 or any(high <= low for low, high in pairwise(self.bins)):
            raise MseError(f"{self.name}.bins must be three or more rising lengths, in cm")
        if self.mean_above > self.bins[-2]:
            raise MseError(f"{self.name}.mean_above must be at most {self.bins[-2]:g}")
