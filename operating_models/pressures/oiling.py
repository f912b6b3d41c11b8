"""Catastrophic and chronic oiling (Cecchini 2012, section 5.6.2, Tables B.11 and B.12)."""

from mse import advised, memory, published, uniform
from operating_models.pressures.chance import any_event, chance_of_one
from operating_models.pressures.survival import APPENDIX, Survival, switch

_SOURCE = APPENDIX + "D.4"


def _share(value: float) -> float:
    return published(value, "proportion oiled in a spill", _SOURCE, low=0, high=1)


class Oiling(Survival):
    """Spills take a share of the birds, and the eggs and chicks of those that are parents.

    The thesis offers a cut in chronic oiling as a lever without an equation. Here it is assumed
    to prevent that share of the spills.
    """

    catastrophic_oiling: bool = switch()
    months_between_catastrophic_spills: float = published(600.0, "months", _SOURCE, low=0.01)
    adults_in_catastrophic_spill: float = _share(0.24)
    immatures_in_catastrophic_spill: float = _share(0.1)

    chronic_oiling: bool = switch()
    months_between_chronic_spills: float = published(3.0, "months", _SOURCE, low=0.01)
    adults_in_chronic_spill: float = _share(0.008)
    immatures_in_chronic_spill: float = _share(0.0006)

    rehabilitated_share: float = published(
        0.9, "proportion of birds oiled for the first time", APPENDIX + "B.5", low=0, high=1
    )

    oiling_cut = advised("proportion", "robben_oiling_cut", unset=0.0, high=1)
    oiling_cut_by_month = memory(size=12)

    catastrophic_spill_chance = uniform(size=12)
    chronic_spill_chance = uniform(size=12)

    def spills(self, month: int) -> tuple[float, float]:
        """Whether this month has a catastrophic spill, and whether a chronic one."""
        catastrophic = self.catastrophe(month)
        usual = chance_of_one(1 / self.months_between_chronic_spills)
        chronic = self.chronic_spill_chance[month] < usual * (1 - self.oiling_cut_by_month[month])
        return (
            catastrophic if self.catastrophic_oiling else 0.0,
            1.0 if chronic and self.chronic_oiling else 0.0,
        )

    def catastrophe(self, month: int) -> float:
        """The size of the month's catastrophic spill: 1 for one like the Treasure, or 0."""
        rate = 1 / self.months_between_catastrophic_spills
        return any_event(self.catastrophic_spill_chance[month], rate)

    def oil_shift(self, spills: tuple[float, float]) -> float:
        """Table B.5: what the month's spills take off the log odds of adult survival."""
        catastrophic, chronic = spills
        return (
            catastrophic * self.adults_in_catastrophic_spill
            + chronic * self.adults_in_chronic_spill
        )

    def adults_unoiled(self, spills: tuple[float, float], at_risk: float) -> float:
        """The share that escapes the month's spills.

        `at_risk` is 1 for birds aged 1 and over. For eggs or chicks it is the share of adults that
        are their parents.
        """
        catastrophic, chronic = spills
        return (1 - catastrophic * self.adults_in_catastrophic_spill * at_risk) * (
            1 - chronic * self.adults_in_chronic_spill * at_risk
        )

    def immatures_unoiled(self, spills: tuple[float, float]) -> float:
        """The share of this year's fledglings that escapes the month's spills."""
        catastrophic, chronic = spills
        return (1 - catastrophic * self.immatures_in_catastrophic_spill) * (
            1 - chronic * self.immatures_in_chronic_spill
        )
