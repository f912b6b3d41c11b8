"""What is remembered of one measured quantity, over any number of replicates."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import zip_longest

import numpy as np
from numpy.typing import NDArray

from mse.statistics.sketch import Sketch
from mse.statistics.sums import Sums

KEPT = 10_000
"""Replicates numbered below this are kept whole. The rest are only summed and counted."""


@dataclass
class Record:
    """Statistics that share a `values` function share one of these.

    Attributes:
        names: Those statistics.
        width: How many values each replicate gives.
        yes_no: Whether they are True or False.
        ranked: Whether any of the statistics is a quantile, or the highest yearly chance.
        sums: Of every replicate's mean value.
        pieces: The kept replicates, one to a column: all their values if ranked, else their mean.
        sketch: All values of the other replicates, if ranked.
        events: For the highest yearly chance, how many replicates are True in each year.
    """

    names: tuple[str, ...]
    width: int
    yes_no: bool
    ranked: bool
    sums: Sums = field(default_factory=Sums)
    pieces: list[NDArray[np.float64]] = field(default_factory=list)
    sketch: Sketch = field(default_factory=Sketch)
    events: tuple[int, ...] = ()

    @property
    def layout(self) -> tuple[tuple[str, ...], int, bool, bool]:
        """What two records must have in common to be merged."""
        return self.names, self.width, self.yes_no, self.ranked

    @property
    def rows(self) -> int:
        """How many values are kept of each kept replicate."""
        return self.width if self.ranked else 1

    def count_events(self, events: Iterable[int]) -> None:
        self.events = tuple(map(sum, zip_longest(self.events, events, fillvalue=0)))

    def merge(self, other: "Record") -> None:
        self.count_events(other.events)
        self.sums.merge(other.sums)
        self.pieces += other.pieces
        if self.ranked:
            self.sketch.add_bins(*other.sketch.bins())


@dataclass(frozen=True)
class Sample:
    """One quantity for one candidate in one scenario: all that an estimate is made from.

    Attributes:
        count: Replicates in all.
        numbers: The numbers of the kept replicates, in order.
        kept: Their values, one replicate to a column.
        mean, variance: Of all replicates' means.
        bins: The sketch of the replicates that are not kept, and its counts.
        width, yes_no, events: As in `Record`.
    """

    count: int
    numbers: NDArray[np.int64]
    kept: NDArray[np.float64]
    mean: float
    variance: float
    bins: tuple[NDArray[np.int64], NDArray[np.int64]]
    width: int
    yes_no: bool
    events: tuple[int, ...] = ()

    def in_year(self, row: int) -> "Sample":
        """Whether the event happened in one of the years."""
        chance = self.events[row] / self.count
        variance = chance * (1 - chance) * self.count / max(self.count - 1, 1)
        kept = self.kept[row : row + 1]
        return replace(self, kept=kept, mean=chance, variance=variance, width=1, events=())

    @property
    def whole(self) -> bool:
        """Whether every replicate is kept."""
        return len(self.numbers) == self.count
