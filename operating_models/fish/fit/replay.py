"""A stock's past, replayed by the model's own steps from its recruitments and catches."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np

from mse.fitting import Array
from operating_models.fish.fit.observations import Observations
from operating_models.fish.fleet import Fleet
from operating_models.fish.stock import Stock

Pulse = tuple[float, float]  # tonnes of adults and of recruits
PULSES, BEFORE_SURVEY = 4, 2


@dataclass(frozen=True)
class Past:
    """Arrays of (years, points). Those of May and of the pulses lack the first year."""

    biomass: Array
    spawning_biomass: Array
    may_recruits: Array
    harvest_rates: Array  # two rows for each pulse: adults, then recruits
    numbers: Array  # (ages, points), in the last November


class GivenRecruitments(Stock):
    """A stock in plain Python whose numbers are arrays, and whose year classes are known."""

    adults_at_sea: Any = None  # an array for each age, where the model's memory takes one number

    def __init__(self, model: Stock, numbers: Array, recruitments: Array) -> None:
        vars(self).update(vars(model))
        self.numbers_at_start = list(numbers.copy())
        self.adults_at_sea = list(numbers)
        self.year = self.failure_years = 0
        self.first_recruitment_noise = self.recruitment_noise = 0.0
        self._recruitments = iter(recruitments)
        self._biomass: list[Any] = []
        self._spawners: list[Any] = []
        self._in_may: list[Any] = []
        self._rates: list[Any] = []

    def recruitment(self, spawning_biomass: float) -> Any:
        self._biomass.append(self.biomass)
        self._spawners.append(spawning_biomass)
        return next(self._recruitments, 0.0)

    def give_up(self, adults: Any, recruits: Any) -> None:
        """Pass a quarter, with these tonnes caught in it."""
        self._rates += [adults / self.adults_available, recruits / self.recruits_available]
        self.adults_removed, self.recruits_removed = [adults], [recruits]
        self.pass_quarter()
        if len(self._rates) // 2 % PULSES == BEFORE_SURVEY:
            self.in_may()
            self._in_may.append(self.may_recruits)

    def past(self) -> Past:
        kept = self._biomass, self._spawners, self._in_may, self._rates, self.adults_at_sea
        return Past(*map(np.stack, kept))


def replay(
    model: Stock, numbers: Array, recruitments: Array, removals: Sequence[Sequence[Pulse]]
) -> Past:
    """From November `numbers` (ages, points), with a year class and four pulses for each year."""
    stock = GivenRecruitments(model, numbers, recruitments)
    stock.start()
    for pulses in removals:
        for adults, recruits in pulses:
            stock.give_up(adults, recruits)
        stock.in_november()
    return stock.past()


def pulses(fleet: Fleet, species: str, data: Observations, year: int) -> list[Pulse]:
    """A year's catch as the fleet takes it when fish are plenty. Bycatch follows the anchovy."""
    fishing: Any = Fleet()
    vars(fishing).update(vars(fleet))
    fishing.year, fishing.managed_from, fishing.sardine_tab = year, inf, inf
    fishing.sardine_so_far = fishing.anchovy_so_far = fishing.bycatch_so_far = 0.0
    fishing.sardine_share_lost = fishing.anchovy_share_lost = [0.0]
    fishing.sardine_adults_available = fishing.sardine_recruits_available = [1e30]
    fishing.anchovy_adults_available = fishing.anchovy_recruits_available = [1e30]
    fishing.sardine_tac = data.catch[year]
    fishing.anchovy_tac = data.catch[year] if species == "anchovy" else data.bycatch.get(year, 0.0)
    taken = []
    for pulse in range(len(fleet.sardine_season)):
        fishing.fish(pulse)
        anchovy = fishing.anchovy_adults_removed, fishing.anchovy_recruits_removed
        taken.append(
            anchovy if species == "anchovy" else (fishing.sardine_adults_removed, sum(anchovy))
        )
    return taken
