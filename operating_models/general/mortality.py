"""How a season's fishing and natural mortality share a cohort, and the errors on what is counted.

Pressure is the fishing that an age meets in a season. Under Baranov's equation it is F times the
season's length. In a pulse it is the share of the fish then alive that is taken.
"""

from math import exp, expm1

from operating_models.fish.stock import NEXT_TO_NOTHING

SMALL_MORTALITY = 1e-4  # below it, 1 - exp(-Z) loses digits and its series does not
NEWTON_PRECISION = 1e-9
MOST_PRESSURE = 40.0  # no fish is left


def lognormal(sd: float, deviate: float, unbiased: str = "mean") -> float:
    """A multiplier whose mean is 1, exp(sd z - sd^2 / 2), or whose median is, exp(sd z)."""
    return exp(sd * deviate - sd**2 / 2) if unbiased == "mean" else exp(sd * deviate)


def pressure_of(fishing: str, effort: float, selectivity: float) -> float:
    """Effort is F over the season at selectivity 1. A pulse takes selectivity (1 - exp(-F))."""
    return selectivity * effort if fishing == "baranov" else selectivity * -expm1(-effort)


def survival(fishing: str, m: float, pressure: float) -> float:
    return exp(-m - pressure) if fishing == "baranov" else exp(-m) * max(0.0, 1 - pressure)


def killed_per_pressure(fishing: str, m: float, pressure: float, pulse_time: float) -> float:
    """The share of a cohort that a fleet kills, over its part of the pressure of all fleets.

    Baranov: (1 - exp(-Z)) / Z. Pulse: the share alive at that time, which fleets cannot exceed.
    """
    if fishing == "baranov":
        total = m + pressure
        if total < SMALL_MORTALITY:
            return 1 - total * (1 / 2 - total * (1 / 6))
        return (1 - survival(fishing, m, pressure)) / total
    return exp(-m * pulse_time) / max(1.0, pressure)


def pressure_that_kills(share: float, m: float) -> float:
    """Baranov's equation solved for F. It is concave, so Newton's steps rise to the root."""
    f, step = share, 1.0
    while step > NEWTON_PRECISION * f and f < MOST_PRESSURE:
        dead, total = killed_per_pressure("baranov", m, f, 0.0), max(m + f, NEXT_TO_NOTHING)
        step = (share - f * dead) / max((m * dead + f * exp(-total)) / total, NEXT_TO_NOTHING)
        f += step
    return f
