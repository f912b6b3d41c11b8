"""The thesis's truncated distributions, each as the inverse CDF of one uniform deviate.

Vensim draws again when a value falls outside the limits, so the chance of the excluded values is
shared among the rest. It is not heaped on the limits.
"""

from math import exp

from mse.compiler import normal_quantile

_TINY = 1e-12
_HART_TOP = (
    0.0352624965998911, 0.700383064443688, 6.37396220353165, 33.912866078383,
    112.079291497871, 221.213596169931, 220.206867912376,
)  # fmt: skip
_HART_BOTTOM = (
    0.0883883476483184, 1.75566716318264, 16.064177579207, 86.7807322029461,
    296.564248779674, 637.333633378831, 793.826512519948, 440.413735824752,
)  # fmt: skip


def chance_below(limit: float, mean: float, sd: float) -> float:
    """The normal CDF, by algorithm 5666 of Hart (1968). A standard deviation of zero is allowed.

    `math.erf` would do, but a call to it stops the step from vectorising.
    """
    distance = min(abs(limit - mean) / max(sd, _TINY), 37.0)
    top = bottom = 0.0
    for coefficient in _HART_TOP:
        top = top * distance + coefficient
    for coefficient in _HART_BOTTOM:
        bottom = bottom * distance + coefficient
    tail = exp(-distance * distance / 2) * top / bottom
    return tail if limit < mean else 1 - tail


def normal_between(chance: float, mean: float, sd: float, first: float, last: float) -> float:
    """A normal value from the part of the CDF between the probabilities `first` and `last`."""
    within = min(max(first + chance * (last - first), _TINY), 1 - _TINY)
    return mean + sd * normal_quantile(within)


def truncated_normal(chance: float, mean: float, sd: float, low: float, high: float) -> float:
    """A normal value, given that it lies between `low` and `high`."""
    first, last = chance_below(low, mean, sd), chance_below(high, mean, sd)
    return min(max(normal_between(chance, mean, sd, first, last), low), high)


def any_event(chance: float, rate: float) -> float:
    """1 if a Poisson count with this mean is one or more, otherwise 0."""
    return 1.0 if chance > exp(-rate) else 0.0


def chance_of_one(rate: float) -> float:
    """The chance that a Poisson count is 1, given that it is 0 or 1."""
    return rate / (1 + rate)


def at_most_two(chance: float, rate: float) -> float:
    """A Poisson count given that it is 0, 1 or 2: the three are as 1 to `rate` to `rate`^2 / 2."""
    scaled = chance * (1 + rate + rate * rate / 2)
    return (1.0 if scaled > 1 else 0.0) + (1.0 if scaled > 1 + rate else 0.0)
