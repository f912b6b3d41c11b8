"""The purse-seine fleet, taking its sardine from two areas."""

from math import inf
from typing import Any

import numpy as np
from scipy.optimize import brentq

from mse import advised, derived, memory, observation, output, reads
from operating_models.data import by_year
from operating_models.fish import records
from operating_models.fish.fleet import Fleet
from operating_models.fish.stock import NEXT_TO_NOTHING

# About 80% of the catch of 2000-04 was taken in the west (Robinson 2013, chapter 1).
KNOWN_YEARS, KNOWN_WEST_SHARE = range(2000, 2005), 0.8


def usual_west_share(preference: float, west: float, south: float) -> float:
    """Of the catch, when the west's harvest rate is `preference` times the south's."""
    return preference * west / np.maximum(preference * west + south, NEXT_TO_NOTHING)


def divide(wanted: float, share: float, west_room: float, south_room: float) -> tuple[float, float]:
    """A catch by area: the west's `share`, except that what one has no room for the other gives."""
    west = np.minimum(west_room, np.maximum(share * wanted, wanted - south_room))
    return west, np.minimum(south_room, wanted - west)


def known_preference() -> float:
    """The preference that gives the known share, with fish where the last survey found them."""
    shares, landings = by_year("sardine_november_survey", "west_share"), records.landings("sardine")
    west: Any = np.array([shares[year - 1] for year in KNOWN_YEARS])
    catches = [landings[year] for year in KNOWN_YEARS]

    def excess(preference: float) -> float:
        share = np.average(usual_west_share(preference, west, 1 - west), weights=catches)
        return float(share - KNOWN_WEST_SHARE)

    return round(brentq(excess, 1, 100), 2)


class AreaFleet(Fleet):
    """`sardine_tac` limits the whole directed catch, and each area may have a limit within it.

    Left alone the fleet favours the west, where its factories are. What an area's limit or its fish
    do not allow is caught in the other, as far as that one allows. Bycatch has no limit by area.
    """

    name = "fleet"

    west_preference: float = derived(
        known_preference(),
        "ratio",
        "the west's harvest rate over the south's, from Robinson 2013: 80% of the catch of 2000-04",
        low=0,
    )

    west_tac = advised("tonnes", "sardine_west_tac", unset=inf)
    south_tac = advised("tonnes", "sardine_south_tac", unset=inf)

    west_adults = reads("tonnes", "sardine_west_adults_available")
    south_adults = reads("tonnes", "sardine_south_adults_available")
    west_recruits = reads("tonnes", "sardine_west_recruits_available")
    south_recruits = reads("tonnes", "sardine_south_recruits_available")

    west_adults_removed = output("tonnes", "sardine_west_adults_removed", record=False)
    south_adults_removed = output("tonnes", "sardine_south_adults_removed", record=False)
    west_recruits_removed = output("tonnes", "sardine_west_recruits_removed", record=False)
    south_recruits_removed = output("tonnes", "sardine_south_recruits_removed", record=False)

    west_catch = observation("tonnes", "sardine_west_catch")
    south_catch = observation("tonnes", "sardine_south_catch")
    # The whole catch that once went with this western one, to which an island's share applies.
    like_catch = output("tonnes", "sardine_catch_like_west", record=False)

    west_so_far = memory()
    south_so_far = memory()

    def open_season(self) -> None:
        self.west_so_far = 0.0
        self.south_so_far = 0.0
        super().open_season()

    def close_season(self) -> None:
        super().close_season()
        self.west_catch = self.west_so_far
        self.south_catch = self.south_so_far
        self.like_catch = self.west_so_far / KNOWN_WEST_SHARE

    def fish_sardine(self, pulse: int) -> None:
        west, south = divide(
            self.still_due(pulse, self.sardine_tac, self.sardine_so_far),
            usual_west_share(self.west_preference, self.west_adults[-1], self.south_adults[-1]),
            self.within(
                self.still_due(pulse, self.west_tac, self.west_so_far), self.west_adults[-1]
            ),
            self.within(
                self.still_due(pulse, self.south_tac, self.south_so_far), self.south_adults[-1]
            ),
        )
        self.west_adults_removed = west
        self.south_adults_removed = south
        self.sardine_adults_removed = west + south
        self.west_so_far += west
        self.south_so_far += south
        self.sardine_so_far += west + south

    def still_due(self, pulse: int, tac: float, so_far: float) -> float:
        """What would bring a catch up to this pulse's share of its limit."""
        aim = self.aim(min(tac, self.sardine_tac), self.sardine_share_lost[-1])
        return max(0.0, self.sardine_season[pulse] * aim - so_far)

    def fish_anchovy(self, pulse: int) -> None:
        super().fish_anchovy(pulse)
        west, south = divide(
            self.sardine_recruits_removed,
            usual_west_share(self.west_preference, self.west_recruits[-1], self.south_recruits[-1]),
            self.largest_harvest * self.west_recruits[-1],
            self.largest_harvest * self.south_recruits[-1],
        )
        self.west_recruits_removed = west
        self.south_recruits_removed = south
