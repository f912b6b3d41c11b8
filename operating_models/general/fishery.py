"""From advice to each fleet's fishing in a season: quotas, and the F that takes them."""

from collections.abc import Callable
from math import inf

import numpy as np

from mse import MseError, advised, assumed, memory
from operating_models.fish.stock import NEXT_TO_NOTHING
from operating_models.general.life_history import LifeHistory
from operating_models.general.mortality import (
    Array,
    killed_per_pressure,
    of_all,
    pressure_of,
    pressure_that_kills,
    row_in,
)
from operating_models.general.schedules import List

PRECISION = 1e-11
MOST_SECANTS = 20
MOST_TRIES = 200
MOST_ROUNDS = 5000


def effort_for(
    catch: float, catch_at: Callable[[float], float], effort: float, most: float, slope: float
) -> float:
    """The effort that takes a catch, or `most` if that is not enough.

    The cost of a tonne, effort / catch, is nearly a straight line in effort, so about three of its
    secants find the answer from a rough `effort` and `slope`. Halving takes over if they stray.
    """
    low, high, overshot = 0.0, most, False
    last, cost, last_step, error, tries = 0.0, 0.0, 1.0, 1.0, 0
    while error > PRECISION:
        if tries > MOST_TRIES:
            raise MseError("no F could be found that takes the TAC")
        taken = catch_at(effort)
        last_cost, cost = cost, effort / max(taken, NEXT_TO_NOTHING)
        slope = (cost - last_cost) / (effort - last) if tries > 0 else slope
        low, high = (low, effort) if taken > catch else (effort, high)
        overshot |= taken > catch
        change = (catch - taken) * cost / max(1 - slope * catch, NEXT_TO_NOTHING)
        strayed = tries >= MOST_SECANTS or not low <= effort + change <= high
        following = ((low + high) / 2 if overshot else high) if strayed else effort + change
        last, effort, step = effort, following, abs(following - effort) / effort
        error = step if strayed else step * last_step  # a secant's is less than this product
        last_step, tries = 1.0 if strayed else min(step, 1.0), tries + 1
    return effort


