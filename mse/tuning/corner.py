"""A frontier's corner: placing it closely, and the Monte Carlo error that is left."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from mse.trial import Candidate
from mse.tuning.controls import Point
from mse.tuning.joint import Joint
from mse.tuning.response import Response
from mse.tuning.search import Front
from mse.tuning.solving import Solution, sharpened
from mse.tuning.targets import Target, Tolerance

_INSIDE = 0.1  # of a tolerance


@dataclass(frozen=True)
class Corner:
    """Where two limits meet.

    Attributes:
        values: The parameters there.
        errors: The standard errors of its position, by parameter and by objective. Empty where
            the two limits do not fix it.
        limits: The statistics whose limits bind.
        candidate: The procedure, ready for `mse.run`.
        spec: The same, as text for `--procedure`.
    """

    values: dict[str, float]
    errors: dict[str, float]
    limits: tuple[str, ...]
    candidate: Candidate = field(repr=False)
    spec: str = field(repr=False)


def sharpened_corner(front: Front, corner: Point, tolerance: Tolerance) -> Solution | None:
    """The corner again, on as many replicates as its two limits' tolerances need.

    None if it needs no more, or if the limits do not fix it. It aims just inside both.
    """
    limits = front.binding(corner)[:2]
    slopes = front.slopes(corner, limits)
    if (pair := _fixing_pair(front, slopes)) is None:
        return None
    targets = []
    for each in limits:
        asked = tolerance.get(each.name) if isinstance(tolerance, Mapping) else tolerance
        level = each.limit or 0.0
        width = Target(each, level, given_tolerance=asked).tolerance(level)
        inside = each.direction * _INSIDE * width if math.isfinite(width) else 0.0
        targets.append(Target(each, level + inside, given_tolerance=(1 - _INSIDE) * width))
    response = Response(front.response.trial, front.response.family, front.response.pool, targets)
    response.found = front.response.found
    joint = Joint(response)
    joint.point, joint.slopes, joint.free = corner, np.zeros_like(slopes), pair
    joint.slopes[:, pair] = slopes[:, pair]
    found = sharpened(Solution(joint, corner), None)
    return None if found.response is response else found


def _fixing_pair(front: Front, slopes: NDArray[np.float64]) -> tuple[int, int] | None:
    """The two parameters that best determine two limits' statistics, which have these slopes."""
    scaled = slopes * [high - low for low, high in front.ranges]
    pairs = combinations(range(len(front.ranges)), 2)
    areas = {pair: abs(np.linalg.det(scaled[:, pair])) for pair in pairs}
    if not areas or max(areas.values()) <= 0.05 * np.linalg.norm(scaled, axis=1).prod():
        return None
    return max(areas, key=areas.__getitem__)


def corner_errors(front: Front, corner: Point, sharper: Solution | None) -> dict[str | int, float]:
    """Standard errors, by objective's name and by parameter's place; none if they are unbounded.

    The corner solves g(p) = limits for its two tightest limits. By the delta method, an error e in
    the estimate of g moves it by dp = -inverse(dg/dp) e, and moves an objective f by its own error
    plus (df/dp) dp. Of more than two parameters, the pair that best determines g is the one moved.
    """
    statistics = [*front.binding(corner)[:2], *front.objectives]
    # On the frontier's few replicates, the slope of a risk can be out by a factor of two.
    response, point = (sharper.response, sharper.point) if sharper else (front.response, corner)
    slopes = response.slopes(point, statistics, front.reaches)
    if (pair := _fixing_pair(front, slopes[:2])) is None:
        return {}
    moves = np.hstack([-np.linalg.inv(slopes[:2, pair]), np.zeros((2, 2))])
    effects = np.vstack([moves, slopes[2:, pair] @ moves + np.eye(4)[2:]])
    variances = np.diag(effects @ response.covariance(point, statistics) @ effects.T)
    names: list[str | int] = [*pair, *(each.name for each in front.objectives)]
    return dict(zip(names, np.sqrt(np.maximum(variances, 0.0)).tolist(), strict=True))
