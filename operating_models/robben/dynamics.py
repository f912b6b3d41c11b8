"""The equations of Robinson 2013, chapter 4, which projection and fitting share.

Each works on one replicate's numbers in compiled code, and on NumPy arrays in a fit. `Numbers`
are females on 1 January at ages 1 to 4 and 5 and over.
"""

from typing import Any

import numpy as np

Number = Any  # a float, or an array of them
Numbers = Any

AGES = 5
BREEDING_MONTH = 4
MOULT_MONTH = 11


def logistic_curve(
    prey: Number, alpha: Number, beta: Number, gamma: Number, delta: Number
) -> Number:
    """f = alpha + (beta - alpha) / (1 + exp((B - gamma) / delta)), per year (eq. 4.15)."""
    return alpha + (beta - alpha) / (1 + np.exp(np.minimum((prey - gamma) / delta, 700.0)))


def broken_line_curve(prey: Number, level: Number, rise: Number, threshold: Number) -> Number:
    """f = level above the threshold, rising in a line to level + rise with no prey (eq. 4.14)."""
    return level + rise * np.maximum(1 - prey / threshold, 0.0)


def inverse_power_curve(prey: Number, u: Number, v: Number, n: Number, floor: Number) -> Number:
    """f = floor + (a + B / b)^-n, through f(1) = u and f(0.1) = u + v (eqs 4.12 and 4.13)."""
    at_one = np.exp(-np.log(u - floor) / n)
    at_tenth = np.exp(-np.log(u + v - floor) / n)
    return floor + np.exp(-n * np.log(at_one + (prey - 1) * (at_one - at_tenth) / 0.9))


def largest_power_v(colony: Any) -> Number:
    """The limit below which the inverse-power curve is finite all the way down to no prey."""
    return (colony.power_u - colony.power_floor) * (10**colony.power_n - 1)


def mortality_curve(colony: Any, prey: Number) -> Number:
    """The median of mortality above its minimum, per year, by the colony's choice of curve."""
    if colony.curve == "logistic":
        return logistic_curve(prey, colony.alpha, colony.beta, colony.gamma, colony.delta)
    elif colony.curve == "broken-line":
        return broken_line_curve(prey, colony.line_level, colony.line_rise, colony.line_break)
    else:
        return inverse_power_curve(
            prey, colony.power_u, colony.power_v, colony.power_n, colony.power_floor
        )


def mortality_spread(curve: Number, sigma_tilde: Number) -> Number:
    """sigma = sqrt(exp((sigma_tilde / f)^2) - 1), the sd of log mortality (eq. 4.9).

    This is not the usual lognormal formula, but it is the one that gives the thesis's results.
    """
    return np.sqrt(np.exp(np.minimum((sigma_tilde / curve) ** 2, 700.0)) - 1)


def natural_mortality(minimum: Number, curve: Number, effect: Number) -> Number:
    """M = M_min + f exp(X), per year (eq. 4.8)."""
    return minimum + curve * np.exp(np.minimum(effect, 700.0))


def expected_success(colony: Any, anchovy_recruits: Number) -> Number:
    """H* = eta + slope (B_H - its past mean), the line of the footnote to eq. 4.18.

    B_H is May's anchovy recruits over their past maximum, beyond which the line is flat.
    """
    index = np.minimum(anchovy_recruits / colony.most_anchovy, 1.0)
    return colony.eta + colony.success_slope * (index - colony.usual_anchovy / colony.most_anchovy)


def beta_shapes(mean: Number, sd: Number) -> tuple[Number, Number]:
    """The two parameters of the beta distribution with this mean and sd (eq. 4.20)."""
    kappa = mean * (1 - mean) / sd**2 - 1
    return mean * kappa, (1 - mean) * kappa


def beta_quantile(a: Number, b: Number, deviate: Number) -> Number:
    """The beta variate at the same quantile as a standard normal one, for shapes above 1.

    Abramowitz and Stegun 1964, 26.5.22.
    """
    first, second = 1 / (2 * a - 1), 1 / (2 * b - 1)
    h = 2 / (first + second)
    skew = (deviate**2 - 3) / 6
    w = -deviate * np.sqrt(h + skew) / h - (second - first) * (skew + 5 / 6 - 2 / (3 * h))
    return a / (a + b * np.exp(2 * w))


def next_numbers(
    numbers: Numbers,
    mortality: Number,
    oil_survival: Number,
    success: Number,
    immigrants: Number,
    breeding_age: int,
) -> Numbers:
    """Females a year later (eq. 4.2). `success` is chicks per breeding female, after any oiling.

    Half of the chicks are female, and their mothers must live to the peak of breeding.
    """
    breeders = numbers[4] + (breeding_age <= 4) * numbers[3] + (breeding_age <= 3) * numbers[2]
    survival = np.exp(-mortality) * oil_survival
    return (
        0.5 * success * np.exp(-mortality * (BREEDING_MONTH / 12)) * breeders,
        numbers[0] * survival,
        numbers[1] * survival + immigrants,
        numbers[2] * survival,
        (numbers[3] + numbers[4]) * survival,
    )


def adults_at_moult(numbers: Numbers, log_survival: Number) -> Number:
    """Birds of both sexes in adult plumage on 1 December: 2 S^(11/12) N(2+) (eq. 4.25)."""
    females = numbers[1] + numbers[2] + numbers[3] + numbers[4]
    return 2 * females * np.exp(log_survival * (MOULT_MONTH / 12))
