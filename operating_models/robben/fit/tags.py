"""The Cormack-Jolly-Seber likelihood of banded birds, with transients (Robinson 2013, 4.3.2)."""

from collections.abc import Collection, Iterable

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class TagRecords:
    """Encounter histories, each the years in which one bird was seen, starting with its banding.

    The probability of a history is a product over years, so counts by year hold all that the
    likelihood needs. Each count has one entry for each interval from a year to the next.
    """

    def __init__(self, histories: Iterable[Collection[int]]) -> None:
        birds = [sorted(set(history)) for history in histories]
        first = min(seen[0] for seen in birds)
        self.years = range(first, max(seen[-1] for seen in birds))
        counts = np.zeros((5, len(self.years) + 1))
        for seen in birds:
            banded, last = seen[0] - first, seen[-1] - first
            counts[0, banded:last] += 1
            counts[1, [year - first - 1 for year in seen[1:]]] += 1
            counts[2 if last > banded else 3, banded] += 1
            counts[4, last] += last > banded
        self.survived, self.resighted, self.banded_and_seen, self.banded_only, self.last_seen = (
            counts[:, :-1]
        )

    @property
    def banded(self) -> Array:
        return self.banded_and_seen + self.banded_only

    def log_likelihood(self, log_survival: Array, resighting: Array, transience: Array) -> Array:
        """The sum of n ln p over histories (eq. 4.27, before overdispersion).

        Arguments are (intervals, points): survival over the interval, the chance of being seen at
        its end, and the added mortality of birds banded at its start.
        """
        survival = np.exp(log_survival)
        seen_again = np.empty_like(survival)
        later = np.zeros(survival.shape[1])
        for index in reversed(range(len(self.years))):
            later = survival[index] * (resighting[index] + (1 - resighting[index]) * later)
            seen_again[index] = later
        return (
            self.survived @ log_survival
            + self.resighted @ np.log(resighting)
            + (self.survived - self.resighted) @ np.log1p(-resighting)
            - self.banded_and_seen @ transience
            + self.banded_only @ np.log1p(-np.exp(-transience) * seen_again)
            + self.last_seen @ np.log1p(-seen_again)
        )

    def expected_resightings(
        self, log_survival: Array, resighting: Array, transience: Array
    ) -> Array:
        """Banded birds expected to be seen at the end of each interval."""
        expected = np.empty_like(log_survival)
        alive = np.zeros(log_survival.shape[1])
        for index, banded in enumerate(self.banded):
            alive = (alive + banded * np.exp(-transience[index])) * np.exp(log_survival[index])
            expected[index] = alive * resighting[index]
        return expected
