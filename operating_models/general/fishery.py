"""From advice to each fleet's fishing in a season: quotas, and the F that takes them."""

from math import exp, inf

from mse import MseError, advised, assumed, memory
from operating_models.fish.stock import NEXT_TO_NOTHING
from operating_models.general.life_history import LifeHistory
from operating_models.general.mortality import (
    killed_per_pressure,
    pressure_of,
    pressure_that_kills,
)
from operating_models.general.schedules import List

PRECISION = 1e-11
MOST_SECANTS = 20
MOST_TRIES = 200
MOST_ROUNDS = 5000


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
    pressure = memory(size="season_cells")  # of each fleet at each age, this season
    effort = memory(size="fleet_count")
    most_effort = memory(size="fleet_count")
    aim = memory(size="fleet_count")  # tonnes, this season
    taken = memory(size="fleet_count")  # since the TAC's year opened
    share_left = memory(1.0)  # of the TAC's year
    banked = memory()  # tonnes; a debt is negative
    transfer = memory()  # what banking and borrowing add to this year's TAC

    tac = advised("tonnes", unset=inf)
    f = advised("per year", unset=inf)

    def renew_recruits(self, season: int) -> None:
        """Fishing before spawning changes the number of this year's recruits that are fished."""

    def pressure_on(self, age: int) -> float:
        return sum(self.pressure[self.cell(fleet, age)] for fleet in range(self.fleet_count))

    def exert(self, season: int, fleet: int, effort: float) -> None:
        self.effort[fleet] = effort
        unit = pressure_of(self.fishing, effort, 1.0)
        for age in range(self.ages):
            lethality = self.lethality[self.fleet_cell(season, fleet, age)]
            self.pressure[self.cell(fleet, age)] = unit * lethality

    def killed(self, season: int, fleet: int, age: int) -> float:
        """How many fish a fleet kills. Baranov: N F / Z (1 - exp(-Z)), with all fleets in Z."""
        m, pressure = self.m[self.cell(season, age)], self.pressure_on(age)
        share = killed_per_pressure(self.fishing, m, pressure, self.pulse_time)
        return self.numbers[age] * self.pressure[self.cell(fleet, age)] * share

    def covered_weight(self, cell: int) -> float:
        if len(self.discard_share) == 0:
            return self.landed_weight[cell]
        return self.covered(self.landed_weight[cell], self.discarded_weight[cell])

    def catch_at(self, season: int, fleet: int, effort: float) -> float:
        self.exert(season, fleet, effort)
        self.renew_recruits(season)
        catch = 0.0
        for age in range(self.ages):
            weight = self.covered_weight(self.fleet_cell(season, fleet, age))
            catch += self.killed(season, fleet, age) * weight
        return catch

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
        for fleet in range(self.fleet_count):
            self.taken[fleet] = 0.0

    def season_share(self, season: int) -> float:
        """Of a TAC."""
        if len(self.season_tac_share) > 0:
            return self.season_tac_share[season] / sum(self.season_tac_share)
        return self.f_share(season)

    def share_quota(self, tac: float) -> None:
        """Put each fleet's TAC for the year in `aim`: its own if it has one, or else its share."""
        tac = max(0.0, tac + self.transfer) if tac > 0 else 0.0
        if self.fleet_count == 1:
            self.aim[0] = tac
        else:
            for fleet, name in enumerate(self.fleet_names):
                own, share = getattr(self, f"{name}_tac"), self.tac_share[fleet]
                shared = tac * share / sum(self.tac_share) if tac < inf else inf
                self.aim[fleet] = own if own < inf else shared

    def aim_for_season(self, season: int, fleet: int, error: float) -> None:
        """Turn a fleet's TAC into what it aims at this season, and find the most it may fish."""
        quota, share = error * self.aim[fleet], self.season_share(season)
        if self.seasons > 1 and quota < inf:
            if self.shortfall == "carried":
                quota = max(0.0, quota - self.taken[fleet])
                share /= max(self.share_left, share, NEXT_TO_NOTHING)
            quota *= share
        self.aim[fleet] = quota
        f = min(error * self.f, self.maximum_f)
        self.most_effort[fleet] = self.effort_at(f, season)
        if quota < inf and self.f == inf and (self.seasons > 1 or self.fleet_count > 1):
            per_effort = self.f_per_effort if self.fleet_count == 1 else self.peak(season, fleet)
            time = max(self.f_share(season), self.season_length(season))
            self.most_effort[fleet] = self.maximum_f * time / max(per_effort, NEXT_TO_NOTHING)

    def peak(self, season: int, fleet: int) -> float:
        highest = 0.0
        for age in range(self.ages):
            highest = max(highest, self.lethality[self.fleet_cell(season, fleet, age)])
        return highest

    def limit_aim(self, season: int, fleet: int) -> None:
        """Aim at no more than `largest_share` of the biomass.

        A fleet that wants that share of all the fish it can select fishes as hard as it can.
        """
        biomass, selected = 0.0, 0.0
        for age in range(self.ages):
            cell = self.fleet_cell(season, fleet, age)
            biomass += self.numbers[age] * self.fish_weight[self.cell(season, age)]
            if self.lethality[cell] > 0:
                selected += self.numbers[age] * self.covered_weight(cell)
        self.aim[fleet] = min(self.aim[fleet], self.largest_share * biomass)
        if self.aim[fleet] >= self.largest_share * selected > 0:
            self.aim[fleet] = inf

    def limit_catch_at_age(self, season: int) -> None:
        """Kill at most `largest_share` of the fish of an age that would live to mid-season."""
        for age in range(self.ages):
            m, pressure = self.m[self.cell(season, age)], self.pressure_on(age)
            most = self.largest_share
            if self.fishing == "baranov":
                share = most * exp(-m / 2)
                over = pressure * killed_per_pressure(self.fishing, m, pressure, 0.0) > share
                most = pressure_that_kills(share, m) if over else pressure
            if pressure > most:
                for fleet in range(self.fleet_count):
                    self.pressure[self.cell(fleet, age)] *= most / pressure

    def follow_advice(self, season: int, error: float) -> None:
        """Fish at the advised F, or at the lower one that takes each fleet's TAC in `aim`."""
        limited = False
        for fleet in range(self.fleet_count):
            self.aim_for_season(season, fleet, error)
            if self.largest_share < 1 and self.aim[fleet] < inf:
                self.limit_aim(season, fleet)
                limited = True
        if self.fleet_count == 1:
            self.take_aim(season, 0)
        else:
            self.take_aims(season)
        if limited:
            self.limit_catch_at_age(season)

    def take_aims(self, season: int) -> None:
        """Each fleet in turn answers the others' fishing. From none, efforts rise to the answer."""
        rounds, moving = 0, True
        while moving:
            rounds, moving = rounds + 1, False
            if rounds > MOST_ROUNDS:
                raise MseError("no F could be found that takes every fleet's TAC")
            for fleet in range(self.fleet_count):
                before = self.effort[fleet]
                self.take_aim(season, fleet)
                moving |= abs(self.effort[fleet] - before) > PRECISION * before

    def take_aim(self, season: int, fleet: int) -> None:
        effort = self.most_effort[fleet] if self.aim[fleet] > NEXT_TO_NOTHING else 0.0
        if effort > 0 and self.aim[fleet] < inf:
            effort = self.effort_for(season, fleet, self.aim[fleet])
        self.exert(season, fleet, effort)

    def rough_cost(self, season: int, fleet: int) -> tuple[float, float]:
        """a and b in effort / catch = a + b effort, if (1 - exp(-Z)) / Z were 1 / (1 + Z / 2)."""
        exposed, natural, fished = NEXT_TO_NOTHING, 0.0, 0.0
        for age in range(self.ages):
            cell = self.fleet_cell(season, fleet, age)
            weight = self.numbers[age] * self.covered_weight(cell) * self.lethality[cell]
            exposed += weight
            natural += weight * self.m[self.cell(season, age)]
            fished += weight * self.lethality[cell]
        return (1 + natural / exposed / 2) / exposed, fished / exposed / 2 / exposed

    def effort_for(self, season: int, fleet: int, catch: float) -> float:
        """The effort that takes a catch, or `most_effort` if that is not enough.

        The cost of a tonne, effort / catch, is nearly a straight line in effort, so about three of
        its secants find the answer. Halving takes over if they stray.
        """
        cost, slope = self.rough_cost(season, fleet)
        low, high, overshot = 0.0, self.most_effort[fleet], False
        effort = min(catch * cost / max(1 - slope * catch, NEXT_TO_NOTHING), high)
        effort = self.effort[fleet] if self.effort[fleet] > 0 else effort
        last, last_step, error, tries = 0.0, 1.0, 1.0, 0
        while error > PRECISION:
            if tries > MOST_TRIES:
                raise MseError("no F could be found that takes the TAC")
            taken = self.catch_at(season, fleet, effort)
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
