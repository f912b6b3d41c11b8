"""Calling a statistic's function, and refusing what cannot be summed up."""

import traceback
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.errors import CandidateFailure
from mse.statistics.statistic import Statistic
from mse.statistics.sums import LARGEST
from mse.statistics.yearly import mean_over_years


class StatisticFailure(CandidateFailure):
    """A statistic cannot be worked out for one candidate."""


def measure(
    statistics: Sequence[Statistic], paths: Any, numbers: NDArray[np.int64]
) -> tuple[list[NDArray[Any]], NDArray[np.float64]]:
    """Each one's values, with a replicate to a column, and a row for each with the columns' means.

    Values are floats or booleans.
    """
    measured, means = [], np.empty((len(statistics), len(numbers)))
    with np.errstate(all="ignore"):
        for row, statistic in enumerate(statistics):
            measured.append(values := _values(statistic, paths, numbers))
            means[row] = values if len(values) == 1 else mean_over_years(values)
        means += 0.0  # which leaves no negative zero
        sound = np.abs(means).max(axis=1, initial=0) <= LARGEST
    if not sound.all():
        statistic, values = statistics[sound.argmin()], measured[sound.argmin()]
        row, column = np.argwhere(~(np.abs(values) <= LARGEST))[0]
        year = f", year {paths.years[row]}" if len(values) == len(paths.years) else ""
        raise StatisticFailure(
            f"statistic {statistic.name} is {values[row, column]:g} in replicate {numbers[column]}"
            f"{year}; every value must be a finite number below {LARGEST:g}. If it divides by "
            "something that can be 0, such as catch with no fishing, say what it should be then"
        )
    return measured, means


def _values(statistic: Statistic, paths: Any, numbers: NDArray[np.int64]) -> NDArray[Any]:
    try:
        returned = statistic.values(paths)
        values = np.asarray(returned)
    except Exception as error:
        raise StatisticFailure(f"statistic {statistic.name}: {_describe(error)}") from error

    if values.dtype.kind not in "biuf" or isinstance(returned, np.ma.MaskedArray):
        kind = f"an array of {values.dtype}" if type(returned) is np.ndarray else None
        raise StatisticFailure(
            f"statistic {statistic.name} returned {kind or type(returned).__name__}; "
            "return a plain array of numbers, or of True and False"
        )
    if values.ndim not in (1, 2) or values.shape[-1] != len(numbers) or not values.size:
        raise StatisticFailure(
            f"statistic {statistic.name} returned shape {values.shape} for {len(numbers)} "
            f"replicates; return one value per replicate, shape ({len(numbers)},), or (years, "
            f"{len(numbers)}) to pool years. To reduce over years, use axis=0"
        )
    if values.dtype.char not in "d?":
        values = values.astype(np.float64)
    return values.reshape(-1, len(numbers))


def _describe(error: Exception) -> str:
    """The error, and the line of the statistic's own function at which it arose."""
    what = f"{type(error).__name__}: {error}"
    frames = traceback.extract_tb(error.__traceback__)[1:]
    return f"{what} ({frames[0].filename}, line {frames[0].lineno})" if frames else what
