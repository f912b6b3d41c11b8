"""An index of abundance: a survey, or a fleet's catch rate."""

from collections.abc import Mapping
from math import nan
from typing import Any

import numpy as np

from mse import Model, MseError, assumed, derived, memory, normal, observation, output, reads
from operating_models.fish.stock import next_deviation
from operating_models.general.mortality import Array, lognormal, survival
from operating_models.general.schedules import List, season_at
from operating_models.general.stock import AgeStructuredStock
from operating_models.general.watcher import FROM_THE_STOCK, Survey

MEASURES = ("biomass", "numbers", "spawners")


class AbundanceIndex(Survey):
    """I = catchability x A0 (A / A0)^hyperstability x error.

    A is the abundance that the index selects at its time of year, and A0 that at the stock's start.
    """

    name = "survey"

    age: List = assumed((), "years", "of selectivity; none: all of the stock's", low=0)
    selectivity: List = assumed((), "proportion", "none: every age in full", low=0)
    time: float = assumed(0.0, "share of the year", "1 January", low=0, high=1)
    measure: str = assumed("biomass", choices=MEASURES)
    catchability: float = assumed(1.0, "ratio", low=0)
    hyperstability: float = assumed(1.0, "power", "under 1, it hides a fall", low=0.01, high=10)
    sd: float = assumed(0.0, "log sd", "no noise", low=0, high=3)
    correlation: float = assumed(0.0, "", "of errors a year apart", low=-1, high=1)
    unbiased: str = assumed("mean", "", "of the error", choices=("mean", "median"))
    season_starts: List = derived((1.0,), "month", FROM_THE_STOCK)
    fishing: str = derived("baranov", "", FROM_THE_STOCK)

    numbers = reads("fish", "{stock}_numbers_by_season")
    m = reads("", "{stock}_m_by_season")
    pressure = reads("", "{stock}_pressure_by_season")
    weight = reads("tonnes", "{stock}_weight_by_season")
    spawning_output = reads("", "{stock}_spawning_at_age")
    pulse_time = reads("", "{stock}_pulse_moment")

    deviation = memory()
    first_abundance = memory()

    index = observation("", gaps=True)
    caught_at_age = output("fish", size="stock_age")

    first_noise = normal(once=True)
    noise = normal()

    def taken_from(self, stock: AgeStructuredStock, before: Mapping[str, Model]) -> dict[str, Any]:
        ages = self.age or stock.age
        if not set(ages) <= set(stock.age) or len(self.selectivity) not in (0, len(ages)):
            raise MseError(
                f"{self.name}.selectivity needs one value for each of its ages, which must be "
                f"among the stock's, {stock.age[0]:g} to {stock.age[-1]:g}"
            )
        own = {"season_starts": stock.season_starts or (1.0,), "fishing": stock.fishing}
        return super().taken_from(stock, before) | own

    def earliest_month(self, stock: AgeStructuredStock, before: Mapping[str, Model]) -> int:
        return stock.month_that_knows(self.time)

    def start(self) -> None:
        self.deviation = self.first_noise
        self.first_abundance = self.abundance()
        if self.first_abundance == 0 and self.hyperstability != 1:
            raise MseError(
                "hyperstability is about the starting abundance, and the index sees none"
            )
        self.report(self.first_abundance)

    def observe(self) -> None:
        self.deviation = next_deviation(self.deviation, self.correlation, self.noise)
        self.report(self.abundance())

    def report(self, abundance: float) -> None:
        seen = abundance
        if self.hyperstability != 1:
            seen = self.first_abundance * (abundance / self.first_abundance) ** self.hyperstability
        error = lognormal(self.sd, self.deviation, self.unbiased)
        self.index = self.catchability * seen * error if self.is_due() else nan

    def selected(self, age: int) -> float:
        own = age + int(self.stock_age[0] - self.age[0]) if len(self.age) > 0 else age
        if len(self.age) > 0 and not 0 <= own < len(self.age):
            return 0.0
        return self.selectivity[own] if len(self.selectivity) > 0 else 1.0

    def abundance(self) -> float:
        season, gone = season_at(self.season_starts, self.time)
        fished = gone
        if self.fishing == "pulse":
            fished = 1.0 if gone > self.pulse_time[-1] or gone == 1 else 0.0

        def now(series: Array) -> Array:
            return series[-1].reshape(-1, self.ages)[season]

        alive = survival(self.fishing, gone * now(self.m), fished * now(self.pressure))
        caught = now(self.numbers) * alive * np.array([self.selected(a) for a in range(self.ages)])
        self.caught_at_age[:] = caught
        if self.measure == "numbers":
            return float(np.sum(caught))
        return float(
            caught @ (now(self.weight) if self.measure == "biomass" else self.spawning_output[-1])
        )

    def validate(self) -> None:
        if self.age and self.age != tuple(self.age[0] + each for each in range(len(self.age))):
            raise MseError(f"{self.name}.age must be whole years that rise by one, not {self.age}")
        if self.selectivity and not any(self.selectivity):
            raise MseError(f"{self.name}.selectivity must be above 0 at some age")
