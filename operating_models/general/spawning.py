"""From a year's spawners to its recruits."""

from math import exp

from mse import assumed, memory, uniform
from operating_models.general.at_age import StateAtAge
from operating_models.general.mortality import Array, lognormal
from operating_models.general.recruitment import expected_recruits

NOT_GIVEN = -1.0


class Spawning(StateAtAge):
    """`pressure` is that of all fleets in the season, which can come before spawning."""

    unbiased: str = assumed("mean", "", "of every lognormal error", choices=("mean", "median"))

    spawned = memory(size="age")  # spawning biomass 1, 2, ... years ago
    deviation = memory()
    given_recruits = memory()
    year_spawners = memory()
    year_recruits = memory()

    residual_chance = uniform()

    def spawners(self, season: int, pressure: Array) -> float:
        return float(
            self.numbers @ self.spawning_per_fish(self.of_season(self.m, season), pressure)
        )

    def parents(self, season: int, pressure: Array) -> float:
        """The spawning biomass that this year's recruits come from."""
        if self.age[0] > 0:
            return float(self.spawned[int(self.age[0]) - 1])
        if season == self.spawning_moment()[0]:
            return self.spawners(season, pressure)
        return self.year_spawners

    def recruit(self, spawners: float) -> None:
        self.regime_now = self.regime_of(spawners)
        self.numbers[0] = self.year_recruits = self.recruits_from(spawners)

    def regime_of(self, spawners: float) -> int:
        if len(self.regime_biomass) > 0 and self.given_recruits == NOT_GIVEN:
            return self.regime_at(spawners)
        return int(self.regime_now) if self.regimes > 1 else 0

    def recruits_from(self, spawners: float) -> float:
        """From the curve, unless this year's numbers are given."""
        regime = self.regime_of(spawners)
        a, b = self.curve(regime)
        sd = self.of_regime("regime_sd", regime, self.recruitment_sd)
        recruits = expected_recruits(self.stock_recruit, a, b, spawners)
        recruits *= lognormal(sd, self.deviation, self.unbiased)
        if len(self.recruitment_residuals) > 0:
            count = len(self.recruitment_residuals)
            chosen = min(count - 1, int(self.residual_chance * count))
            recruits *= exp(self.recruitment_residuals[chosen])
        return recruits if self.given_recruits == NOT_GIVEN else self.given_recruits

    def is_fished_before_recruiting(self, season: int) -> bool:
        fished_first = len(self.f_before_spawning) > 0 or self.spawning_moment()[1] > 0
        return self.age[0] == 0 and fished_first and season + 1 == self.recruit_season

    def recruits_under(self, season: int, pressure: Array) -> float:
        if self.is_fished_before_recruiting(season):
            return self.recruits_from(self.parents(season, pressure))
        return super().recruits_under(season, pressure)
