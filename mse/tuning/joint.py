"""Meet several targets at once with as many parameters: a coarse grid, then Newton's method."""

from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np
from numpy.typing import NDArray

from mse.errors import CandidateFailure
from mse.tuning.controls import Control, Point
from mse.tuning.crossing import roundest
from mse.tuning.response import Response

# The factors by which the first grid multiplies a parameter's start, by the number of parameters.
_FACTORS = {2: (0.1, 0.3, 0.6, 1, 1.6, 2.5, 5), 3: (0.2, 0.5, 1, 2, 5), 4: (0.3, 1, 3)}
_WIDER = (0.001, 0.03, 1, 30, 1000)
MOST_PARAMETERS = max(_FACTORS)

_STARTS = 3
_MOST_STEPS = 25
_STEP_SHARES = (0.5, 0.25, 0.1)
# Slopes are taken across these shares of a value: a risk is a staircase when seen closely.
_REACHES = (0.2, 0.05, 0.5)

Array = NDArray[np.float64]


class Joint:
    """After an `earlier` search on fewer replicates, it starts from that point and those slopes.

    Only the parameters in `free` move.
    """

    def __init__(self, response: Response, earlier: "Joint | None" = None) -> None:
        self.response, self.targets = response, response.targets
        self.controls = response.family.controls
        self.point: Point | None = earlier.point if earlier else None
        self.slopes: Array | None = earlier.slopes if earlier else None
        self.free: Sequence[int] = earlier.free if earlier else range(len(self.controls))

    def solve(self) -> Point:
        """The best point found, which may yet have a `problem`."""
        if self.point and self._working([self.point]):
            self._descend(self.point, self.slopes)
        else:
            for factors in (_FACTORS[len(self.controls)], _WIDER):
                grid = self._working(product(*(_rungs(each, factors) for each in self.controls)))
                starts = sorted(grid, key=self._distance)[:_STARTS]
                if any(self._descend(start, None) for start in starts):
                    break
        if not self.response.found:
            raise CandidateFailure(self.response.failure_notes[0])
        self.point = min(
            self.response.found, key=lambda at: (not self._close(at), self._distance(at))
        )
        return self.point

    @property
    def problem(self) -> str:
        """Why the point is no answer, if it is not."""
        assert self.point is not None
        if self._close(self.point, 4):
            return ""
        response, found = self.response, self.response.found[self.point]
        figures = " and ".join(
            f"{each.name} {found[each.name].value:.4g} against {response.level(each):.4g}"
            for each in self.targets
        )
        nearest = (
            f"no values were found that meet the targets together. The nearest is "
            f"{response.family.at(self.point).label}, with {figures}. Change a target, tune other "
            f"parameters, or give each a range, as in tune(0.05:0.2). This is on {response.basis}."
        )
        return " ".join([nearest, *response.failure_notes])

    def _descend(self, point: Point, slopes: Array | None) -> bool:
        """Whether it arrives. Slopes are kept for as long as their steps halve the distance."""
        reaches = iter(_REACHES)
        reach = next(reaches)
        for _ in range(_MOST_STEPS):
            if self._close(point):
                return True
            fresh = slopes is None
            self.slopes = slopes = self.slopes_at(point, reach) if slopes is None else slopes
            distance = self._distance(point)
            tried = self._working([self._stepped(point, slopes, 1.0)])
            if not any(self._distance(each) < distance or self._close(each) for each in tried):
                tried = self._working(self._stepped(point, slopes, each) for each in _STEP_SHARES)
            best = min([point, *tried], key=lambda at: (not self._close(at), self._distance(at)))
            if self._distance(best) > distance / 2:
                slopes = None
            if best == point and fresh and not (reach := next(reaches, 0.0)):
                break
            point = best
        return self._close(point, 2)

    def slopes_at(self, point: Point, reach: float = _REACHES[0]) -> Array:
        """Targets by parameters."""
        reaches = [
            reach * max(abs(value), 0.05 * _size(control)) if index in self.free else 0.0
            for index, (value, control) in enumerate(zip(point, self.controls, strict=True))
        ]
        return self.response.slopes(point, [each.statistic for each in self.targets], reaches)

    def _stepped(self, point: Point, slopes: Array, share: float) -> Point:
        """Rounded as far as leaves every statistic where it was, to within a negligible miss."""
        units = self._negligible(point)[:, None]
        sizes = np.array([max(abs(v), _size(c)) for v, c in zip(point, self.controls, strict=True)])
        move = -np.linalg.pinv(slopes / units * sizes, rcond=1e-6) @ self._misses(point)
        move *= share * sizes / max(1.0, abs(move).max() / 2)
        steepest = abs(slopes / units).max(axis=0)
        return tuple(
            control.allowed(roundest(value + change, 0.5 / steep)) if steep else value
            for control, value, change, steep in zip(
                self.controls, point, move, steepest, strict=True
            )
        )

    def _working(self, points: Iterable[Point]) -> list[Point]:
        points = list(points)
        self.response.measure(points)
        return [each for each in points if each in self.response.found]

    def _negligible(self, point: Point) -> Array:
        found, level = self.response.found[point], self.response.level
        return np.array([found[t.name].negligible(level(t)) or 1e-12 for t in self.targets])

    def _misses(self, point: Point) -> Array:
        """In units of what is negligible."""
        found, level = self.response.found[point], self.response.level
        return np.array([found[t.name].value - level(t) for t in self.targets]) / self._negligible(
            point
        )

    def _close(self, point: Point, times: float = 1) -> bool:
        return bool(abs(self._misses(point)).max() <= times)

    def _distance(self, point: Point) -> float:
        """In units that are the same at every point: each target's own size."""
        found, level = self.response.found[point], self.response.level
        return float(
            np.linalg.norm(
                [(found[t.name].value - level(t)) / (abs(level(t)) or 1.0) for t in self.targets]
            )
        )


def _size(control: Control) -> float:
    return abs(control.start) or min(1.0, control.high - control.low)


def _rungs(control: Control, factors: Sequence[float]) -> list[float]:
    unit = np.copysign(_size(control), control.start if control.high > 0 else -1.0)
    values = unit * np.array(factors)
    if factors is _WIDER and np.isfinite(control.high - control.low):
        values = np.linspace(control.low, control.high, len(factors))
    elif factors is _WIDER and control.whole:
        values = values[:-1]  # it may be the length of a loop
    return list(dict.fromkeys(control.allowed(float(f"{each:.2g}")) for each in values))
