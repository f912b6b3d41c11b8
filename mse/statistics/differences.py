"""Differences between two candidates that were run on the same replicates."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from mse.statistics.estimates import Z_95, Mixture, critical_value, unseen_event_error

_RESAMPLES = 400
_Z_POWER = 0.8416212335729143  # the 80th percentile of the standard normal


@dataclass(frozen=True)
class Difference:
    """A candidate's statistic less the baseline's.

    `spread` holds a difference of means in each kept replicate, or one of quantiles in each
    resample of the replicates. All use the same resamples, which gives their correlation.
    """

    value: float
    se: float
    replicates: int
    spread: NDArray[np.float64]
    of_means: bool = False

    @property
    def resampled(self) -> NDArray[np.float64]:
        return _resampling_weights(len(self.spread)) @ self.spread if self.of_means else self.spread

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% confidence interval."""
        reach = critical_value(self.replicates) * self.se
        return self.value - reach, self.value + reach

    @property
    def replicates_needed(self) -> float:
        """How many would give an 80% chance of an interval clear of 0, were this the true value.

        NaN if it is clear already, and infinite if no difference was seen.
        """
        low, high = self.interval
        if not low <= 0 <= high:
            return math.nan
        return replicates_to_resolve(self.value, self.se, self.replicates)


def replicates_to_resolve(gap: float, se: float, replicates: int) -> float:
    """n ((z at 97.5% + z at 80%) se / gap)^2, rounded up to two figures and at least 2 n."""
    if gap == 0:
        return math.inf
    needed = replicates * max(((Z_95 + _Z_POWER) * se / gap) ** 2, 2)
    step = 10 ** max(math.floor(math.log10(needed)) - 1, 0)
    return float(math.ceil(needed / step) * step)


def difference(candidate: Mixture, baseline: Mixture, probability: float | None) -> Difference:
    """The paired difference in a mean (None) or a quantile.

    Its variance comes from the kept replicates, and is scaled to the whole run.
    """
    (value, error), (base, base_error) = (m.estimate(probability) for m in (candidate, baseline))
    count, kept = candidate.count, len(candidate.numbers)
    if kept < 2:
        return Difference(value - base, error + base_error, count, np.zeros(_RESAMPLES))

    if probability is None:
        paired = candidate.replicate_means() - baseline.replicate_means()
        # Candidates may differ only in replicates that were not kept.
        unseen = abs(error - base_error) if kept < count else 0.0
        se = max(float(paired.std(ddof=1)) / math.sqrt(count), unseen)
        if candidate.yes_no and (candidate.samples[0].width == 1 or not paired.any()):
            se = max(se, unseen_event_error(kept) * math.sqrt(kept / count))
        return Difference(value - base, se, count, paired, of_means=True)

    weights = _resampling_weights(kept)
    first, second = (_quantiles(m, probability, weights) for m in (candidate, baseline))
    resampled = first - second
    se = float(resampled.std(ddof=1)) * math.sqrt(kept / count)
    if kept < count:
        binning = (m.distribution.resolution(probability) for m in (candidate, baseline))
        se = min(math.hypot(se, *binning), error + base_error)
    return Difference(value - base, se, count, resampled)


def ratio(top: Difference, bottom: Difference) -> tuple[float, float, float]:
    """top / bottom and its 95% interval, by Fieller's theorem.

    All are NaN unless the bottom is clear of 0, since the interval is otherwise unbounded.
    """
    t_squared = critical_value(top.replicates) ** 2
    a = bottom.value**2 - t_squared * bottom.se**2
    if not a > 0:
        return math.nan, math.nan, math.nan
    alike = top.of_means == bottom.of_means
    one, other = (each.spread if alike else each.resampled for each in (top, bottom))
    correlation = float(np.corrcoef(one, other)[0, 1]) if np.ptp(one) and np.ptp(other) else 0.0
    b = top.value * bottom.value - t_squared * correlation * top.se * bottom.se
    c = top.value**2 - t_squared * top.se**2
    root = math.sqrt(max(b**2 - a * c, 0.0))
    return top.value / bottom.value, (b - root) / a, (b + root) / a


@lru_cache(maxsize=1)
def _resampling_weights(replicates: int) -> NDArray[np.float64]:
    """Rubin's (1981) Bayesian bootstrap: each row weights the replicates and adds up to 1."""
    from mse import streams

    weights = streams.uniform(0, "resampling", np.arange(replicates), streams.ONCE, _RESAMPLES)
    np.log(weights, out=weights)
    weights /= weights.sum(axis=1, keepdims=True)
    return weights


def _quantiles(
    mixture: Mixture, probability: float, weights: NDArray[np.float64]
) -> NDArray[np.float64]:
    """The quantile in each resample. Only values near it need be ranked; the rest are counted."""
    kept = len(mixture.numbers)
    spread = mixture.share_variance(probability) / kept
    reach = 6 * math.sqrt(spread) + 3 / kept
    low, high = (mixture.distribution.quantile(probability + side) for side in (-reach, reach))

    values = np.concatenate([sample.kept for sample in mixture.samples], axis=None)
    near = np.flatnonzero((values > low) & (values < high))
    near = near[values[near].argsort()]
    widths = np.array([sample.width for sample in mixture.samples])
    shares = np.repeat(np.array(mixture.weights) / widths, widths)[near // kept]
    values, columns = np.r_[low, values[near], high], near % kept
    short = probability - weights @ mixture.shares_below(low, inclusive=True)

    # Find the stretch of the ranking in which each resample's quantile lies, and then search that.
    length = math.isqrt(len(shares) * (1 + kept // 128)) + 1
    stretches = len(shares) // length + 1
    columns, shares = (np.pad(a, (0, stretches * length - len(a))) for a in (columns, shares))
    cells = np.arange(len(shares)) // length * kept + columns
    held = np.bincount(cells, shares, stretches * kept).reshape(stretches, kept)
    reached = np.pad((weights @ held.T).cumsum(axis=1), ((0, 0), (1, 0)))
    stretch = (reached[:, 1:-1] < short[:, np.newaxis]).sum(axis=1)
    resamples = np.arange(len(weights))
    within = weights[resamples[:, np.newaxis], columns.reshape(-1, length)[stretch]]
    within *= shares.reshape(-1, length)[stretch]
    still_short = short - reached[resamples, stretch]
    rank = 1 + stretch * length + (within.cumsum(axis=1) < still_short[:, np.newaxis]).sum(axis=1)
    return values[np.where(short > 0, np.minimum(rank, len(values) - 1), 0)]
