"""What a model must say about itself to be fitted."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Unknown:
    """One number to estimate. Its prior is uniform on (low, high), times any prior term.

    A `spread` is the standard deviation of random effects. A joint mode says nothing useful about
    one, so the mode is sought with it held at its posterior median.
    """

    name: str
    start: float
    low: float = -inf
    high: float = inf
    spread: bool = False

    def __post_init__(self) -> None:
        if not self.low < self.start < self.high:
            raise ValueError(f"{self.name} must start strictly between {self.low} and {self.high}")


@dataclass(frozen=True)
class Fitted:
    """A series beside the model's values for it, which are (years, points).

    `observed` is NaN in years without data. Residuals are differences of logarithms if `log`.
    """

    name: str
    unit: str
    years: Array
    observed: Array
    predicted: Array
    log: bool = True


@dataclass(frozen=True)
class Relationship:
    """A link that a trial's conclusions rest on, such as "penguins survive better with more fish".

    `effect` is (points,), and positive where the `claim` holds. Up to `negligible` it is too small
    to matter, which lets a link be doubted even if its prior allows only one sign.
    """

    claim: str
    effect: Array
    negligible: float = 0.0


def wall(margin: Array) -> Array:
    """A term that is 0 where `margin` is positive, and rules out all other points."""
    return 0 * np.log(margin)


class Problem(ABC):
    """A model and its data.

    Every method takes `values` of shape (unknowns, points) and works on all points at once:
    a call holds the finite differences of every chain, some hundreds of points.
    """

    title: str
    unknowns: Sequence[Unknown]

    @abstractmethod
    def terms(self, values: Array) -> dict[str, Array]:
        """The named parts of the negative log posterior. NaN or infinity rules a point out."""

    @abstractmethod
    def columns(self, values: Array) -> dict[str, Array]:
        """What a trial needs, by parameter path: (points,), or (elements, points) for a list."""

    @abstractmethod
    def fitted(self, values: Array) -> list[Fitted]:
        """The series to plot against their data."""

    def estimates(self, values: Array) -> dict[str, Array]:
        """The quantities to print. Convergence is judged on these and on every unknown."""
        return {unknown.name: row for unknown, row in zip(self.unknowns, values, strict=True)}

    def relationships(self, values: Array) -> list[Relationship]:
        """The estimated links that the fit should warn of, if it reverses or hardly finds them."""
        return []

    def sampled_cost(self, values: Array) -> Array:
        """The negative log density of the unknowns.

        Override this to subtract a log Jacobian when the unknowns stand in for the variables that
        `terms` is a density of. The mode still minimises the sum of `terms`.
        """
        return sum(self.terms(values).values(), np.zeros(1))
