"""Find where a statistic meets a target, along one parameter.

On common random numbers a risk is a staircase, not a smooth curve. So the search is by rounds: a
widening ladder until two neighbours straddle the target, then interpolation until the miss is small
beside the Monte Carlo error. Where that fails, as at a step or a flat stretch, each round adds a
decimal place.
"""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import groupby, pairwise

import numpy as np

from mse.statistics.estimates import Z_95
from mse.tuning.response import PRECISION, Estimate, Response
from mse.tuning.targets import Target

_FINEST = 1e-9
_CLOSER_LOOKS = 4
_MOST_ROUNDS = 30
_INTERPOLATIONS = 6

Span = tuple[float, float]


class Search:
    """A crossing is a span of values that all give the target, or two that straddle it.

    After an `earlier` search on fewer replicates, it looks only near the value that gave.
    """

    def __init__(
        self, response: Response, target: Target, earlier: "tuple[Search, float] | None" = None
    ) -> None:
        self.response, self.statistic, self._target = response, target.statistic, target
        self._earlier = earlier
        (self.control,) = response.family.controls
        width = self.control.high - self.control.low
        self.scale = abs(self.control.start) or min(1.0, width)

    @cached_property
    def target(self) -> float:
        return self.response.level(self._target)

    @property
    def values(self) -> list[float]:
        """All those tried, in order."""
        return sorted(value for (value,) in (*self.response.found, *self.response.failed))

    @property
    def working(self) -> list[float]:
        return sorted(value for (value,) in self.response.found)

    def estimate(self, value: float) -> Estimate:
        return self.response.found[value,][self.statistic.name]

    def miss(self, value: float) -> float:
        """How far above the target, rounding error aside."""
        miss = self.estimate(value).value - self.target
        return 0.0 if abs(miss) <= 1e-12 * abs(self.target) else miss

    def closest(self) -> float:
        return min(self.working, key=lambda value: (abs(self.miss(value)), self.remoteness(value)))

    def remoteness(self, value: float) -> float:
        """From the start, on a scale that is logarithmic far from 0."""
        unit = self.scale / 100
        return abs(math.asinh(value / unit) - math.asinh(self.control.start / unit))

    def crossings(self) -> list[Span]:
        """Nearest the start first."""
        runs = [
            (side, list(run))
            for side, run in groupby(self.working, key=lambda value: np.sign(self.miss(value)))
        ]
        spans = [(run[0], run[-1]) for side, run in runs if side == 0]
        spans += [(a[-1], b[0]) for (one, a), (other, b) in pairwise(runs) if one * other < 0]
        start = self.control.start
        return sorted(spans, key=lambda span: self.remoteness(min(max(start, span[0]), span[1])))

    def widen(self) -> list[Span]:
        """Look further and further, and give the first crossings seen."""
        for ladder in self._nearby() if self._earlier else self._ladders():
            self._try(ladder)
            if any(map(self.miss, self.working)) and (found := self.crossings()):
                return found
        return self.crossings()

    def narrow(self, span: Span) -> Span:
        """Pin down the ends of one crossing."""
        for round_ in range(_MOST_ROUNDS):
            inside = self.surroundings(span)
            if self.near_enough(span) is not None:
                break
            aimed = round_ < _INTERPOLATIONS and self._try(self._interpolated(span))
            gaps = () if aimed else self._open_gaps(span)
            if not (aimed or self._try(value for gap in gaps for value in between(*gap))):
                break
            span = next(
                each for each in self.crossings() if inside[0] <= each[0] and each[1] <= inside[1]
            )
        return span

    def near_enough(self, span: Span) -> float | None:
        """The roundest value of a crossing whose miss is lost in the noise, unless it is flat."""
        low, high = self.surroundings(span)
        if not self.miss(span[0]) and not low < span[0] == span[1] < high:
            return None
        near = [v for v in span if abs(self.miss(v)) <= self.estimate(v).noise / 4 > 0]
        near = [] if self.control.whole else near
        return min(near, key=lambda value: (len(repr(value)), abs(self.miss(value))), default=None)

    def _interpolated(self, span: Span) -> list[float]:
        """Along a parabola through the span's ends and the next value, or else along a line."""
        if not (self.miss(span[0]) and self.estimate(span[0]).noise):
            return []
        low, high = span
        others = sorted(set(self.working) - {low, high}, key=lambda v: abs(2 * v - low - high))
        for values in ([low, high, *others[:1]], span):
            shares = (np.array(values) - low) / (high - low)
            if np.ptp(shares) > 1e3 or np.diff(np.sort(shares)).min() < 1e-3:
                continue
            curve = np.poly1d(np.polyfit(shares, list(map(self.miss, values)), len(values) - 1))
            for root in (each.real for each in curve.roots if 0 < each.real < 1 and not each.imag):
                slope = abs(curve.deriv()(root)) / (high - low)
                reach = 0.5 * self.negligible(low) / slope if slope else 0.0
                if low < (value := roundest(float(low + root * (high - low)), reach)) < high:
                    return [value]
        return []

    def surroundings(self, span: Span) -> Span:
        """The nearest working values either side of a crossing that do not give the target."""
        if self.miss(span[0]):
            return span
        below = [value for value in self.working if value < span[0]]
        above = [value for value in self.working if value > span[1]]
        return max(below, default=span[0]), min(above, default=span[1])

    def indistinguishable(self, value: float) -> Span:
        """How far either way the statistic stays within 1.96 standard errors of its value here."""
        found = self.estimate(value)
        if not found.noise:
            return value, value
        if self._earlier is None:
            self._try(each for gap in self._ways_out(value) for each in between(*sorted(gap)))
        else:
            wider = self._earlier[0].reach(self._earlier[1], 2 * Z_95)
            self._try(
                end for end, (a, b) in zip(wider, self._ways_out(value), strict=True) if a == b
            )
        return self.reach(value, Z_95)

    def reach(self, value: float, errors: float) -> Span:
        """The same for any number of standard errors, from the values already tried."""
        found = self.estimate(value)
        ends = []
        for inside, outside in self._ways_out(value, errors):
            gaps = [abs(self.estimate(each).value - found.value) for each in (inside, outside)]
            end = float(np.interp(errors * found.noise, gaps, [inside, outside]))
            ends.append(inside if self.control.whole else end)
        return ends[0], ends[1]

    def _ways_out(self, value: float, errors: float = Z_95) -> Iterator[Span]:
        """Downward and then upward: the last value within that reach, and the first past it."""
        found, working = self.estimate(value), self.working
        at = working.index(value)
        for outward in (working[at::-1], working[at:]):
            leaving = (
                (inside, outside)
                for inside, outside in pairwise(outward)
                if abs(self.estimate(outside).value - found.value) > errors * found.noise
            )
            yield next(leaving, (outward[-1], outward[-1]))

    def negligible(self, value: float) -> float:
        return self.estimate(value).negligible(self.target)

    def _open_gaps(self, span: Span) -> Iterator[Span]:
        """Gaps beside the ends of a crossing that are still too wide."""
        low, high = self.surroundings(span)
        straddles = bool(self.miss(span[0]))
        steep = straddles and abs(self.miss(high) - self.miss(low)) > self.negligible(low)
        for a, b in pairwise(self.values):
            beside = (a == low or b == high) if straddles else (b == span[0] or a == span[1])
            precision = _FINEST if steep else PRECISION
            if beside and b - a > precision * max(abs(a), abs(b), 1e-6 * self.scale):
                yield a, b

    def _try(self, values: Iterable[float]) -> bool:
        """Whether any of them was new."""
        points = [(self.control.allowed(value),) for value in values]
        new = [point for point in points if not self.response.tried(point)]
        self.response.measure(new)
        return bool(new)

    def _nearby(self) -> Iterator[list[float]]:
        assert self._earlier is not None
        earlier, value = self._earlier
        low, high = earlier.reach(value, Z_95)
        # Values in one round share their deviates, so a third costs less than another round.
        yield [value, *(roundest(each, (high - low) / 10) for each in (low, high))]
        for errors in (Z_95, 4.0, 10.0):
            yield [value, *(end for gap in earlier._ways_out(value, errors) for end in gap)]

    def _ladders(self) -> Iterator[list[float]]:
        control = self.control
        unit = math.copysign(self.scale, control.start if control.high > 0 else -1.0)

        def rungs(factors: Iterable[float]) -> list[float]:
            return [float(f"{unit * factor:.2g}") for factor in factors]

        near = [2 ** (power / 2) for power in range(-4, 5)]
        middle = [2.0**power for power in (-6, -5, -4, -3, 3, 4, 5, 6)]
        # A whole number may be the length of a loop or of a memory, so it is raised warily.
        far = [10.0**power for power in range(-9, 4 if control.whole else 13)]
        ends = [end for end in (control.low, control.high) if math.isfinite(end)]
        first = [control.start, *rungs(near), *(between(*ends) if len(ends) == 2 else [])]
        if control.whole:
            yield first
        yield [*first, 0.0, *rungs(middle), *ends]
        yield rungs(far)
        yield from self._closer_looks()
        yield rungs(-factor for factor in (*near, *middle, *far))
        yield from self._closer_looks()

    def _closer_looks(self) -> Iterator[list[float]]:
        """A peak between two rungs, or the brink of failure, may yet reach the target."""
        for _ in range(_CLOSER_LOOKS):
            working = set(self.working)
            gaps = [(a, b) for a, b in pairwise(self.values) if (a in working) != (b in working)]
            if working:
                best = self.closest()
                tied = {value for value in working if self.miss(value) == self.miss(best)}
                gaps += [(a, b) for a, b in pairwise(self.values) if (a in tied) != (b in tied)]
            yield [value for gap in gaps[:6] for value in between(*gap)]


def roundest(value: float, reach: float) -> float:
    """The number with the fewest figures that is within `reach` of this one."""
    rounded = (float(f"{value:.{figures}e}") for figures in range(17))
    return next((each for each in rounded if abs(each - value) <= reach), value)


def between(low: float, high: float) -> list[float]:
    """Four to ten round numbers, evenly spaced, strictly between these two."""
    if low == high:
        return []
    power = math.floor(math.log10((high - low) / 10.5))
    step = next(size for size in (1, 2, 5, 10) if (high - low) / (size * 10.0**power) <= 10.5)
    first = math.floor(low / (step * 10.0**power))
    values = (float(f"{(first + count) * step}e{power}") for count in range(13))
    return [value for value in values if low < value < high]
