"""The regressions for many replicates and every horizon at once.

Year effects vanish from contrasts between islands within a year. Each year then adds to one small
matrix of cross-products, so a running sum gives all horizons, and Gaussian elimination on those
sums gives the t statistics that refitting each data set would. Random years add the cross-products
of the years' means, with a weight that is chosen for each data set by REML.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import helmert
from scipy.special import stdtrit

Array = NDArray[np.float64]

# Log of the year variance over the residual variance. At either end one of them is negligible.
LOG_RATIOS = np.arange(-14.0, 15.0)
GOLDEN = (5**0.5 - 1) / 2


def year_products(variables: Array) -> Array:
    """Cross-products about the year's mean: (observations, k, ...) to (k, k, ...)."""
    contrasts = np.tensordot(helmert(len(variables)), variables, axes=1)
    return np.einsum("ci...,cj...->ij...", contrasts, contrasts)


def mean_products(variables: Array) -> Array:
    """What `year_products` leaves out: the cross-products of the year's mean, times its size."""
    total = variables.sum(axis=0)
    return np.einsum("i...,j...->ij...", total, total) / len(variables)


def z_statistics(within: Array, between: Mapping[int, tuple[Array, Array]], islands: int) -> Array:
    """Each island's z for lambda with random year effects, NaN where there is no test.

    For each number n of observations in a year, `between` has the sum of such years'
    `mean_products` and how many they are. With r the ratio of the two variances, the generalised
    cross-products are within + sum(means / (1 + n r)), and REML minimises

        (observations - rank) log(residual sum of squares) + log det(X'V^-1 X) + log det(V)
    """
    observations: Any = sum(size * years for size, (_, years) in between.items())
    plain = within + sum(means for means, _ in between.values())
    negligible = 1e-10 * np.einsum("ii...->i...", plain)[:-1]
    # Which columns add nothing does not depend on r, and is clearest at r = 0.
    useful = _pivots(plain, lambda column, pivot: pivot > negligible[column])[1]
    freedom = observations - useful.sum(axis=0)

    def products(log_ratio: Array | float) -> Array:
        ratio = np.exp(log_ratio)
        return within + sum(means / (1 + n * ratio) for n, (means, _) in between.items())

    def cost(log_ratio: Array | float) -> Array:
        pivots = _pivots(products(log_ratio), lambda column, _: useful[column])[0]
        spread = sum(years * np.log1p(n * np.exp(log_ratio)) for n, (_, years) in between.items())
        logs = np.log(np.maximum(pivots, 1e-300))
        return freedom * logs[-1] + (useful * logs[:-1]).sum(axis=0) + spread

    costs = np.array([cost(log_ratio) for log_ratio in LOG_RATIOS])
    nearest = LOG_RATIOS[costs.argmin(axis=0)]
    statistics, _ = t_statistics(products(_lowest(cost, nearest)), observations, islands)
    separates_variances = np.ptp(costs[np.abs(LOG_RATIOS) <= 5], axis=0) > 1e-6
    return np.where(separates_variances & (freedom > 1), statistics, np.nan)


def _lowest(cost: Callable[[Array], Array], near: Array) -> Array:
    """A golden-section search within 1 of `near`, for every data set at once."""
    low, high = near - 1, near + 1
    inner = low + GOLDEN * (high - low)
    at_inner = cost(inner)
    for _ in range(16):
        mirror = low + high - inner
        at_mirror = cost(mirror)
        best = np.where(at_mirror < at_inner, mirror, inner)
        worst = inner + mirror - best
        low, high = np.where(worst < best, worst, low), np.where(worst < best, high, worst)
        inner, at_inner = best, np.minimum(at_inner, at_mirror)
    return inner


def _pivots(products: Array, is_useful: Callable[[int, Array], Any]) -> tuple[Array, Array]:
    """Each variable's sum of squares given those before it, and which regressors were used."""
    pivots, useful = [], []
    for column in range(len(products) - 1):
        pivot, row = products[0, 0], products[0, 1:]
        pivots.append(pivot)
        useful.append(is_useful(column, pivot))
        products = products[1:, 1:] - (row / np.where(useful[-1], pivot, np.inf))[:, None] * row
    return np.array([*pivots, products[0, 0]]), np.array(useful)


def t_statistics(
    products: Array, contrasts: NDArray[np.int64], islands: int
) -> tuple[Array, NDArray[np.int64]]:
    """Each island's t for lambda, NaN where it is undetermined, and the degrees of freedom.

    The variables of `products` are the series, then each island's fishing, then the response.
    `contrasts` counts the observations less the years.
    """
    negligible = 1e-10 * np.einsum("ii...->i...", products)
    series = len(products) - islands - 1
    shared, series_rank = _eliminate(products, negligible[:series])
    statistics = np.empty((islands, *products.shape[2:]))
    for island in range(islands):
        order = np.array([*(other for other in range(islands) if other != island), island, islands])
        limits = negligible[series + order]
        own, other_rank = _eliminate(shared[np.ix_(order, order)], limits[:-2])
        residual, determined = _eliminate(own, limits[-2:-1])
        freedom = contrasts - series_rank - other_rank - determined
        with np.errstate(divide="ignore", invalid="ignore"):
            statistic = own[0, 1] * np.sqrt(freedom / (own[0, 0] * residual[0, 0]))
        statistics[island] = np.where((determined > 0) & (freedom > 0), statistic, np.nan)
    return statistics, freedom


def significant(statistics: Array, freedom: NDArray[np.int64], level: float) -> NDArray[np.bool_]:
    """The verdict of a two-sided t test. What cannot be tested is not significant."""
    critical = stdtrit(np.arange(freedom.max() + 1), 1 - level / 2)
    return np.abs(statistics) > critical[freedom]


def _eliminate(products: Array, negligible: Array) -> tuple[Array, NDArray[np.int64]]:
    """Regress out the leading variables, passing over and not counting any that add nothing."""
    rank = np.zeros(products.shape[2:], dtype=np.int64)
    for limit in negligible:
        pivot, column = products[0, 0], products[0, 1:]
        useful = pivot > limit
        slopes = column / np.where(useful, pivot, np.inf)
        products = products[1:, 1:] - slopes[:, None] * column
        rank += useful
    return products, rank
