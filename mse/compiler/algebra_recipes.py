"""NumPy's linear algebra and fitted lines, as `recipes`."""

import math
from typing import Any

import numpy as np

from mse.compiler.numpy_recipes import any_true, total
from mse.compiler.recipes import decline, hand_back
from mse.compiler.values import Lost

# A column or a pivot this much smaller than the rest is left to LAPACK's judgement.
_NEARLY_SINGULAR = 1e-9
_SINGULAR_VALUES = Lost("the singular values of np.linalg.lstsq cannot be compiled")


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


def diagonal(v: Any, /, k: int = 0) -> Any:
    x = np.asarray(v)
    if x.ndim != 1:
        decline("np.diag of a matrix cannot be compiled; index its items")
    size, places = len(x) + abs(k), np.arange(len(x) + abs(k)) - max(k, 0)
    return np.where(np.eye(size, k=k) > 0, x[places % len(x)], np.zeros_like(x[0]))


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
    matrix, y = np.array(a, dtype=float), np.array(b, dtype=float)
    if matrix.ndim != 2 or y.ndim != 1 or len(matrix) <= len(matrix[0]) or rcond not in (None, -1):
        decline("np.linalg.lstsq compiles for one vector, more rows than columns, and rcond=None")
    columns = list(matrix.T)
    best, left = _fitted(columns, y, [_NEARLY_SINGULAR * norm(matrix)] * len(columns))
    return best, np.array([left]), len(columns), _SINGULAR_VALUES


def polynomial_fit(x: Any, y: Any, deg: int, *, w: Any = None) -> Any:
    places, heights = np.array(x, dtype=float), np.array(y, dtype=float)
    if places.ndim != 1 or heights.ndim != 1 or deg not in range(4):
        decline("np.polyfit compiles for one series, up to a cubic")
    columns = [places**power for power in range(deg + 1)]
    if w is not None:
        hand_back(np.shape(w) != places.shape or np.shape(w) != heights.shape)
        columns, heights = [each * w for each in columns], heights * w
    return _fitted(columns, heights, [1e-7 * norm(each) for each in columns])[0][::-1].copy()


def polynomial_value(p: Any, x: Any) -> Any:
    result = np.multiply(x, 0)
    for each in np.asarray(p):
        result = result * x + each
    return result


def covariance(x: Any, y: Any, /, *, ddof: int = 1) -> Any:
    one, other = np.asarray(x) - np.mean(x), np.asarray(y) - np.mean(y)
    if one.ndim != 1 or other.ndim != 1:
        decline("np.cov compiles only for two series")
    hand_back(len(one) <= ddof or ddof % 1 != 0)
    return np.array([[one @ one, one @ other], [one @ other, other @ other]]) / (len(one) - ddof)


def convolved(a: Any, v: Any, mode: str = "full") -> Any:
    x, weights = np.asarray(a), np.asarray(v)
    if x.ndim != 1 or weights.ndim != 1 or mode != "valid" or isinstance(weights[0], np.bool_):
        decline('np.convolve compiles only for numbers, with mode="valid"')
    hand_back(len(x) < len(weights))
    ends = range(len(weights) - 1, len(x))
    return np.array([sum(w * x[end - back] for back, w in enumerate(weights)) for end in ends])


def correlation(x: Any, y: Any, /) -> Any:
    one, other = np.asarray(x) - np.mean(x), np.asarray(y) - np.mean(y)
    if one.ndim != 1 or other.ndim != 1:
        decline("np.corrcoef compiles only for two series")
    scale = np.sqrt(one @ one) * np.sqrt(other @ other)
    hand_back(not 0 < scale < math.inf)
    r = np.clip(one @ other / scale, -1, 1)
    return np.array([[1.0, r], [r, 1.0]])
