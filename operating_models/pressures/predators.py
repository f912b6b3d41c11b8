"""Sharks and land predators (Cecchini 2012, section 5.6.1, Tables B.15 and B.16)."""

from mse import advised, assumed, memory, published, uniform
from operating_models.pressures.chance import truncated_normal
from operating_models.pressures.survival import APPENDIX, Survival, effect, multiplier, switch

_INDEX = "index from -1 (scarce) to 1 (abundant)"


class Predators(Survival):
    """Each kind has an abundance from -1 to 1, drawn once a year, that shifts log odds of survival.

    The thesis offers control of land predators as a lever without an equation. Here full control
    is assumed to lower the index by `predator_control_effect`, as far as -1.
    """

    sharks: bool = switch()
    sharks_on_adults: float = multiplier(0.8, "D.3")
    sharks_on_immatures: float = multiplier(0.8, "D.3")
    sharks_on_chicks: float = multiplier(0.9, "D.3")
    sharks_on_eggs: float = multiplier(0.9, "D.3")

    land_predators: bool = switch()
    land_predators_on_chicks: float = multiplier(0.85, "D.3")
    land_predators_on_eggs: float = multiplier(0.85, "D.3")

    shark_mean: float = published(0.0, _INDEX, APPENDIX + "B.16", low=-1, high=1)
    land_predator_mean: float = published(0.0, _INDEX, APPENDIX + "B.15", low=-1, high=1)
    predator_sd: float = published(0.3, _INDEX, APPENDIX + "B.15", low=0)
    predator_control_effect: float = assumed(
        0.5, _INDEX, "gives the low abundance of Cecchini 2012, section 6.3", low=0, high=2
    )

    predator_control = advised("proportion", "robben_predator_control", unset=0.0, high=1)
    predator_control_by_month = memory(size=12)

    shark_chance = uniform()
    land_predator_chance = uniform()
    land_predator_abundance = memory()
    land_predator_effects = memory(size=2)

    def prepare_predators(self) -> None:
        self.land_predator_effects[0] = effect(self.egg_survival, self.land_predators_on_eggs)
        self.land_predator_effects[1] = effect(self.chick_survival, self.land_predators_on_chicks)

    def draw_predators(self) -> float:
        """Set this year's abundance of land predators, and return that of sharks."""
        sd = self.predator_sd
        self.land_predator_abundance = truncated_normal(
            self.land_predator_chance, self.mean_now(self.land_predator_mean), sd, -1.0, 1.0
        )
        sharks = truncated_normal(self.shark_luck(), self.mean_now(self.shark_mean), sd, -1.0, 1.0)
        return sharks if self.sharks else 0.0

    def mean_now(self, mean: float) -> float:
        """This year's mean abundance of a predator."""
        return mean

    def shark_luck(self) -> float:
        """Where this year's sharks fall in their distribution, from 0 to 1."""
        return self.shark_chance

    def land_predator_shift(self, month: int, stage: int) -> float:
        """The shift in the log odds of survival of eggs (stage 0) or chicks (1)."""
        control = self.predator_control_effect * self.predator_control_by_month[month]
        abundance = max(-1.0, self.land_predator_abundance - control)
        return abundance * self.land_predator_effects[stage] if self.land_predators else 0.0
