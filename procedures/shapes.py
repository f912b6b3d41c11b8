"""The pieces that catch rules are made of. Each compiles inside a step.

A year with no observation is NaN in its series. A mean or a slope leaves it out, and counts its
years back from the latest that has a value.
"""

from math import inf, isnan, log

from mse import MseError, Series


def hockey_stick(value: float, trigger: float, limit: float = 0.0) -> float:
    """A share: 1 at or above `trigger`, falling in a straight line to 0 at `limit`."""
    if value >= trigger:
        return 1.0
    if value <= limit:
        return 0.0
    return (value - limit) / (trigger - limit)


def limit_change(new: float, old: float, largest_cut: float, largest_rise: float) -> float:
    """`new`, kept between (1 - largest_cut) and (1 + largest_rise) times `old`.

    A `largest_cut` of 1 and a `largest_rise` of infinity are no limits.
    """
    highest = inf if largest_rise == inf else old * (1 + largest_rise)
    return min(max(new, old * (1 - largest_cut)), highest)


def recent_mean(series: Series, years: int = 1, skip: int = 0) -> float:
    """The mean of the latest `years` of a series, or of those before its latest `skip`."""
    end = _known_until(series) - skip
    if end < years:
        raise MseError("the rule averages more years than the series has; give it a longer history")
    total, count = 0.0, 0
    for year in range(end - years, end):
        if not isnan(series[year]):
            total += series[year]
            count += 1
    if count == 0:
        raise MseError("none of the years that the rule averages has a value; average more years")
    return total / count


def log_slope(series: Series, years: int) -> float:
    """The least-squares slope of ln(value) on year, over the latest `years`. 0.1 is about 10%."""
    first = _known_until(series) - years
    if first < 0:
        raise MseError("the rule's slope needs more years than the series has; give it a history")
    count, times, squares, logs, products = 0, 0.0, 0.0, 0.0, 0.0
    for time in range(years):
        value = series[first + time]
        if value <= 0:
            raise MseError("a log slope needs values above 0")
        if not isnan(value):
            count += 1
            times += time
            squares += time * time
            logs += log(value)
            products += time * log(value)
    if count < 2:
        raise MseError("fewer than two years of the rule's slope have a value; use more years")
    return (count * products - times * logs) / (count * squares - times * times)


def years_fished(catches: Series) -> int:
    """The years from the first catch to the latest that is known.

    A simulated record opens with the year before the models start, which may have had no fishing.
    """
    for year in range(len(catches)):
        if catches[year] > 0:
            return _known_until(catches) - year
    return 0


def _known_until(series: Series) -> int:
    """The length of the series without any missing years at its end."""
    end = len(series)
    while end > 0 and isnan(series[end - 1]):
        end -= 1
    return end
