"""The purse-seine fleet, which cannot catch anchovy without catching young sardine."""

from itertools import pairwise
from math import exp, inf

from mse import (
    Model,
    MseError,
    advised,
    assumed,
    calibrated,
    memory,
    normal,
    observation,
    output,
    reads,
    step,
)
from operating_models.fish import records

DECEMBER, MARCH, JUNE, SEPTEMBER = range(4)


class Fleet(Model):
    """Takes the TACs in four pulses. All masses are tonnes.

    Each pulse tries to bring the year's catch up to the season's share of the standing TAC, so it
    makes good any earlier shortfall and follows a revision. Every tonne of anchovy brings with it

        ratio = shoaling * (sardine recruits / anchovy recruits, by mass) * exp(sd * z)

    tonnes of sardine recruits, and anchovy fishing stops when that bycatch reaches the TAB. The
    fleet avoids mixed shoals enough to keep within `largest_bycatch_ratio` and `largest_bycatch`.

    Before `managed_from`, the advice is the recorded landings. Those of sardine include the
    bycatch, so none is added, and they are taken as they stand.
    """

    sardine_season: tuple[float, ...] = assumed(
        (0.25, 0.5, 0.75, 1.0), "proportion", "of the TAC, by the end of each pulse", low=0, high=1
    )
    anchovy_season: tuple[float, ...] = assumed(
        (0.05, 0.3, 0.8, 1.0), "proportion", "of the TAC, by the end of each pulse", low=0, high=1
    )
    anchovy_adult_share: tuple[float, ...] = assumed(
        (1.0, 0.5, 0.0, 0.0), "proportion", "of each pulse; the rest is recruits", low=0, high=1
    )
    largest_harvest: float = assumed(
        0.95, "proportion", "of what is available to a pulse", low=0, high=0.999
    )
    shoaling: float = calibrated(
        records.calibrated_value("fleet.shoaling"),
        "ratio",
        "MCM 2010, Table 2: sardine under OMP-08",
        low=0,
    )
    bycatch_sd: float = assumed(0.5, "log sd", "from year to year", low=0, high=5)
    largest_bycatch_ratio: float = assumed(
        0.65, "ratio", "the fleet avoids richer mixtures; inf is no cap", low=0, high=inf
    )
    largest_bycatch: float = assumed(
        max(records.landings("sardine").values()),
        "tonnes",
        "a year; the largest sardine landings on record; inf is no cap",
        low=0,
        high=inf,
    )
    overrun: float = assumed(0.0, "proportion", "catch beyond the directed TACs", low=-1)
    managed_from: int = assumed(2008, "year", "the first year whose advice is not landings")

    sardine_tac = advised("tonnes", "sardine_tac")
    anchovy_tac = advised("tonnes", "anchovy_tac")
    sardine_tab = advised("tonnes", "sardine_tab", unset=inf)
    # A procedure's own record, for next year's constraint and the statistics. Unset, they are 0.
    anchovy_normal_tac = advised("tonnes", "anchovy_normal_tac", unset=0.0)
    sardine_exceptional = advised("flag", "sardine_exceptional", unset=0.0, high=1)
    anchovy_exceptional = advised("flag", "anchovy_exceptional", unset=0.0, high=1)

    sardine_adults_available = reads("tonnes")
    sardine_recruits_available = reads("tonnes")
    anchovy_adults_available = reads("tonnes")
    anchovy_recruits_available = reads("tonnes")
    sardine_share_lost = reads("proportion", absent=0.0)
    anchovy_share_lost = reads("proportion", absent=0.0)

    sardine_adults_removed = output("tonnes", "sardine_adults_removed", record=False)
    sardine_recruits_removed = output("tonnes", "sardine_recruits_removed", record=False)
    anchovy_adults_removed = output("tonnes", "anchovy_adults_removed", record=False)
    anchovy_recruits_removed = output("tonnes", "anchovy_recruits_removed", record=False)

    sardine_catch = observation("tonnes", "sardine_catch")
    anchovy_catch = observation("tonnes", "anchovy_catch")
    sardine_bycatch = observation("tonnes", "sardine_bycatch")
    sardine_so_far = observation("tonnes", "sardine_catch_to_date", record=False)
    anchovy_so_far = observation("tonnes", "anchovy_catch_to_date", record=False)
    bycatch_so_far = observation("tonnes", "sardine_bycatch_to_date", record=False)
    recruits_before_survey = observation("tonnes", "anchovy_catch_before_survey")
    may_bycatch_ratio = observation("ratio", "may_bycatch_ratio")

    ratio = memory()
    early_recruits = memory()
    bycatch_noise = normal()

    @step("december")
    def open_season(self) -> None:
        year_classes = self.sardine_recruits_available[-1] / max(
            self.anchovy_recruits_available[-1], 1.0
        )
        ratio = self.shoaling * year_classes * exp(self.bycatch_sd * self.bycatch_noise)
        self.ratio = min(ratio, self.largest_bycatch_ratio)
        self.sardine_so_far = 0.0
        self.anchovy_so_far = 0.0
        self.bycatch_so_far = 0.0
        self.fish(DECEMBER)
        self.early_recruits = self.anchovy_recruits_removed

    @step("march")
    def fish_until_survey(self) -> None:
        self.fish(MARCH)
        self.recruits_before_survey = self.early_recruits + self.anchovy_recruits_removed
        self.may_bycatch_ratio = self.ratio

    @step("june")
    def fish_winter(self) -> None:
        self.fish(JUNE)

    @step("september")
    def close_season(self) -> None:
        self.fish(SEPTEMBER)
        self.sardine_catch = self.sardine_so_far
        self.anchovy_catch = self.anchovy_so_far
        self.sardine_bycatch = self.bycatch_so_far

    def fish(self, pulse: int) -> None:
        self.fish_sardine(pulse)
        self.fish_anchovy(pulse)

    def fish_sardine(self, pulse: int) -> None:
        aim = self.aim(self.sardine_tac, self.sardine_share_lost[-1])
        wanted = max(0.0, self.sardine_season[pulse] * aim - self.sardine_so_far)
        self.sardine_adults_removed = self.within(wanted, self.sardine_adults_available[-1])
        self.sardine_so_far += self.sardine_adults_removed

    def fish_anchovy(self, pulse: int) -> None:
        aim = self.aim(self.anchovy_tac, self.anchovy_share_lost[-1])
        wanted = max(0.0, self.anchovy_season[pulse] * aim - self.anchovy_so_far)
        adult_share = self.anchovy_adult_share[pulse]
        adults = self.within(adult_share * wanted, self.anchovy_adults_available[-1])
        recruits = self.within((1.0 - adult_share) * wanted, self.anchovy_recruits_available[-1])

        ratio = self.ratio if self.year >= self.managed_from else 0.0
        bycatch = self.within(ratio * (adults + recruits), self.sardine_recruits_available[-1])
        bycatch = min(bycatch, max(0.0, self.largest_bycatch - self.bycatch_so_far))
        tab_left = max(0.0, self.sardine_tab - self.bycatch_so_far)
        season_share = tab_left / (ratio * (adults + recruits)) if bycatch > tab_left else 1.0

        self.anchovy_adults_removed = season_share * adults
        self.anchovy_recruits_removed = season_share * recruits
        self.sardine_recruits_removed = min(bycatch, tab_left)
        self.anchovy_so_far += self.anchovy_adults_removed + self.anchovy_recruits_removed
        self.bycatch_so_far += self.sardine_recruits_removed

    def aim(self, tac: float, share_lost: float) -> float:
        """The year's catch that the fleet is working towards."""
        if self.year < self.managed_from:
            return tac
        return tac * (1.0 + self.overrun) * (1.0 - share_lost)

    def within(self, wanted: float, available: float) -> float:
        return min(wanted, self.largest_harvest * available)

    def history(self) -> dict[str, records.Record]:
        """Landings stand in for past TACs, and past bycatch is counted within the sardine catch."""
        sardine, anchovy = records.landings("sardine"), records.landings("anchovy")
        return (
            dict.fromkeys(("sardine_tac", "sardine_catch", "sardine_so_far"), sardine)
            | dict.fromkeys(("anchovy_tac", "anchovy_catch", "anchovy_so_far"), anchovy)
            | dict.fromkeys(("sardine_bycatch", "bycatch_so_far"), dict.fromkeys(sardine, 0.0))
        )

    def validate(self) -> None:
        for parameter in ("sardine_season", "anchovy_season", "anchovy_adult_share"):
            shares = getattr(self, parameter)
            if len(shares) != 4:
                raise MseError(
                    f"{self.name}.{parameter} has {len(shares)} values; give four, for the pulses "
                    "in December, March, June and September"
                )
            rises_to_one = shares[-1] == 1 and all(a <= b for a, b in pairwise(shares))
            if parameter.endswith("season") and not rises_to_one:
                raise MseError(
                    f"{self.name}.{parameter} is {list(shares)}; it is a running total, so it must "
                    "never fall and must end at 1"
                )
