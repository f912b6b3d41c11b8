"""The past of both components, replayed by their own steps."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mse.fitting import Array
from operating_models.areas.fleet import divide, usual_west_share
from operating_models.areas.sardine import AGES, SouthSardine, WestSardine
from operating_models.fish.fit.replay import GivenRecruitments, Past, Pulse
from operating_models.fish.stock import Stock, hockey_stick


@dataclass(frozen=True)
class AreaPast(Past):
    """`biomass` is the whole coast's. What has to do with recruits and numbers is the west's."""

    west: Past
    south: Past
    south_recruitments: Array
    south_deviations: Array
    moved: Array
    movement_deviations: Array


class GivenWest(GivenRecruitments):
    move = WestSardine.move


class GivenSouth(GivenRecruitments):
    """What is given is each year class over its median, which depends on the spawners."""

    move = SouthSardine.move

    def __init__(
        self, model: Stock, numbers: Array, multipliers: Array, plateau: Any, hinge: Any
    ) -> None:
        super().__init__(model, numbers, multipliers)
        self.median_recruitment, self.hinge = plateau, hinge
        self.classes: list[Any] = []

    def recruitment(self, spawning_biomass: float) -> Any:
        median = hockey_stick(spawning_biomass, self.median_recruitment, self.hinge)
        self.classes.append(median * super().recruitment(spawning_biomass))
        return self.classes[-1]


def replay_areas(
    west: Any,
    south: Any,
    moved: Array,
    removals: Sequence[Sequence[Pulse]],
    known_shares: Sequence[float | None],
    preference: float,
    largest_harvest: float,
) -> Array:
    """Take both through the years, and give the harvest rates that must be under the largest.

    A directed catch is divided as the fleet would divide it, unless its western share is known.
    """
    rates = []

    def by_fleet(tonnes: float, in_west: Any, in_south: Any) -> tuple[Any, Any]:
        rates.append(tonnes / (in_west + in_south))
        if tonnes == 0:
            return 0.0, 0.0
        share = usual_west_share(preference, in_west, in_south)
        return divide(tonnes, share, largest_harvest * in_west, largest_harvest * in_south)

    west.start()
    south.start()
    for index, (pulses, share) in enumerate(zip(removals, known_shares, strict=True)):
        for adults, recruits in pulses:
            if share is None:
                old = by_fleet(adults, west.adults_available, south.adults_available)
            else:
                old = share * adults, (1 - share) * adults
                rates += [old[0] / west.adults_available, old[1] / south.adults_available]
            young = by_fleet(recruits, west.recruits_available, south.recruits_available)
            west.give_up(old[0], young[0])
            south.give_up(old[1], young[1])
        west.moved = moved[index]
        west.in_november()
        for age in range(1, AGES + 1):
            setattr(south, f"arriving_{age}", [getattr(west, f"leaving_{age}")])
        south.in_november()
    return np.stack(rates)
