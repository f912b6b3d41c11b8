"""A statistic's value and its Monte Carlo standard error, in one scenario or over several.

Replicates are independent, but the years of one replicate are not, and neither are the same
replicate's results in different scenarios. So every variance here is taken over replicates, after
years and scenarios have been combined within each.
"""

import math
from collections.abc import Sequence
from operator import mul
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.statistics.distribution import Distribution
from mse.statistics.record import Sample

Z_95 = 1.959963984540054


class Mixture:
    """Samples of the same replicates in several scenarios, with weights that add up to 1."""

    def __init__(self, samples: Sequence[Sample], weights: Sequence[float] = (1.0,)) -> None:
        """The highest yearly chance is a mean, in the year whose weighted chance is highest."""
        first = samples[0]
        if first.events:
            worst = int(np.argmax(np.dot(weights, [each.events for each in samples])))
            samples = [each.in_year(worst) for each in samples]
        self.samples, self.weights = samples, weights
        self.count, self.numbers, self.yes_no = first.replicates, first.numbers, first.yes_no
        self._distribution: Distribution | None = None

    @property
    def distribution(self) -> Distribution:
        if self._distribution is None:
            self._distribution = Distribution(self.samples, self.weights)
        return self._distribution

    def replicate_means(self) -> NDArray[np.float64]:
        """Each kept replicate's weighted mean."""
        return self._weigh([s.kept for s in self.samples])

    def shares_below(self, value: float, inclusive: bool = False) -> NDArray[np.float64]:
        """The weighted share of each kept replicate's values that lie below this one."""
        below = np.less_equal if inclusive else np.less
        return self._weigh([below(s.kept, value) for s in self.samples])

    def estimate(self, probability: float | None) -> tuple[float, float]:
        """The mean (None) or a quantile, and its standard error: NaN for one replicate."""
        value, error = self._mean() if probability is None else self._quantile(probability)
        return value, error if self.count > 1 else math.nan

    def share_variance(self, probability: float) -> float:
        """The variance among replicates of the share of their values that lie below a quantile."""
        single = len(self.samples) == len(self.samples[0].kept) == 1
        effect = 1.0 if single else self._design_effect(self.distribution.quantile(probability))
        return effect * probability * (1 - probability)

    def _weigh(self, values: list[NDArray[Any]]) -> NDArray[np.float64]:
        """Each replicate's weighted mean, from each scenario's years by replicates."""
        means = [e[0] if len(e) == 1 else np.add.reduce(e, 0, float) / len(e) for e in values]
        if len(means) == 1:
            return self.weights[0] * means[0]
        return (np.array(self.weights)[:, np.newaxis] * np.array(means)).sum(axis=0)

    def _mean(self) -> tuple[float, float]:
        means, variances = zip(*[s.sums.moments(self.count) for s in self.samples], strict=True)
        mean = means[0] if len(set(means)) == 1 else math.fsum(map(mul, self.weights, means))
        # Right for one scenario, and the most it can be for several.
        deviation = math.fsum(map(mul, self.weights, map(math.sqrt, variances)))
        if len(means) > 1 and len(self.numbers) > 1:
            seen = float(np.std(self.replicate_means(), ddof=1))
            deviation = min(deviation, seen) if seen or self.samples[0].whole else deviation
        error = deviation / math.sqrt(self.count)
        if self.yes_no and (self.samples[0].width == 1 or mean in (0, 1)):
            error = max(error, unseen_event_error(self.count))
        return mean, error

    def _quantile(self, probability: float) -> tuple[float, float]:
        """Woodruff (1952): a 95% interval for the share of values below, read off as quantiles."""
        quantile, repeated = self.distribution.quantile, self.distribution.repeated
        value = quantile(probability)
        reach = Z_95 * math.sqrt(self.share_variance(probability) / self.count)
        lower, upper = max(probability - reach, 0.0), min(probability + reach, 1.0)
        low, high = quantile(lower), quantile(upper)
        half_width = (high - low) * reach / (upper - lower)
        # A point mass cuts one side of the interval short, so the other side must set its width.
        if repeated(low) or repeated(high):
            half_width = max(half_width, high - value, value - low)
        return value, math.hypot(half_width / Z_95, self.distribution.resolution(probability))

    def _design_effect(self, value: float) -> float:
        """The variance of a replicate's share below `value`, relative to that of a single value.

        It is 1 when a replicate's values all fall on the same side, which is also the cautious
        answer when the kept replicates cannot tell.
        """
        effects = []
        for inclusive in (False, True) if self.distribution.repeated(value, 1) else (False,):
            shares = self.shares_below(value, inclusive)
            share = float(shares.sum()) / max(len(shares), 1)
            if len(shares) > 1 and 1e-12 < share < 1 - 1e-12:
                variance = float(np.square(shares - share).sum()) / (len(shares) - 1)
                effects.append(variance / (share * (1 - share)))
        # Years that never differ between replicates would otherwise leave no interval at all.
        return min(max(*effects, 1e-12), 1.0) if effects else 1.0


def critical_value(replicates: int) -> float:
    """Standard errors either side of a 95% interval: Student's t for replicates - 1.

    From Abramowitz and Stegun, 26.7.5, since importing scipy takes longer than a default run.
    """
    freedom, z = replicates - 1, Z_95
    if freedom < 4:
        return (math.nan, 12.706, 4.303, 3.182)[max(freedom, 0)]
    terms = (
        z,
        (z**3 + z) / 4,
        (5 * z**5 + 16 * z**3 + 3 * z) / 96,
        (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
        (79 * z**9 + 776 * z**7 + 1482 * z**5 - 1920 * z**3 - 945 * z) / 92160,
    )
    return sum(term / freedom**power for power, term in enumerate(terms))


def unseen_event_error(replicates: int) -> float:
    """The least standard error of a probability: a run that saw no event has not shown a risk of 0.

    1.96 of these reach the exact (Clopper-Pearson) 95% limit for no events, about 3.7 / replicates.
    """
    return -math.expm1(math.log(0.025) / replicates) / Z_95
