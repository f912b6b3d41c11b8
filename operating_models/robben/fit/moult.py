"""From counts of moulting birds to the number that moulted in a season (Robinson 2013, 2.1.1).

Days are counted from 1 July. A curve is (size, peak, width) twice: bird-days, day and days.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.optimize import approx_fprime, least_squares
from scipy.special import ndtr, xlogy

from mse.fitting import Array

MOULT_DAYS = 12.7  # the feather-shedding phase (Randall 1983)
PARAMETERS = 6
FEWEST_VISITS = PARAMETERS + 2
# Narrower peaks could hide between visits. The thesis's widths run from 6 to 89 days.
NARROWEST, WIDEST = 5.0, 120.0


@dataclass(frozen=True)
class SeasonTotal:
    """`poisson_cv` is before overdispersion."""

    birds: float
    poisson_cv: float


def daily_count(curve: Array, days: Array) -> Array:
    """The sum of two Gaussian curves (eq. 2.1)."""
    size, peak, width = np.reshape(curve, (2, 3)).T[:, :, None]
    heights = size / (np.sqrt(2 * np.pi) * width) * np.exp(-(((days - peak) / width) ** 2) / 2)
    return np.maximum(heights.sum(axis=0), 1e-12)


def moulters(curve: Array, length: int) -> float:
    """The area within a season of `length` days, over the days a moult lasts (eqs 2.3 to 2.6)."""
    size, peak, width = np.reshape(curve, (2, 3)).T
    return float(size @ (ndtr((length - peak) / width) - ndtr(-peak / width))) / MOULT_DAYS


def fit_curve(days: Array, counts: Array, length: int) -> Array | None:
    """The Poisson maximum likelihood curve (eq. 2.2), from several starts; None if none ends."""

    def deviance_residuals(curve: Array) -> Array:
        expected = daily_count(curve, days)
        deviance = 2 * (xlogy(counts, counts / expected) - counts + expected)
        return np.sign(counts - expected) * np.sqrt(np.maximum(deviance, 0))

    area, busiest = np.trapezoid(counts, days) + 1, days[counts.argmax()]
    limits = ([0, 0, NARROWEST] * 2, [np.inf, length, WIDEST] * 2)
    fits = [
        least_squares(
            deviance_residuals,
            [0.7 * area, busiest, 18, 0.3 * area, np.clip(busiest + later, 0, length), width],
            bounds=limits,
            x_scale=[area, 30, 10] * 2,
        )
        for later, width in product((-60, 20, 90), (30, 60))
    ]
    finished = [found for found in fits if found.success]
    return min(finished, key=lambda found: found.cost).x if finished else None


def gaussian_total(curve: Array, days: Array, length: int) -> SeasonTotal:
    """The curve's total, with a CV from the Fisher information by the delta method."""
    scale = np.array([curve[0] + curve[3], 10, 10] * 2)
    by_count = approx_fprime(curve / scale, lambda x: daily_count(x * scale, days), 1e-7)
    by_total = approx_fprime(curve / scale, lambda x: moulters(x * scale, length), 1e-7)
    information = by_count.T @ (by_count / daily_count(curve, days)[:, None])
    # A curve that the counts do not need leaves directions that move neither them nor the total.
    variance = by_total @ np.linalg.pinv(information, rcond=1e-12, hermitian=True) @ by_total
    birds = moulters(curve, length)
    return SeasonTotal(birds, float(np.sqrt(variance)) / birds)


def linear_total(days: Array, counts: Array) -> SeasonTotal:
    """The area under straight lines from the first count to the last, over the days of a moult."""
    gaps = np.diff(days, prepend=days[0], append=days[-1])
    weights = (gaps[:-1] + gaps[1:]) / 2 / MOULT_DAYS
    birds = float(weights @ counts)
    return SeasonTotal(birds, float(np.sqrt(weights**2 @ counts)) / birds if birds else np.nan)


def overdispersion(counts: Array, expected: Array) -> float:
    """D of eq. 2.7, with neighbours grouped until more than 5 are expected; NaN if too few."""
    groups: list[Array] = []
    for pair in np.column_stack([counts, expected]):
        if groups and groups[-1][1] <= 5:
            groups[-1] = groups[-1] + pair
        else:
            groups.append(pair)
    if len(groups) > 1 and groups[-1][1] <= 5:
        groups[-2:] = [groups[-2] + groups[-1]]
    if len(groups) <= PARAMETERS:
        return np.nan
    seen, due = np.array(groups).T
    return float(np.sqrt(((seen - due) ** 2 / due).sum() / (len(groups) - PARAMETERS)))
