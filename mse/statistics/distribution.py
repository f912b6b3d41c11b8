"""Quantiles of a sample, or of a weighted mixture of samples."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence

import numpy as np

from mse.statistics.record import Sample
from mse.statistics.sketch import Sketch, edges

# A value seen this often among the kept replicates is taken for a point mass.
_REPEATS = 5


class Distribution:
    """Values in order, each with its share of the probability.

    When every replicate is kept, these are the values themselves. Otherwise they are the bins of a
    sketch, and a value is placed within its bin by its rank.
    """

    def __init__(self, samples: Sequence[Sample], weights: Sequence[float]) -> None:
        self._exact = self._even = samples[0].whole
        if len(samples) == 1:
            self._size, worth = samples[0].replicates * samples[0].width, [weights[0]]
            kept = samples[0].kept.ravel() + 0.0  # which leaves no negative zero
        else:
            sizes = [sample.replicates * sample.width for sample in samples]
            self._size = sum(sizes)
            # Each value counts for this many, so that the total is the number of values.
            worth = [each * self._size / size for each, size in zip(weights, sizes, strict=True)]
            kept = np.concatenate([sample.kept for sample in samples], axis=None) + 0.0
            self._even = self._exact and len(set(worth)) == 1
        if self._exact and not self._even:
            order = kept.argsort()
            self._low = self._high = kept[order]
            self._kept = self._low.data
            self._cumulative = np.repeat(worth, sizes)[order].cumsum()
            return
        kept.sort()
        self._kept = kept.data  # whose items are quicker to reach than an array's
        if not self._exact:
            bins, held = zip(*map(_all_bins, samples), strict=True)
            low, high = edges(np.concatenate(bins))
            self._low, first, position = np.unique(low, return_index=True, return_inverse=True)
            self._high = high[first]
            scaled = [count * factor for count, factor in zip(held, worth, strict=True)]
            self._cumulative = np.bincount(position, np.concatenate(scaled)).cumsum()

    def quantile(self, probability: float) -> float:
        """Linear between the two nearest ranks, as in `numpy.quantile` and R's `quantile`."""
        last, at = self._size - 1, self._kept.__getitem__ if self._even else self._at
        rank = 0 if probability < 0 else last if probability > 1 else probability * last
        below = at(whole := int(rank))
        return below + (rank - whole) * (at(whole + (whole < last)) - below)

    def repeated(self, value: float, times: int = _REPEATS) -> bool:
        """Whether the kept replicates hold this value so many times: by default, a point mass."""
        last = bisect_left(self._kept, value) + times - 1
        return last < len(self._kept) and self._kept[last] == value

    def resolution(self, probability: float) -> float:
        """The likely error from binning: the bin's width, times its share of all the values.

        Placing by rank supposes an even spread within the bin, which holds while that share is
        small.
        """
        if self._exact or self.repeated(self.quantile(probability)):
            return 0.0
        index, _, count = self._locate(round(probability * (self._size - 1)))
        return float(self._high[index] - self._low[index]) * count / self._size

    def _locate(self, rank: int) -> tuple[int, float, float]:
        """The bin that holds this rank, how far through the bin it lies, and the bin's count."""
        index = min(int(self._cumulative.searchsorted(rank + 0.5)), len(self._cumulative) - 1)
        before = float(self._cumulative[index - 1]) if index else 0.0
        count = float(self._cumulative[index]) - before
        return index, min((rank + 0.5 - before) / count, 1.0), count

    def _at(self, rank: int) -> float:
        index, through, _ = self._locate(rank)
        low, high = float(self._low[index]), float(self._high[index])
        if low == high:
            return low
        # A minimum TAC of 90,000 t should come out as that, and not as 90,031 t.
        seen = self._kept[bisect_left(self._kept, low) : bisect_right(self._kept, high)]
        if len(seen) and self.repeated(like := seen[min(int(through * len(seen)), len(seen) - 1)]):
            return float(like)
        return low + through * (high - low)


def _all_bins(sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    sketch = Sketch()
    sketch.add_bins(*sample.bins)
    sketch.add(sample.kept.flatten())
    return sketch.bins()
