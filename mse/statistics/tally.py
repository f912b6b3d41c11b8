"""Statistics of one candidate in one scenario, built up a block of replicates at a time."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.errors import MseError
from mse.statistics import tally_format
from mse.statistics.estimates import Mixture
from mse.statistics.grouping import grouping_of
from mse.statistics.measurement import StatisticFailure, measure
from mse.statistics.record import KEPT, Record, Sample
from mse.statistics.sketch import NO_BINS
from mse.statistics.spans import Spans, joined, size_of, spans_of
from mse.statistics.statistic import Statistic
from mse.statistics.sums import Sums
from mse.statistics.yearly import mean_over_years, quantiles_over_years


class Row(NamedTuple):
    statistic: str
    value: float
    se: float
    replicates: int


class Tally:
    """Holds enough to summarise any number of replicates, in bounded memory.

    The summary and the stored bytes depend only on which replicates were added, never on how they
    were divided into blocks or in what order tallies were merged.
    """

    def __init__(self, statistics: Iterable[Statistic]) -> None:
        self.statistics = tuple(statistics)
        self.spans: Spans = ()
        self.replicates = 0
        self._records: list[Record] | tally_format.StoredRecords = []
        self._numbers: list[NDArray[np.int64]] = []
        self._in_order = False  # whether the kept replicates are in one sorted piece
        self._grouping = grouping_of(self.statistics)
        self._places: dict[str, int] = {}  # of each statistic's record

    def __contains__(self, name: str) -> bool:
        """Whether a statistic has values, as all do but those that need a longer projection."""
        return name in self._places

    def add(self, paths: Any) -> dict[str, NDArray[np.float64]]:
        """Take in a block, and return each statistic's value in each of its replicates.

        For values pooled over years, that is the same summary of the replicate's own years. If a
        statistic fails, the tally is left as it was.
        """
        numbers = np.asarray(paths.replicates, dtype=np.int64)
        spans = joined(self.spans, added := spans_of(numbers))
        groups = self._grouping.groups(len(paths.years))
        measured, means = measure([group.first for group in groups], paths, numbers)
        for group, values in zip(groups, measured, strict=True):
            if group.by_year and values.dtype.kind != "b":
                raise StatisticFailure(
                    f"statistic {group.first.name}: the summary 'highest' needs True or False for "
                    "each year, such as whether a series is below a limit"
                )
        self._lay_out(
            (
                group.names,
                len(values),
                values.dtype.kind == "b",
                group.by_year or bool(group.quantiles),
            )
            for group, values in zip(groups, measured, strict=True)
        )

        kept = np.flatnonzero(numbers < KEPT)
        is_first = not self.spans
        self._in_order = is_first and len(added) == 1 and len(kept) > 0
        self.spans, self.replicates = spans, size_of(spans)
        if len(kept):
            self._numbers.append(numbers[kept])
        kept_means = means.take(kept, 1)
        columns: dict[str, NDArray[np.float64]] = {}
        parts = zip(groups, self._records, measured, means, Sums.of_rows(means), strict=True)
        for row, (group, record, values, mean, sums) in enumerate(parts):
            record.sums = sums if is_first else record.sums.plus(sums)
            for name in record.names:
                columns[name] = mean
            if group.by_year:
                record.count_events(values.sum(axis=1).tolist())
                values = values.astype(np.float64)
            elif record.ranked:
                values = np.ascontiguousarray(values, np.float64)
                if len(kept) < len(numbers):
                    record.count_values(np.delete(values, kept, axis=1) if len(kept) else values)
                if record.width > 1:
                    found = quantiles_over_years(values, list(group.quantiles.values()))
                    columns |= zip(group.quantiles, found, strict=True)
            if len(kept):
                whole = record.rows > 1
                record.pieces.append(values.take(kept, 1) if whole else kept_means[row : row + 1])
        return {name: columns[name] for name in self._grouping.probabilities if name in columns}

    def merge(self, other: "Tally") -> "Tally":
        """Take in another tally's replicates, and return this one."""
        mine, theirs = ([(s.name, s.summary) for s in t.statistics] for t in (self, other))
        if mine != theirs:
            raise MseError("tallies of different statistics cannot be merged")
        if other.spans:
            spans = joined(self.spans, other.spans)
            self._lay_out(record.layout for record in other._records)
            self.spans, self.replicates, self._in_order = spans, size_of(spans), False
            self._numbers += other._numbers
            for record, addition in zip(self._records, other._records, strict=True):
                record.merge(addition)
        return self

    def summary(self) -> list[Row]:
        return [Row(name, *found, self.replicates) for name, found in self.estimates().items()]

    def estimates(self) -> dict[str, tuple[float, float]]:
        """Each statistic's value and Monte Carlo standard error."""
        estimates, probabilities = {}, self._grouping.probabilities
        for record in self._records:
            mixture = Mixture([self._sample(record)])
            for name in record.names:
                estimates[name] = mixture.estimate(probabilities[name])
        return {name: estimates[name] for name in probabilities if name in estimates}

    def kept_numbers(self) -> NDArray[np.int64]:
        """The replicates that are kept whole, in order."""
        if not self._in_order:
            numbers = np.concatenate([np.empty(0, np.int64), *self._numbers])
            order = np.argsort(numbers)
            self._numbers = [numbers[order]]
            for record in self._records:
                kept = np.hstack([np.empty((record.rows, 0)), *record.pieces])
                record.pieces = [kept.take(order, 1)]
            self._in_order = True
        return self._numbers[0]

    def sample(self, name: str, only: NDArray[np.int64] | None = None) -> Sample:
        """One statistic's values in all replicates, or in `only` some of the kept ones."""
        return self._sample(self._records[self._places[name]], only)

    def _sample(self, record: Record, only: NDArray[np.int64] | None = None) -> Sample:
        numbers = self.kept_numbers()
        count, kept, sums = self.replicates, record.pieces[0], record.sums
        bins, events = record.bins(), record.events
        if only is not None:
            count, kept = len(only), kept.take(np.searchsorted(numbers, only), 1)
            (sums,) = Sums.of_rows(mean_over_years(kept)[np.newaxis])
            numbers, bins = only, NO_BINS
            events = tuple(map(int, kept.sum(axis=1))) if events else ()
        return Sample(count, numbers, kept, sums, bins, record.width, record.yes_no, events)

    def to_bytes(self) -> bytes:
        self.kept_numbers()
        return tally_format.encode(self._grouping.described, self.spans, self._records)

    @classmethod
    def from_bytes(cls, data: bytes) -> "Tally":
        """A stored tally. It can be merged and summarised, but its statistics have no functions."""
        statistics, spans, records = tally_format.decode(data)
        tally = cls(statistics)
        tally._records, tally._places = records, records.places
        tally.spans, tally.replicates, tally._in_order = spans, size_of(spans), True
        runs = [np.arange(start, min(stop, KEPT)) for start, stop in spans if start < KEPT]
        tally._numbers = [np.concatenate([np.empty(0, np.int64), *runs])]
        return tally

    def _lay_out(self, layouts: Iterable[tuple[tuple[str, ...], int, bool, bool]]) -> None:
        """Start the records with the first replicates, and hold later ones to the same shapes."""
        if not self.spans:
            self._records, self._numbers = [Record(*layout) for layout in layouts], []
            self._places = {name: n for n, each in enumerate(self._records) for name in each.names}
        elif changed := set(layouts) ^ {record.layout for record in self._records}:
            raise StatisticFailure(
                f"statistic {min(changed)[0][0]} changed its number of years or its type from one "
                "block of replicates to another; it must always return the same kind of array"
            )
