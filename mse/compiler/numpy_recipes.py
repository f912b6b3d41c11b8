"""NumPy's statistics and searches, as `recipes`. A statistic takes one dimension."""

import math
from typing import Any

import numpy as np

from mse.compiler.recipes import decline, hand_back, like, nought

_COUNT = type(np.count_nonzero([1]))


def total(x: Any) -> Any:
    return sum(x, nought(x))


def product(x: Any) -> Any:
    return math.prod(x, start=nought(x) + 1)


def mean(x: Any) -> Any:
    return sum(x, np.float64(0)) / len(x)


def variance(x: Any, ddof: float = 0) -> Any:
    centre = mean(x)
    return sum(((each - centre) ** 2 for each in x), np.float64(0)) / max(len(x) - ddof, 0)


def deviation(x: Any, ddof: float = 0) -> Any:
    return np.sqrt(variance(x, ddof))


def least(x: Any) -> Any:
    result = x[0]
    for each in x[1:]:
        result = np.minimum(result, each)
    return result


def greatest(x: Any) -> Any:
    result = x[0]
    for each in x[1:]:
        result = np.maximum(result, each)
    return result


def span(x: Any) -> Any:
    return greatest(x) - least(x)


def _where_first(x: Any, wanted: Any) -> Any:
    return np.int64(next(at for at, each in enumerate(x) if each == wanted or each != each))


def where_least(x: Any) -> Any:
    return _where_first(x, least(x))


def where_greatest(x: Any) -> Any:
    return _where_first(x, greatest(x))


def any_true(x: Any) -> Any:
    return np.bool_(any(x))


def all_true(x: Any) -> Any:
    return np.bool_(all(x))


def count_true(x: Any) -> Any:
    return _COUNT(total(x != 0))


def running_total(x: Any) -> Any:
    result = x + nought(x)
    for at in range(1, len(x)):
        result[at] += result[at - 1]
    return result


def running_product(x: Any) -> Any:
    result = x + nought(x)
    for at in range(1, len(x)):
        result[at] *= result[at - 1]
    return result


def in_order(x: Any) -> Any:
    return like(sorted(x), x)


def order(x: Any) -> Any:
    """How NumPy breaks a tie depends on the processor, so it does those itself."""
    places = sorted(range(len(x)), key=lambda at: x[at])
    hand_back(any(x[places[at - 1]] == x[places[at]] for at in range(1, len(x))))
    return np.array(places, dtype=int)


def places_true(x: Any) -> Any:
    return np.array([at for at, each in enumerate(x) if each], dtype=int)


def places_by_axis(a: Any, /) -> tuple[Any]:
    if np.ndim(a) != 1:
        decline("finding places in a matrix cannot be compiled; use np.flatnonzero")
    return (np.flatnonzero(a),)


def selected(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    hand_back(not 0 < len(condlist) == len(choicelist))
    for flags, choice in zip(condlist[::-1], choicelist[::-1], strict=False):
        hand_back(not isinstance(np.ravel(flags)[0], np.bool_))
        default = np.where(flags, choice, default)
    return default


def median(x: Any) -> Any:
    if len(x) == 0 or np.isnan(x).any():
        return np.float64(math.nan)
    held = sorted(x * 1.0)
    half = len(held) // 2
    return held[half] if len(held) % 2 else (held[half - 1] + held[half]) / 2


def quantile(x: Any, q: Any) -> Any:
    if np.ndim(q):
        return np.array([quantile(x, each) for each in q])
    if not isinstance(nought(x), float):
        decline("a quantile of whole numbers cannot be compiled; use .astype(float)")
    hand_back(len(x) == 0 or not 0 <= q <= 1 or np.isinf(x).any())
    if np.isnan(x).any():
        return np.float64(math.nan)
    held, place = sorted(x), (len(x) - 1) * q
    below = math.floor(place)
    low, high, share = held[below], held[min(below + 1, len(x) - 1)], place - below
    return low + (high - low) * share if share < 0.5 else high - (high - low) * (1 - share)


def percentile(x: Any, q: Any) -> Any:
    return quantile(x, np.asarray(q) / 100)


def without_nan(recipe: Any) -> Any:
    """The recipe on the numbers that are there. Python decides what comes of none at all."""

    def passing_over(x: Any, **named: Any) -> Any:
        there = x[~np.isnan(x)]
        hand_back(len(there) == 0)
        return recipe(there, **named)

    return passing_over


def total_without_nan(x: Any) -> Any:
    return total(np.where(np.isnan(x), nought(x), x))


def mean_without_nan(x: Any) -> Any:
    return np.float64(total_without_nan(x)) / total(~np.isnan(x))


def average(a: Any, *, weights: Any = None) -> Any:
    if weights is None:
        return np.mean(a)
    values, shares = np.asarray(a), np.asarray(weights) * 1.0
    hand_back(values.shape != shares.shape or np.sum(shares) == 0)
    return np.sum(values * shares) / np.sum(shares)


def clipped(a: Any, a_min: Any, a_max: Any) -> Any:
    if a_min is None and a_max is None:
        decline("np.clip needs a limit")
    raised = a if a_min is None else np.maximum(a, a_min)
    return raised if a_max is None else np.minimum(raised, a_max)


def sign(x: Any) -> Any:
    nothing = nought(np.array([x]))
    hand_back(isinstance(x, np.bool_))
    return nothing + 1 if x > 0 else nothing - 1 if x < 0 else nothing + x


def finite(x: Any, nan: float, posinf: float | None, neginf: float | None) -> Any:
    largest = math.nextafter(math.inf, 0)
    if not isinstance(x, float):
        return x
    if np.isinf(x):
        limit = posinf if x > 0 else neginf
        return np.float64(math.copysign(largest, x) if limit is None else limit)
    return np.float64(nan) if np.isnan(x) else x


def close(a: Any, b: Any, rtol: float = 1e-5, atol: float = 1e-8) -> Any:
    near = np.abs(np.multiply(a, 1.0) - b) <= atol + rtol * np.abs(np.multiply(b, 1.0))
    return (near & np.isfinite(b)) | np.equal(a, b)


def differences(x: Any) -> Any:
    return x[1:] - x[:-1]


def interpolated(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    if np.ndim(x):
        return np.array([interpolated(each, xp, fp, left, right) for each in x], dtype=float)
    knots, heights = np.array(xp, dtype=float), np.array(fp, dtype=float)
    hand_back(len(knots) != len(heights) or x != x or not np.isfinite(heights).all())
    hand_back(not (np.isfinite(knots).all() and (knots[1:] >= knots[:-1]).all()))
    result = heights[0] if left is None else np.float64(left)
    for at in range(len(knots) - 1):
        if knots[at] <= x < knots[at + 1]:
            slope = (heights[at + 1] - heights[at]) / (knots[at + 1] - knots[at])
            result = slope * (x - knots[at]) + heights[at]
    if x >= knots[-1]:
        result = heights[-1] if right is None or x == knots[-1] else np.float64(right)
    return result


def place_in_order(a: Any, v: Any, side: str = "left") -> Any:
    x = np.asarray(a)
    if np.ndim(v) or x.ndim != 1 or side not in ("left", "right"):
        decline("a search in sorted numbers compiles only for one number")
    hand_back(v != v or np.isnan(x).any() or not (x[1:] >= x[:-1]).all())
    return total(x < v if side == "left" else x <= v)


def bin_of(x: Any, bins: Any, right: bool = False) -> Any:
    return place_in_order(bins, x, "left" if right else "right")


def joined(parts: Any) -> Any:
    return np.array([each for part in parts for each in part])
