"""A cost over unbounded coordinates, with its slopes, curvature and minimum."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import minimize
from scipy.special import logit

from mse.fitting.problem import Array, Unknown
from mse.fitting.tape import Tape

STEP = 1e-7
WALL = 1e100
FLAT_ENOUGH = 0.02


class Bounds:
    """Maps the line onto each unknown's range: logistic if closed, exponential if half open."""

    def __init__(self, unknowns: Sequence[Unknown]) -> None:
        low = np.array([unknown.low for unknown in unknowns], dtype=float)
        high = np.array([unknown.high for unknown in unknowns], dtype=float)
        self._closed = np.isfinite(low) & np.isfinite(high)
        self._low = low[self._closed, None]
        self._width = high[self._closed, None] - self._low
        self._half = np.isfinite(low) ^ np.isfinite(high)
        self._edge = np.where(np.isfinite(low), low, high)[self._half, None]
        self._inward = np.where(np.isfinite(low), 1.0, -1.0)[self._half, None]

    def values(self, points: Array) -> Array:
        values = points.copy()
        values[self._closed] = self._low + self._width / (1 + np.exp(-points[self._closed]))
        values[self._half] = self._edge + self._inward * np.exp(points[self._half])
        return values

    def points(self, values: Array) -> Array:
        points = values.copy()
        points[self._closed] = logit((values[self._closed] - self._low) / self._width)
        points[self._half] = np.log(self._inward * (values[self._half] - self._edge))
        return points

    def log_jacobian(self, points: Array) -> Array:
        """Up to a constant."""
        closed = -np.abs(points[self._closed])
        return (closed - 2 * np.log1p(np.exp(closed))).sum(axis=0) + points[self._half].sum(axis=0)


class Surface:
    """A cost of points (coordinates, n), which is infinite wherever it is not a number."""

    def __init__(self, cost: Callable[[Array], Array], coordinates: int) -> None:
        self._cost = cost
        try:
            with np.errstate(all="ignore"):
                self.tape: Tape | None = Tape(cost, coordinates)
        except (TypeError, AttributeError, ValueError):
            # Any real fault in the cost is raised again when it is given numbers.
            self.tape = None

    def __call__(self, points: Array) -> Array:
        with np.errstate(all="ignore"):
            cost = self._cost(points) if self.tape is None else self.tape(points)[0]
        return np.where(np.isfinite(cost), cost, np.inf)

    def slopes(self, points: Array) -> Array:
        """(coordinates, n), from the tape or else by forward differences; 0 where undefined."""
        if self.tape is not None:
            slopes = self.tape(points)[1]
        else:
            around = points[:, None, :] + STEP * np.eye(len(points), len(points) + 1, 1)[:, :, None]
            costs = self(around.reshape(len(points), -1)).reshape(around.shape[1:])
            with np.errstate(invalid="ignore"):
                slopes = (costs[1:] - costs[0]) / STEP
        return np.where(np.isfinite(slopes), slopes, 0.0)

    def minimum(self, start: Array, axes: Array) -> tuple[Array, bool]:
        """The lowest point reached from `start` along `axes`, and whether it is flat there."""

        def cost_and_slopes(move: Array) -> tuple[float, Array]:
            point = (start + axes @ move)[:, None]
            return min(float(self(point)[0]), WALL), self.slopes(point)[:, 0] @ axes

        move = np.zeros(axes.shape[1])
        for _ in range(3):
            with np.errstate(all="ignore"):
                found = minimize(cost_and_slopes, move, jac=True, tol=1e-4)
            move = found.x
            if flat := bool(np.abs(found.jac).max() < FLAT_ENOUGH and found.fun < WALL):
                break
        return start + axes @ move, flat

    def laplace_axes(self, point: Array) -> Array:
        """Columns that each span one standard deviation of the normal approximation at `point`."""
        steps = 1e-3 * np.eye(len(point))
        change = self.slopes(point[:, None] + steps) - self.slopes(point[:, None] - steps)
        curvatures, directions = np.linalg.eigh((change + change.T) / 4e-3)
        # A flat or saddle direction gets a modest width, which the sampler's warm-up corrects.
        return directions / np.sqrt(np.maximum(np.abs(curvatures), 0.25))
