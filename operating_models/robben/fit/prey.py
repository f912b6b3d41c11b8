"""The western sardine of years without a survey, which the fit estimates with everything else."""

import numpy as np

from mse import MseError
from mse.fitting import Array

FEWEST_SURVEYS = 5
LARGEST_CORRELATION = 0.9


class Prey:
    """Surveys by year, with NaN for a gap.

    Their logarithms are taken to be a first-order autoregression with the mean, sd and correlation
    of the known years. The prior of the gaps is that process, given the known years.
    """

    def __init__(self, surveys: Array) -> None:
        self._surveys, known = surveys, ~np.isnan(surveys)
        (self.gaps,) = np.nonzero(~known)
        if not len(self.gaps):
            return
        logs = np.log(np.maximum(surveys, 1.0))  # a survey may find nothing
        if known.sum() < FEWEST_SURVEYS or np.nanstd(logs) < 1e-6:
            raise MseError(
                f"the sardine west of Cape Agulhas is known in {known.sum()} of the {len(known)} "
                f"years of the counts; give at least {FEWEST_SURVEYS} different November surveys "
                "in a column sardine_west"
            )
        mean, variance = np.nanmean(logs), np.nanvar(logs)
        lagged = np.nansum((logs[1:] - mean) * (logs[:-1] - mean)) / known.sum()
        years = np.arange(len(surveys))
        correlation = np.clip(lagged / variance, 0, LARGEST_CORRELATION)
        covariance = variance * correlation ** np.abs(years[:, None] - years)
        across = covariance[known][:, ~known]
        weights = np.linalg.solve(covariance[known][:, known], across).T
        self._centre = mean + weights @ (logs[known] - mean)
        self._axes = np.linalg.cholesky(covariance[~known][:, ~known] - weights @ across)

    def filled(self, deviates: Array) -> Array:
        """(years, points), from a standard normal deviate for each gap."""
        if not len(self.gaps):
            return self._surveys[:, None]
        tonnes = np.empty_like(deviates, shape=(len(self._surveys), deviates.shape[1]))
        tonnes[:] = np.nan_to_num(self._surveys)[:, None]
        tonnes[self.gaps] = np.exp(self._centre[:, None] + self._axes @ deviates)
        return tonnes
