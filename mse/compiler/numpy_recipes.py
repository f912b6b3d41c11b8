"""NumPy's statistics and linear algebra, as `recipes`. A statistic takes one dimension."""

import math
from typing import Any

import numpy as np

from mse.compiler.recipes import decline, hand_back, like, nought

# A column or a pivot this much smaller than the rest is left to LAPACK's judgement.
_NEARLY_SINGULAR = 1e-9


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
    return type(np.count_nonzero([1]))(total(x != 0))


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


def differences(a: Any, /) -> Any:
    x = np.asarray(a)
    if x.ndim != 1:
        decline("np.diff of a matrix cannot be compiled; subtract two slices")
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
        decline("np.searchsorted compiles only for one number")
    hand_back(v != v or np.isnan(x).any() or not (x[1:] >= x[:-1]).all())
    return total(x < v if side == "left" else x <= v)


def joined(parts: Any) -> Any:
    return np.array([each for part in parts for each in part])


def multiplied(a: Any, b: Any, /) -> Any:
    """`@` for vectors and matrices."""
    left, right = np.asarray(a), np.asarray(b)
    if not (left.ndim in (1, 2) and right.ndim in (1, 2)):
        decline("@ and np.dot compile only for vectors and matrices")
    if left.ndim == 2:
        return np.array([multiplied(row, right) for row in left])
    if right.ndim == 2:
        return np.array([multiplied(left, column) for column in right.T])
    hand_back(len(left) != len(right))
    terms = left * right
    if len(terms) > 0 and isinstance(terms[0], np.bool_):
        return any_true(terms)
    return total(terms)


def outer(a: Any, b: Any, /) -> Any:
    return np.ravel(np.array(a))[:, None] * np.ravel(np.array(b))


def diagonal(v: Any, /) -> Any:
    x = np.asarray(v)
    if x.ndim != 1:
        decline("np.diag of a matrix cannot be compiled; index its items")
    return np.where(np.eye(len(x)) > 0, x, np.zeros_like(x))


def trace(a: Any, /) -> Any:
    x = np.asarray(a)
    return total(np.array([x[at, at] for at in range(min(x.shape))]))


def norm(x: Any, /) -> Any:
    return np.sqrt(np.sum((np.asarray(x) * 1.0) ** 2))


def _eliminated(a: Any, b: Any) -> tuple[Any, Any, Any]:
    """Gaussian elimination with partial pivoting: the triangle, its right side, and the sign."""
    left, right, turned = np.array(a, dtype=float), np.array(b, dtype=float), np.float64(1)
    if left.ndim != 2 or right.ndim not in (1, 2):
        decline("only one matrix at a time can be compiled")
    if not len(left) == len(left[0]) == len(right):
        raise ValueError
    smallest = _NEARLY_SINGULAR * np.abs(left).max(axis=0)
    for top in range(len(left)):
        for row in range(top + 1, len(left)):
            if abs(left[row, top]) > abs(left[top, top]):
                left[[top, row]], right[[top, row]] = left[[row, top]], right[[row, top]]
                turned = -turned
        hand_back(not abs(left[top, top]) > smallest[top])
        for row in range(top + 1, len(left)):
            share = left[row, top] / left[top, top]
            left[row] -= share * left[top]
            right[row] -= share * right[top]
    return left, right, turned


def _back_substituted(triangle: Any, right: Any) -> Any:
    for row in range(len(triangle) - 1, -1, -1):
        for column in range(row + 1, len(triangle)):
            right[row] -= triangle[row, column] * right[column]
        right[row] /= triangle[row, row]
    hand_back(not np.isfinite(right).all())
    return right


def solved(a: Any, b: Any, /) -> Any:
    return _back_substituted(*_eliminated(a, b)[:2])


def inverse(a: Any, /) -> Any:
    return solved(a, np.eye(len(a)))


def determinant(a: Any, /) -> Any:
    triangle, _, turned = _eliminated(a, np.zeros(len(a)))
    return math.prod((triangle[at, at] for at in range(len(a))), start=turned)


def _fitted(columns: list[Any], y: Any, smallest: list[Any]) -> tuple[Any, Any]:
    """Least squares by modified Gram-Schmidt: the coefficients, and the sum of squares left."""
    count = len(columns)
    triangle, right = np.eye(count), np.zeros(count)
    hand_back(len(y) < count or len(y) != len(columns[0]))
    for top in range(count):
        size = columns[top] @ columns[top]
        hand_back(not size > smallest[top] ** 2)
        for other in range(top + 1, count):
            triangle[top, other] = columns[top] @ columns[other] / size
            columns[other] = columns[other] - triangle[top, other] * columns[top]
        right[top] = columns[top] @ y / size
        y = y - right[top] * columns[top]
    return _back_substituted(triangle, right), y @ y


def least_squares(a: Any, b: Any, rcond: Any = None) -> tuple[Any, ...]:
    """The last of NumPy's four results, the singular values, is not worked out."""
    matrix, y = np.array(a, dtype=float), np.array(b, dtype=float)
    if matrix.ndim != 2 or y.ndim != 1 or len(matrix) <= len(matrix[0]) or rcond not in (None, -1):
        decline("np.linalg.lstsq compiles for one vector, more rows than columns, and rcond=None")
    columns = list(matrix.T)
    best, left = _fitted(columns, y, [_NEARLY_SINGULAR * norm(matrix)] * len(columns))
    return best, np.array([left]), len(columns)


def polynomial_fit(x: Any, y: Any, deg: int) -> Any:
    places, heights = np.array(x, dtype=float), np.array(y, dtype=float)
    if places.ndim != 1 or heights.ndim != 1 or deg not in range(4):
        decline("np.polyfit compiles for one series, up to a cubic")
    columns = [places**power for power in range(deg + 1)]
    return _fitted(columns, heights, [1e-7 * norm(each) for each in columns])[0][::-1].copy()


def polynomial_value(p: Any, x: Any) -> Any:
    result = np.multiply(x, 0)
    for each in np.asarray(p):
        result = result * x + each
    return result


def correlation(x: Any, y: Any, /) -> Any:
    one, other = np.asarray(x) - np.mean(x), np.asarray(y) - np.mean(y)
    if one.ndim != 1 or other.ndim != 1:
        decline("np.corrcoef compiles only for two series")
    scale = np.sqrt(one @ one) * np.sqrt(other @ other)
    hand_back(not 0 < scale < math.inf)
    r = np.clip(one @ other / scale, -1, 1)
    return np.array([[1.0, r], [r, 1.0]])
