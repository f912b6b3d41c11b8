"""The Monte Carlo error in a corner's position, and so in all that is measured there."""

from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from mse.trial import Candidate
from mse.tuning.controls import Point
from mse.tuning.search import Front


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


def corner_errors(front: Front, corner: Point) -> dict[str | int, float]:
    """Standard errors, by objective's name and by parameter's place; none if they are unbounded.

    The corner solves g(p) = limits for its two tightest limits. By the delta method, an error e in
    the estimate of g moves it by dp = -inverse(dg/dp) e, and moves an objective f by its own error
    plus (df/dp) dp. Of more than two parameters, the pair that best determines g is the one moved.
    """
    statistics = [*front.binding(corner)[:2], *front.objectives]
    slopes = front.slopes(corner, statistics)
    widths = np.array([high - low for low, high in front.ranges])
    scaled = slopes[:2] * widths
    sizes = np.linalg.norm(scaled, axis=1).prod()
    areas = {
        pair: abs(np.linalg.det(scaled[:, pair])) for pair in combinations(range(len(corner)), 2)
    }
    if not areas or max(areas.values()) <= 0.05 * sizes:
        return {}
    pair = max(areas, key=areas.__getitem__)
    moves = np.hstack([-np.linalg.inv(slopes[:2, pair]), np.zeros((2, 2))])
    effects = np.vstack([moves, slopes[2:, pair] @ moves + np.eye(4)[2:]])
    variances = np.diag(effects @ front.response.covariance(corner, statistics) @ effects.T)
    names: list[str | int] = [*pair, *(each.name for each in front.objectives)]
    return dict(zip(names, np.sqrt(np.maximum(variances, 0.0)).tolist(), strict=True))
