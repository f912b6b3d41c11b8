"""Eggs, chicks and relaying in one month (Cecchini 2012, sections 5.4.3-5.5.4, Table B.9).

The nests of never-oiled and of rehabilitated parents are each one list of numbers, at the places
named below. Eggs take one month to hatch and chicks three to fledge. For each month of chick age
the list holds the nests that hatched one chick, those that hatched two, and the share of those
chicks still alive. Table 5.2's outcomes follow from that share.
"""

from numpy.typing import NDArray

from mse import published
from operating_models.pressures.breeding import Breeding
from operating_models.pressures.survival import APPENDIX

ONE_EGG, TWO_EGGS, ABOUT_TO_RELAY, ONE_CHICK, TWO_CHICKS, ALIVE, SIZE = 0, 1, 2, 3, 6, 9, 12
CHICK_MONTHS = 3


def clutches(nests: NDArray) -> float:
    return nests[ONE_EGG] + nests[TWO_EGGS]


def broods(nests: NDArray) -> float:
    """Nests with a living chick."""
    return sum(
        nests[ONE_CHICK + age] * nests[ALIVE + age]
        + nests[TWO_CHICKS + age] * either(nests[ALIVE + age])
        for age in range(CHICK_MONTHS)
    )


def either(alive: float) -> float:
    """The chance that at least one of two is alive, if their fates are independent."""
    return 1 - (1 - alive) ** 2


class Nests(Breeding):
    """The fates of two chicks in a nest are not independent, which two factors correct."""

    brood_loss_adjustment: float = published(1.38, "ratio", APPENDIX + "D.2", low=0)
    brood_success_adjustment: float = published(0.77, "ratio", APPENDIX + "D.2", low=0)

    def tend(
        self,
        nests: NDArray,
        month: int,
        pairs: float,
        egg_survival: float,
        chick_survival: float,
    ) -> float:
        """Take the nests through a month with these survivals. Returns the chicks that fledge.

        Eggs laid now are in next month's nests, so a pair that loses its clutch, loses its brood
        or fledges it has new eggs two months later.
        """
        fledglings, broods_lost, broods_fledged = self.rear(nests, chick_survival)
        clutches_lost = self.hatch(nests, egg_survival)
        laying = pairs * self.first_clutches[(month + 1) % 12]
        if month + 2 <= self.last_relaying_month:
            laying += nests[ABOUT_TO_RELAY]
        nests[TWO_EGGS] = laying * self.two_egg_clutches(month)
        nests[ONE_EGG] = laying - nests[TWO_EGGS]
        nests[ABOUT_TO_RELAY] = (
            clutches_lost * self.relays[0]
            + broods_lost * self.relays[1]
            + broods_fledged * self.relays[2]
        )
        return fledglings

    def rear(self, nests: NDArray, survival: float) -> tuple[float, float, float]:
        """Eqs 5.10-5.12, 5.25 and 5.26: chicks fledged, broods lost and broods fledged."""
        lost = 0.0
        for age in range(CHICK_MONTHS):
            before = nests[ALIVE + age]
            after = before * survival
            doubles_lost = nests[TWO_CHICKS + age] * (either(before) - either(after))
            lost += nests[ONE_CHICK + age] * (before - after)
            lost += doubles_lost * self.brood_loss_adjustment
            nests[ALIVE + age] = after
        oldest = CHICK_MONTHS - 1
        singles, doubles = nests[ONE_CHICK + oldest], nests[TWO_CHICKS + oldest]
        alive = nests[ALIVE + oldest]
        for age in range(oldest, 0, -1):
            nests[ONE_CHICK + age] = nests[ONE_CHICK + age - 1]
            nests[TWO_CHICKS + age] = nests[TWO_CHICKS + age - 1]
            nests[ALIVE + age] = nests[ALIVE + age - 1]
        fledged = singles * alive + doubles * either(alive) * self.brood_success_adjustment
        return (singles + 2 * doubles) * alive, lost, fledged

    def hatch(self, nests: NDArray, survival: float) -> float:
        """Eqs 5.22-5.24: fill the youngest broods, and return the clutches lost."""
        singles, doubles = nests[ONE_EGG], nests[TWO_EGGS]
        nests[ONE_CHICK] = singles * survival + 2 * doubles * survival * (1 - survival)
        nests[TWO_CHICKS] = doubles * survival**2
        nests[ALIVE] = 1.0
        return singles * (1 - survival) + doubles * (1 - survival) ** 2
