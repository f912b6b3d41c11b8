"""How a season's fishing and natural mortality share a cohort, and the errors on what is counted.

Pressure is the fishing that an age meets in a season. Under Baranov's equation it is F times the
season's length. In a pulse it is the share of the fish then alive that is taken.
"""

from math import exp
from typing import Any

import numpy as np

from operating_models.fish.stock import NEXT_TO_NOTHING

Array = Any  # NumPy's, whose last axis is age

SMALL_MORTALITY = 1e-4  # below it, 1 - exp(-Z) loses digits and its series does not
NEWTON_PRECISION = 1e-9
MOST_PRESSURE = 40.0  # no fish is left


def lognormal(sd: float, deviate: float, unbiased: str = "mean") -> float:
    """A multiplier whose mean is 1, exp(sd z - sd^2 / 2), or whose median is, exp(sd z)."""
    return exp(sd * deviate - sd**2 / 2) if unbiased == "mean" else exp(sd * deviate)


def pressure_of(fishing: str, effort: Array) -> Array:
    """At selectivity 1, where effort is F over the season. A pulse takes 1 - exp(-F)."""
    return effort if fishing == "baranov" else -np.expm1(-effort)


def survival(fishing: str, m: Array, pressure: Array) -> Array:
    if fishing == "baranov":
        return np.exp(-(m + pressure))
    return np.exp(-m) * np.maximum(0.0, 1 - pressure)


def killed_per_pressure(fishing: str, m: Array, pressure: Array, pulse_time: float) -> Array:
    """The share of a cohort that a fleet kills, over its part of the pressure of all fleets.

    Baranov: (1 - exp(-Z)) / Z. Pulse: the share alive at that time, which fleets cannot exceed.
    """
    if fishing == "baranov":
        z = m + pressure
        small = z < SMALL_MORTALITY
        series = 1 - z * (1 / 2 - z * (1 / 6))
        return np.where(small, series, (1 - np.exp(-z)) / np.where(small, 1.0, z))
    return np.exp(-m * pulse_time) / np.maximum(1.0, pressure)


def pressure_that_kills(share: Array, m: Array) -> Array:
    """Baranov's equation solved for F. It is concave, so Newton's steps rise to the root."""
    f, rise = share.copy(), 1.0
    while rise > 0:
        dead, z = killed_per_pressure("baranov", m, f, 0.0), m + f + NEXT_TO_NOTHING
        slope = (m * dead + f * np.exp(-z)) / z + NEXT_TO_NOTHING
        following = np.minimum(f + (share - f * dead) / slope, MOST_PRESSURE)
        rise = np.max(following - f * (1 + NEWTON_PRECISION))
        f[:] = following
    return f


def of_all(rows: Array) -> Array:
    """The sum of a row for each fleet or season."""
    return sum(rows[1:], rows[0])


def row_in(rows: Array, position: int) -> Array:
    """A copy: with a view, the compiler would repeat all that follows for each possible row."""
    return np.array(rows[position])
