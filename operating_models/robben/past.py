"""The colony's past, replayed from its yearly mortality and breeding success."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from operating_models.data import table
from operating_models.robben import dynamics
from operating_models.robben.dynamics import AGES, Number

Array = NDArray[np.float64]

IMMIGRATION = {
    f"log_immigrants_{first}_{last}": range(first, last + 1)
    for first, last in ((1989, 1990), (1991, 1993), (1994, 1996), (1997, 1999))
}


@dataclass(frozen=True)
class Past:
    """Arrays of (years, points). `numbers` is (ages, years + 1, points), for 1 January."""

    years: range
    numbers: Array
    mortality: Array
    log_survival: Array
    chicks: Array  # per breeding female, after any oiling

    @property
    def adults(self) -> Array:
        return dynamics.adults_at_moult(self.numbers[:, :-1], self.log_survival)

    @property
    def juvenile_share(self) -> Array:
        """Eq. 4.26, before any difference in detectability."""
        return self.numbers[0, :-1] / self.numbers[:, :-1].sum(axis=0)

    def without_immigration(self, breeding_age: int) -> "Past":
        """The same rates of birth and death, and no arrivals (Robinson 2013, Figure 4.14)."""
        numbers, oil_survival = self.numbers.copy(), np.exp(self.log_survival + self.mortality)
        for index, rates in enumerate(zip(self.mortality, oil_survival, self.chicks, strict=True)):
            following = dynamics.next_numbers(numbers[:, index], *rates, 0.0, breeding_age)
            numbers[:, index + 1] = np.stack(following)
        return replace(self, numbers=numbers)

    def state(self, start_year: int, deviates: Array) -> dict[str, Array]:
        """The parameters that start a `RobbenColony` on 1 January of a year."""
        index = self.years.index(start_year - 1)
        return {
            "numbers_at_start": self.numbers[:, index + 1],
            "mortality_before_start": -self.log_survival[index],
            "deviate_before_start": deviates[index],
        }


def replay(
    years: range,
    values: Mapping[str, Number],
    mortality: Array,
    success: Array,
    breeding_age: int,
    oil_deaths_factor: float = 1.0,
) -> Past:
    """Robinson 2013, eqs 4.1 to 4.5, with the real oil spills.

    `values` holds `log_initial_numbers`, `initial_decay` and the immigration of these years.
    """
    numbers = np.empty_like(mortality, shape=(AGES, len(years) + 1, mortality.shape[1]))
    ages = np.arange(1, AGES + 1)[:, None]
    numbers[:, 0] = np.exp(values["log_initial_numbers"] - ages * values["initial_decay"])
    numbers[-1, 0] /= 1 - np.exp(-values["initial_decay"])
    immigrants = {
        year: arrivals
        for name, period in IMMIGRATION.items()
        if name in values
        for arrivals in [np.exp(values[name])]
        for year in period
    }
    spills = table("robben_oil_spills")
    rows = {int(year): row for row, year in enumerate(spills["year"])}
    log_survival, chicks = -mortality, success + np.zeros_like(mortality)
    for index, year in enumerate(years):
        now, oil_survival = numbers[:, index], 1.0
        if year in rows:
            row = rows[year]
            alive = now.sum(axis=0) * np.exp(-mortality[index] * spills["month"][row] / 12)
            oil_survival = 1 - oil_deaths_factor * spills["females_killed"][row] / alive
            log_survival[index] += np.log(oil_survival)
            chicks[index] *= 1 - min(oil_deaths_factor * spills["chicks_lost"][row], 1)
        arrivals = immigrants.get(year, 0.0)
        following = dynamics.next_numbers(
            now, mortality[index], oil_survival, chicks[index], arrivals, breeding_age
        )
        numbers[:, index + 1] = np.stack(following)
    return Past(years, numbers, mortality, log_survival, chicks)
