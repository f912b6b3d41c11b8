"""What is remembered of one measured quantity, over any number of replicates."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.statistics.sketch import NO_BINS, Bins, Sketch
from mse.statistics.sums import Sums

KEPT = 10_000
"""Replicates numbered below this are kept whole. The rest are only summed and counted."""


@dataclass(slots=True)
class Record:
    """Statistics that share a `values` function share one of these.

    Attributes:
        names: Those statistics.
        width: How many values each replicate gives.
        yes_no: Whether they are True or False.
        ranked: Whether any of the statistics is a quantile, or the highest yearly chance.
        sums: Of every replicate's mean value.
        pieces: The kept replicates, one to a column: all their values if ranked, else their mean.
        sketch: All values of the other replicates, if there are any and it is ranked.
        events: For the highest yearly chance, how many replicates are True in each year.
    """

    names: tuple[str, ...]
    width: int
    yes_no: bool
    ranked: bool
    sums: Sums = Sums()  # noqa: RUF009
    pieces: list[NDArray[np.float64]] = field(default_factory=list)
    sketch: Sketch | None = None
    events: tuple[int, ...] = ()

    @property
    def layout(self) -> tuple[tuple[str, ...], int, bool, bool]:
        """What two records must have in common to be merged."""
        return self.names, self.width, self.yes_no, self.ranked

    @property
    def rows(self) -> int:
        """How many values are kept of each kept replicate."""
        return self.width if self.ranked else 1

    def bins(self) -> Bins:
        return NO_BINS if self.sketch is None else self.sketch.bins()

    def count_values(self, values: NDArray[np.float64]) -> None:
        self.sketch = self.sketch or Sketch()
        self.sketch.add(values)

    def count_events(self, events: Iterable[int]) -> None:
        self.events = tuple(map(sum, zip_longest(self.events, events, fillvalue=0)))

    def merge(self, other: "Record") -> None:
        self.count_events(other.events)
        self.sums = self.sums.plus(other.sums)
        self.pieces += other.pieces
        if other.sketch is not None:
            self.sketch = self.sketch or Sketch()
            self.sketch.add_bins(*other.sketch.bins())


class Sample(NamedTuple):
    """One quantity for one candidate in one scenario: all that an estimate is made from.

    Attributes:
        replicates: How many there are in all.
        numbers: The numbers of the kept replicates, in order.
        kept: Their values, one replicate to a column.
        sums: Of all replicates' means.
        bins: The sketch of the replicates that are not kept, and its counts.
        width, yes_no, events: As in `Record`.
    """

    replicates: int
    numbers: NDArray[np.int64]
    kept: NDArray[np.float64]
    sums: Sums
    bins: Bins
    width: int
    yes_no: bool
    events: tuple[int, ...] = ()

    def in_year(self, row: int) -> "Sample":
        """Whether the event happened in one of the years."""
        sums = Sums.of_events(self.events[row])
        return self._replace(kept=self.kept[row : row + 1], sums=sums, width=1, events=())

    @property
    def whole(self) -> bool:
        """Whether every replicate is kept."""
        return len(self.numbers) == self.replicates
