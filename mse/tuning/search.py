"""Search several parameters for the best of one statistic against another, within limits.

A coarse grid is refined by pattern search: the spacing is halved again and again around a few
points spread along the best found so far. No smoothness is assumed, and every point reported was
simulated.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np
from numpy.typing import NDArray

from mse.statistics.statistic import Statistic
from mse.tuning.controls import Control, Point
from mse.tuning.response import Response

GRID_INTERVALS = {1: 32, 2: 8, 3: 4, 4: 4}
"""Along each side of the first grid, by the number of parameters."""

ON_FRONT, CORNER, CONFIRMED, AS_GIVEN = "frontier", "corner", "corner, fresh", "as given"
"""The kinds of point that a frontier reports."""

POINTS = 11
BINDING = 0.5
"""A limit binds at a point that is within this many of its `tolerances`."""

_RESIZINGS = 4
_HALVINGS = 5
_CORNER_HALVINGS = 8
_AIMS = 4
_ENOUGH_FOR_FOUR_FIGURES = 20_000  # replicates
_MARGINS = (-0.5, -0.2, 0.1, 0.4, 0.7)  # in tolerances
# Slopes are taken across this share of each range: a risk is a staircase when seen closer.
_REACH = 1 / 16

Place = tuple[float, ...]


class Front:
    """A place is a point as shares of each parameter's range. Halving keeps them exact."""

    def __init__(
        self, response: Response, objectives: Sequence[Statistic], limits: Sequence[Statistic]
    ) -> None:
        self.response, self.objectives, self.limits = response, objectives, limits
        self.controls = response.family.controls
        self.ranges = [_first_range(control) for control in self.controls]
        self._places: dict[Point, Place] = {}
        self._decimals = 4

    def search(self) -> None:
        intervals = GRID_INTERVALS[len(self.controls)]
        grid = list(product(np.linspace(0, 1, intervals + 1).tolist(), repeat=len(self.controls)))
        for attempt in range(_RESIZINGS + 1):
            self._places = {}
            self._try(grid)
            if not self.tried or attempt == _RESIZINGS or not self._resize():
                break
        if not self.tried:
            return
        found = self.response.found.values()
        noisy = any(each[limit.name].noise for each in found for limit in self.limits)
        self._decimals -= noisy and self.response.trial.replicates < _ENOUGH_FOR_FOUR_FIGURES
        for halving in range(1, _CORNER_HALVINGS + 1):
            step = 0.5**halving / intervals
            if not self.acceptable():
                self._poll(self.least_broken()[:3], step)
                continue
            self._poll(self.spread() if halving <= _HALVINGS else [], step)
            for _ in range(3 if len(self.limits) > 1 else 0):
                self._poll(self._nearest_two_limits()[:2], step)
        for _ in range(_AIMS if len(self.limits) > 1 and self.acceptable() else 0):
            if self.corner() is None:
                self._aim_at_corner()

    def _aim_at_corner(self) -> None:
        """Polling can stall on a limit that runs between its directions: take a Newton step.

        It aims at several margins inside both limits, since a risk is rough when seen closely.
        """
        point = self._nearest_two_limits()[0]
        slack = self.slack([point])[0]
        tolerances = self.tolerances()
        pair = np.argsort(slack / tolerances)[:2]
        limits = [self.limits[each] for each in pair]
        signs = np.array([[each.direction] for each in limits])
        widths = np.array([high - low for low, high in self.ranges])
        inverse = np.linalg.pinv(signs * self.slopes(point, limits) * widths)
        moves = (
            inverse @ (np.multiply(margins, tolerances[pair]) - slack[pair])
            for margins in product(_MARGINS, repeat=2)
        )
        self._try(tuple(np.clip(self._places[point] + move, 0, 1).tolist()) for move in moves)

    @property
    def reaches(self) -> list[float]:
        """How far to each side of a point its slopes are taken."""
        return [_REACH * (high - low) for low, high in self.ranges]

    def slopes(self, point: Point, statistics: Sequence[Statistic]) -> NDArray[np.float64]:
        return self.response.slopes(point, statistics, self.reaches)

    @property
    def tried(self) -> list[Point]:
        """The points in range at which the candidate ran."""
        return [point for point in self._places if point in self.response.found]

    def scores(self, points: Sequence[Point]) -> NDArray[np.float64]:
        """Points by objectives, signed so that higher is better."""
        return self._signed(points, self.objectives)

    def slack(self, points: Sequence[Point]) -> NDArray[np.float64]:
        """Points by limits: how far inside each, or negative if it is broken."""
        limits = np.array([each.direction * (each.limit or 0.0) for each in self.limits])
        slack = self._signed(points, self.limits) - limits
        return np.where(abs(slack) <= 1e-12 * abs(limits), 0.0, slack)

    def tolerances(self) -> NDArray[np.float64]:
        """Each limit's standard error near it, and at least 1% of its statistic's usual slack."""
        tried = self.tried
        gaps = abs(self.slack(tried))
        errors = [
            self.response.found[tried[nearest]][each.name].noise
            for each, nearest in zip(self.limits, gaps.argmin(axis=0), strict=True)
        ]
        usual = np.median(abs(self.slack(self.acceptable() or tried)), axis=0)
        floor = 1e-3 * np.array([abs(each.limit or 0.0) for each in self.limits])
        return np.maximum(errors, np.maximum(0.01 * usual, floor + 1e-300))

    def binding(self, point: Point) -> list[Statistic]:
        """The limits that this point is up against, the tightest first."""
        slack = self.slack([point])[0] / self.tolerances()
        return [self.limits[each] for each in np.argsort(slack) if slack[each] <= BINDING]

    def acceptable(self) -> list[Point]:
        tried = self.tried
        return [tried[each] for each in np.flatnonzero((self.slack(tried) >= 0).all(axis=1))]

    def least_broken(self) -> list[Point]:
        tried = self.tried
        worst = (self.slack(tried) / self.tolerances()).min(axis=1)
        return [tried[each] for each in np.argsort(-worst, kind="stable")]

    def unbeaten(self) -> list[Point]:
        """Acceptable points that no other beats on both objectives, the best of the first first.

        Of points that score alike, the one nearest the start stands for all.
        """
        points = self.acceptable()
        first, second = self.scores(points).T
        widths = [high - low for low, high in self.ranges]
        offsets = np.reshape(points, (-1, len(widths))) - self.response.family.start
        kept, best = [], -math.inf
        for index in np.lexsort((abs(offsets / widths).sum(axis=1), -second, -first)):
            if second[index] > best:
                kept.append(points[index])
                best = second[index]
        return kept

    def spread(self) -> list[Point]:
        """Both ends of the front, and its furthest point along evenly spaced diagonals between."""
        points = self.unbeaten()
        first, second = _unit_square(self.scores(points)).T
        offsets = np.linspace(1, -1, POINTS)[1:-1]
        furthest = (int(np.argmax(np.minimum(first - each, second))) for each in offsets)
        return [points[each] for each in sorted({0, *furthest, len(points) - 1})]

    def corner(self) -> Point | None:
        """The point of the front at which two limits bind, if there is one."""
        if len(self.limits) < 2:
            return None
        nearest = self._nearest_two_limits()[0]
        return nearest if len(self.binding(nearest)) > 1 else None

    def at_open_edge(self, points: Iterable[Point]) -> list[int]:
        """The parameters that some of these points push to an end of a range that was guessed."""
        pushed = set()
        for point, (index, control) in product(points, enumerate(self.controls)):
            if point[index] == self._open_end(index) != control.start:
                pushed.add(index)
        return sorted(pushed)

    def _open_end(self, index: int) -> float | None:
        control, (low, high) = self.controls[index], self.ranges[index]
        end, limit = (low, control.low) if -low > high else (high, control.high)
        return None if end == limit else end

    def _resize(self) -> bool:
        """Double a guessed range that the best points press against; halve one they hardly use."""
        best = self.unbeaten() or self.least_broken()[:1]
        pushed, before = self.at_open_edge(best), list(self.ranges)
        for index, (low, high) in enumerate(before):
            control, width = self.controls[index], high - low
            upward = high >= -low
            used = max(abs(point[index] - (low if upward else high)) for point in best) / width
            if index in pushed:
                width *= 2
            elif self._open_end(index) is not None and used < 0.25 and not control.whole:
                width /= 2
            else:
                continue
            ends = (low, low + width) if upward else (high - width, high)
            self.ranges[index] = control.allowed(ends[0]), control.allowed(ends[1])
        return self.ranges != before

    def _nearest_two_limits(self) -> list[Point]:
        points = self.unbeaten()
        slack = np.sort(self.slack(points) / self.tolerances(), axis=1)[:, :2].sum(axis=1)
        merit = _unit_square(self.scores(points)).sum(axis=1)
        return [points[each] for each in np.lexsort((-merit, slack))]

    def _signed(
        self, points: Sequence[Point], statistics: Sequence[Statistic]
    ) -> NDArray[np.float64]:
        found = self.response.found
        values = [
            [s.direction * found[point][s.name].value for s in statistics] for point in points
        ]
        return np.reshape(values, (len(points), len(statistics)))

    def _poll(self, points: Iterable[Point], step: float) -> None:
        """Try a step in each parameter and each pair of them."""
        steps = [
            max(step, 2.0 ** math.ceil(-math.log2(high - low))) if control.whole else step
            for control, (low, high) in zip(self.controls, self.ranges, strict=True)
        ]
        moves = [
            np.multiply(move, steps)
            for move in product((-1, 0, 1), repeat=len(steps))
            if 0 < np.count_nonzero(move) <= 2
        ]
        self._try(
            tuple(np.clip(self._places[point] + move, 0, 1).tolist())
            for point in points
            for move in moves
        )

    def _try(self, places: Iterable[Place]) -> None:
        for place in places:
            self._places.setdefault(self._point_at(place), place)
        self.response.measure(self._places)

    def _point_at(self, place: Place) -> Point:
        """Rounded to about a thousandth of each range, or a ten-thousandth if that is known."""
        values = []
        for control, (low, high), share in zip(self.controls, self.ranges, place, strict=True):
            value = round(
                low + share * (high - low), self._decimals - round(math.log10(high - low))
            )
            values.append(control.allowed({0.0: low, 1.0: high}.get(share, value)))
        return tuple(values)


def _first_range(control: Control) -> tuple[float, float]:
    """A missing limit is guessed, so that the start lies midway between it and 0."""
    low, high, start = control.low, control.high, control.start
    if math.isinf(low):
        low = 0.0 if start >= 0 and high > 0 else 2 * start - (start == 0)
    if math.isinf(high):
        high = 0.0 if start < 0 else max(2 * start, low + 1.0 * (start == 0))
    return control.allowed(low), control.allowed(high)


def _unit_square(scores: NDArray[np.float64]) -> NDArray[np.float64]:
    spans = np.ptp(scores, axis=0)
    return (scores - scores.min(axis=0)) / np.where(spans > 0, spans, 1.0)
