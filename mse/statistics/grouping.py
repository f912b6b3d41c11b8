"""What the many tallies of one set of statistics have in common, worked out once."""

import json
from collections import Counter
from functools import cached_property
from typing import NamedTuple

from mse.errors import MseError
from mse.statistics.statistic import Statistic


class Group(NamedTuple):
    """Statistics that share a function, which is then called only once."""

    first: Statistic
    names: tuple[str, ...]
    quantiles: dict[str, float]
    by_year: bool


class Grouping:
    """Making one checks the statistics."""

    def __init__(self, statistics: tuple[Statistic, ...]) -> None:
        for statistic in statistics:
            if not isinstance(statistic, Statistic):
                raise MseError(f"{statistic!r} is not a Statistic; write Statistic(name, function)")
        self.statistics = statistics
        self.probabilities = {each.name: each.probability for each in statistics}
        if len(self.probabilities) < len(statistics):
            ((name, uses),) = Counter(each.name for each in statistics).most_common(1)
            raise MseError(f"{uses} statistics are named {name}; give each its own name")
        self._groups: dict[int, list[Group]] = {}

    @cached_property
    def described(self) -> str:
        return json.dumps([statistic.describe() for statistic in self.statistics])

    def groups(self, years: int) -> list[Group]:
        """Those for which a projection of so many years is long enough."""
        if years not in self._groups:
            self._groups[years] = self._grouped(years)
        return self._groups[years]

    def _grouped(self, years: int) -> list[Group]:
        sharing: dict[tuple[int, bool], list[Statistic]] = {}
        for statistic in self.statistics:
            if statistic.years_needed <= years:
                key = id(statistic.values), statistic.summary == "highest"
                sharing.setdefault(key, []).append(statistic)
        return [
            Group(
                group[0],
                tuple(statistic.name for statistic in group),
                {each.name: each.probability for each in group if each.probability is not None},
                by_year,
            )
            for (_, by_year), group in sharing.items()
        ]


_latest = Grouping(())


def grouping_of(statistics: tuple[Statistic, ...]) -> Grouping:
    """The last answer is remembered by identity, since a function need not be hashable."""
    global _latest
    if (known := _latest).statistics is not statistics:
        known = _latest = Grouping(statistics)
    return known
