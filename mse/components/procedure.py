"""The base class of management procedures, and the one that every fishery has."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from mse.components.component import Component

STEPS = ("initial", "revised", "final")

Series = NDArray[np.float64]
"""One value a year, read-only and oldest first: `[-1]` is the latest that is known."""


class Data(Protocol):
    """What a step may know: the year being managed, and each observed or advised series by name."""

    year: int

    def __getattr__(self, series: str) -> Series: ...

    def last_year(self, series: str, /) -> int:
        """The year that `[-1]` of the series with this name stands for."""


class Advice(Protocol):
    """What a step decides. Each attribute is a number, as it stands so far this year."""

    def __getattr__(self, name: str) -> float: ...

    def __setattr__(self, name: str, value: float) -> None: ...

    def stop_fishing(self) -> None:
        """Set every catch limit to 0. A later step may raise them again."""

    def close_season(self) -> None:
        """Set every catch limit to 0 for the rest of the year, whatever is advised later."""


class Procedure(Component):
    """A catch rule. Each step reads `data`, the observed series, and sets `advice`.

    A step that a class leaves out leaves the advice standing.
    """

    def initial(self, data: Data, advice: Advice) -> None:
        """The year's first decision."""

    def revised(self, data: Data, advice: Advice) -> None:
        """The mid-season revision."""

    def final(self, data: Data, advice: Advice) -> None:
        """The last revision."""

    def defines(self, step: str) -> bool:
        """Whether this class, rather than the base class, says what happens at `step`."""
        return getattr(type(self), step, None) is not getattr(Procedure, step, None)


class NoFishing(Procedure):
    """Catch nothing: the twin that every candidate is measured against."""

    def initial(self, data: Data, advice: Advice) -> None:
        advice.stop_fishing()
