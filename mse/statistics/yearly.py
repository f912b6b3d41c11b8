"""From an array of (years, replicates) to one value per replicate.

Each replicate's result depends on its own column alone. NumPy does not promise that: its order of
adding changes with the shape of the array, and with it the last bit.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.statistics.kernels import kernel

_LANES = 128


def mean_over_years(values: NDArray[Any]) -> NDArray[np.float64]:
    """Each replicate's mean, of numbers or of True and False."""
    out = np.empty(values.shape[1])
    _add_years(_for_kernel(values), len(values), out)
    return out


def total_over_years(values: NDArray[Any]) -> NDArray[np.float64]:
    """Each replicate's sum, added up from the first year to the last."""
    out = np.empty(values.shape[1])
    _add_years(_for_kernel(values), 1, out)
    return out


def variation_over_years(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Each replicate's `sum |C(y) - C(y-1)|` over `sum (C(y) + C(y-1)) / 2`; or 0 if all C are 0.

    Dividing each change by that year's own catch would be infinite after a closure. This ratio
    lies between 0 and 2, and treats closing and reopening alike.
    """
    change, total = np.zeros((2, values.shape[1]))
    _add_changes(_for_kernel(values), change, total)
    return np.divide(change, total, out=change, where=total != 0)


def quantiles_over_years(
    values: NDArray[np.float64], probabilities: list[float]
) -> NDArray[np.float64]:
    """Each replicate's quantiles, as `numpy.quantile` defines them: one row per probability."""
    out = np.empty((len(probabilities), values.shape[1]))
    _quantiles(_for_kernel(values), _comparisons(len(values)), np.array(probabilities), out)
    return out


def _for_kernel(values: NDArray[Any]) -> NDArray[Any]:
    """A contiguous, read-only view, because numba compiles again for each other kind of array."""
    view = np.ascontiguousarray(values).view()
    view.setflags(write=False)
    return view


@kernel
def _add_years(values: NDArray[Any], divisor: int, out: NDArray[np.float64]) -> None:
    for replicate in range(len(out)):
        out[replicate] = 0.0
    for year in range(len(values)):
        for replicate in range(len(out)):
            out[replicate] += values[year, replicate]
    for replicate in range(len(out)):
        out[replicate] /= divisor


@kernel
def _add_changes(
    values: NDArray[np.float64], change: NDArray[np.float64], total: NDArray[np.float64]
) -> None:
    for year in range(len(values) - 1):
        for replicate in range(len(total)):
            before, after = values[year, replicate], values[year + 1, replicate]
            change[replicate] += abs(after - before)
            total[replicate] += (after + before) / 2


@cache
def _comparisons(years: int) -> NDArray[np.uint64]:
    """The pairs that Batcher's merge exchange puts in order (Knuth, volume 3, algorithm 5.2.2M).

    They do not depend on the data, so many replicates can be sorted at once.
    """
    pairs = []
    p = top = (1 << (years - 1).bit_length()) // 2
    while p:
        q, r, distance = top, 0, p
        while q >= p:
            pairs += [(low, low + distance) for low in range(years - distance) if low & p == r]
            q, r, distance = q // 2, p, q - p
        p //= 2
    return np.array(pairs, dtype=np.uint64).reshape(-1, 2)


@kernel
def _quantiles(
    values: NDArray[np.float64],
    comparisons: NDArray[np.uint64],
    probabilities: NDArray[np.float64],
    out: NDArray[np.float64],
) -> None:
    years, replicates = values.shape
    ranked = np.empty((years, _LANES))
    for start in range(0, replicates, _LANES):
        lanes = min(_LANES, replicates - start)
        for year in range(years):
            source, target = values[year, start:], ranked[year]
            for lane in range(lanes):
                target[lane] = source[lane]
        for pair in range(len(comparisons)):
            low, high = ranked[comparisons[pair, 0]], ranked[comparisons[pair, 1]]
            for lane in range(lanes):
                a, b = low[lane], high[lane]
                low[lane], high[lane] = (b if b < a else a), (a if b < a else b)
        for row in range(len(probabilities)):
            rank = probabilities[row] * (years - 1)
            low, high = ranked[int(rank)], ranked[min(int(rank) + 1, years - 1)]
            target = out[row, start:]
            for lane in range(lanes):
                target[lane] = low[lane] + (rank - int(rank)) * (high[lane] - low[lane])