class Fishery(LifeHistory):
    """The fleets fish at the same time, so each one's catch depends on the others' F."""

    managed_from: int = assumed(0, "year", "the trial's first_year")
    tac_share: List = assumed((), "proportion", "of each fleet, if there are several", low=0)
    season_tac_share: List = assumed((), "proportion", "none: as F is shared", low=0, high=1)
    tac_season: int = assumed(1, "", "the season in which a TAC's year opens", low=1)
    shortfall: str = assumed("carried", "", "to later seasons", choices=("carried", "lost"))
    largest_share: float = assumed(1.0, "proportion", "that a TAC can take", low=0.01, high=1)
    banking: float = assumed(0.0, "proportion", "of a TAC, left for next year", low=0, high=1)
    borrowing: float = assumed(0.0, "proportion", "of a TAC, taken from next year", low=0, high=1)
    flexibility: str = assumed("steady", "", "how those are used", choices=("steady", "alternate"))

    numbers = memory(size="age")
    taken = memory(size="fleet_count")  # since the TAC's year opened
    share_left = memory(1.0)  # of the TAC's year
    banked = memory()  # tonnes; a debt is negative
    transfer = memory()  # what banking and borrowing add to this year's TAC

    tac = advised("tonnes", unset=inf)
    f = advised("per year", unset=inf)

    def recruits_under(self, season: int, pressure: Array) -> float:
        """The number at the first age, which fishing before spawning can change."""
        return float(self.numbers[0])

    def pressure_from(self, season: int, efforts: Array) -> Array:
        """A row for each fleet."""
        return pressure_of(self.fishing, efforts)[:, None] * self.of_fleets(self.lethality, season)

    def open_quota_year(self) -> None:
        """Settle what is banked or borrowed. A closure leaves the account as it stands.

        `steady` brings the catch as near to last year's as is allowed. `alternate` banks all that
        is allowed in one year, and borrows all that is allowed in the next.
        """
        self.transfer = 0.0
        if self.year >= self.managed_from and 0 < self.tac < inf:
            available = self.tac + self.banked
            if self.flexibility == "steady":
                unwanted = available - sum(self.taken) if sum(self.taken) > 0 else 0.0
            else:
                unwanted = inf if (self.year - self.managed_from) % 2 == 0 else -inf
            kept = min(max(unwanted, -self.borrowing * self.tac), self.banking * self.tac)
            kept = min(kept, available)
            self.transfer, self.banked = self.banked - kept, kept
        self.share_left = 1.0
        self.taken[:] = 0.0

    def season_share(self, season: int) -> float:
        """Of a TAC."""
        if len(self.season_tac_share) > 0:
            return self.season_tac_share[season] / sum(self.season_tac_share)
        return self.f_share(season)

    def quotas(self, tac: float) -> Array:
        """Each fleet's TAC for the year: its own if it has one, or else its share."""
        quotas = np.full(self.fleet_count, max(0.0, tac + self.transfer) if tac > 0 else 0.0)
        if self.fleet_count > 1:
            for fleet, name in enumerate(self.fleet_names):
                if getattr(self, f"{name}_tac") < inf:
                    quotas[fleet] = getattr(self, f"{name}_tac")
                elif tac < inf:
                    quotas[fleet] *= self.tac_share[fleet] / sum(self.tac_share)
        return quotas

    def aim_for_season(self, season: int, fleet: int, quota: float) -> float:
        share = self.season_share(season)
        if self.seasons > 1 and quota < inf:
            if self.shortfall == "carried":
                quota = max(0.0, quota - self.taken[fleet])
                share /= max(self.share_left, share, NEXT_TO_NOTHING)
            quota *= share
        return quota

    def most_effort(self, season: int, fleet: int, error: float) -> float:
        """That of the advised F or, under a TAC alone, of `maximum_f` for the season's length."""
        if (self.seasons > 1 or self.fleet_count > 1) and self.f == inf:
            peak = np.max(self.of_fleets(self.lethality, season)[fleet])
            per_effort = self.f_per_effort if self.fleet_count == 1 else float(peak)
            time = max(self.f_share(season), self.season_length(season))
            return self.maximum_f * time / max(per_effort, NEXT_TO_NOTHING)
        return self.effort_at(min(error * self.f, self.maximum_f), season)

    def limited_aim(self, season: int, fleet: int, aim: float) -> float:
        """No more than `largest_share` of the biomass.

        A fleet that wants that share of all the fish it can select fishes as hard as it can.
        """
        is_selected = self.of_fleets(self.lethality, season)[fleet] > 0
        weight = np.where(is_selected, self.of_fleets(self.covered_weight(), season)[fleet], 0.0)
        biomass = self.numbers @ self.of_season(self.fish_weight, season)
        aim = min(aim, self.largest_share * biomass)
        return inf if aim >= self.largest_share * (self.numbers @ weight) > 0 else aim

    def share_allowed(self, season: int, pressure: Array) -> Array:
        """Of the pressure, to kill at most `largest_share` of the fish alive at mid-season."""
        m, most = self.of_season(self.m, season), np.full(self.ages, self.largest_share)
        if self.fishing == "baranov":
            share = most * np.exp(-m / 2)
            over = pressure * killed_per_pressure(self.fishing, m, pressure, 0.0) > share
            most[:] = np.where(over, pressure_that_kills(np.where(over, share, 0.0), m), pressure)
        return np.where(pressure > most, most / (pressure + NEXT_TO_NOTHING), 1.0)

    def follow_advice(self, season: int, quotas: Array, error: float) -> tuple[Array, Array]:
        """The fleets' efforts: at the advised F, or the lower ones that take their quotas.

        With them comes the share of that fishing which is allowed at each age.
        """
        aims, most, limited = error * quotas, np.zeros(self.fleet_count), False
        for fleet in range(self.fleet_count):
            aims[fleet] = self.aim_for_season(season, fleet, aims[fleet])
            most[fleet] = self.most_effort(season, fleet, error)
            if self.largest_share < 1 and aims[fleet] < inf:
                aims[fleet], limited = self.limited_aim(season, fleet, aims[fleet]), True
        efforts, allowed = self.efforts_for(season, aims, most), np.ones(self.ages)
        if limited:
            allowed[:] = self.share_allowed(season, of_all(self.pressure_from(season, efforts)))
        return efforts, allowed

    def efforts_for(self, season: int, aims: Array, most: Array) -> Array:
        """Each fleet in turn answers the others' fishing. From none, efforts rise to the answer."""
        efforts = np.zeros(self.fleet_count)
        if self.fleet_count == 1:
            return efforts + self.answer(season, 0, efforts, aims[0], most[0])
        turns, settled = 0, 0
        while settled < self.fleet_count:
            if turns > MOST_ROUNDS * self.fleet_count:
                raise MseError("no F could be found that takes every fleet's TAC")
            fleet, turns = turns % self.fleet_count, turns + 1
            effort = self.answer(season, fleet, efforts, aims[fleet], most[fleet])
            moved = abs(effort - efforts[fleet]) > PRECISION * efforts[fleet]
            efforts[fleet], settled = effort, 1 if moved else settled + 1
        return efforts

    def answer(self, season: int, fleet: int, efforts: Array, aim: float, most: float) -> float:
        """The effort up to `most` that takes a fleet's aim, beside the others' efforts."""
        if aim <= NEXT_TO_NOTHING or most == 0:
            return 0.0
        if aim == inf:
            return most
        m = self.of_season(self.m, season)
        lethality = row_in(self.of_fleets(self.lethality, season), fleet)
        weight = row_in(self.of_fleets(self.covered_weight(), season), fleet) * lethality
        exposed, others = self.numbers * weight, np.zeros(self.ages)
        if self.fleet_count > 1:
            not_own = np.where(np.arange(self.fleet_count) == fleet, 0.0, efforts)
            others = of_all(self.pressure_from(season, not_own))

        def catch_at(effort: float) -> float:
            """Baranov: N w F / Z (1 - exp(-Z)), with all fleets in Z."""
            unit = pressure_of(self.fishing, effort)
            pressure = others + unit * lethality if self.fleet_count > 1 else unit * lethality
            shares = killed_per_pressure(self.fishing, m, pressure, self.pulse_time)
            first = self.recruits_under(season, pressure) * weight[0] * shares[0]
            return float(unit * (first + exposed[1:] @ shares[1:]))

        # These would be exact if (1 - exp(-Z)) / Z were 1 / (1 + Z / 2).
        total = np.sum(exposed) + NEXT_TO_NOTHING
        cost, slope = (1 + exposed @ m / total / 2) / total, exposed @ lethality / total / 2 / total
        guess = min(aim * cost / max(1 - slope * aim, NEXT_TO_NOTHING), most)
        first = efforts[fleet] if efforts[fleet] > 0 else guess
        return effort_for(aim, catch_at, float(first), float(most), float(slope))

    def validate(self) -> None:
        super().validate()
        if self.fleet_count > 1 and not self.tac_share:
            raise MseError(
                f"{self.name} has several fleets, so give tac_share: the share of a TAC, such as "
                f"of recent catches, for each of {', '.join(self.fleet_names)}"
            )
        self.check_shares("tac_share", self.fleet_count, "fleet")
        self.check_shares("season_tac_share", self.seasons, "season")
        if self.tac_season > self.seasons:
            raise MseError(f"{self.name}.tac_season must be at most {self.seasons}")
