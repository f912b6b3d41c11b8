"""Which of a run's statistics trade off against each other."""

from functools import cached_property

import numpy as np

from mse.results.comparison.numbers import Comparison
from mse.statistics.statistic import Statistic
from mse.trial import TWIN

_FEWEST_PAIRS, _MOST_PAIRS = 3, 6


class Outcome:
    """What the trade-off plot and the opening sentences are about."""

    def __init__(self, comparison: Comparison) -> None:
        chosen, labels = comparison.selection, comparison.results.procedures
        self.known = chosen.known
        self.values = dict(
            zip(self.known, np.moveaxis(comparison.stored[..., 0], 2, 0), strict=True)
        )
        self.judged = [self.known[name] for name in chosen.judged]
        self.fishing = [label for label in labels if label != TWIN]
        self._twin = labels.index(TWIN) if TWIN in labels else None

    def twin(self, statistic: Statistic) -> float | None:
        """Its largest value with no fishing, in any scenario."""
        if self._twin is None:
            return None
        return float(np.fmax.reduce(self.values[statistic.name][:, self._twin]))

    def is_yield(self, statistic: Statistic) -> bool:
        return statistic.better == "higher" and self.twin(statistic) == 0

    @cached_property
    def pairs(self) -> list[tuple[Statistic, Statistic]]:
        """What fishing yields, against what it puts at stake: a pair for each stock or predator.

        A yield is better high, and 0 without fishing. Of several statistics at stake, one with
        a limit is preferred, then one that is measured against no fishing.
        """
        yields = [each for each in self.judged if self.is_yield(each)]
        others = [each for each in self.judged if each not in yields and each.better]
        if not self.fishing or not yields:
            return []
        at_stake: dict[str, Statistic] = {}
        for each in sorted(others, key=self._preference):
            at_stake.setdefault(subject(each.name), each)
        chosen = list(at_stake.values())
        chosen += [each for each in sorted(others, key=self._preference) if each not in chosen]
        chosen = chosen[: max(len(at_stake), _FEWEST_PAIRS)]
        pairs = [(self._paid_in(y, yields), y) for y in others if y in chosen]
        return (pairs or [(yields[0], other) for other in yields[1:]])[:_MOST_PAIRS]

    def _preference(self, statistic: Statistic) -> tuple[bool, bool, bool]:
        twin = self.twin(statistic)
        relative = statistic.unit == "ratio" and twin == 1
        return statistic.limit is None, not relative, twin == 0 and statistic.unit != "probability"

    def _paid_in(self, statistic: Statistic, yields: list[Statistic]) -> Statistic:
        about = subject(statistic.name)
        own = [each for each in yields if subject(each.name) == about]
        costs = [
            self.known[str(each.cost)]
            for each in self.known.values()
            if subject(each.name) == about and each.cost in self.known
        ]
        return [*own, *costs, *yields][0]

    @property
    def told(self) -> list[Statistic]:
        """The two that the opening sentences rank: a yield, and what no limit already protects."""
        if not self.pairs:
            return [each for each in self.judged if each.better][:2]
        yields, at_stake = zip(*self.pairs, strict=True)
        free = [each for each in (*at_stake, *yields) if each.limit is None and each != yields[0]]
        return [yields[0], [*free, *at_stake][0]]

    @property
    def leading(self) -> list[Statistic]:
        """The few statistics that the smaller figures are about."""
        paired = {each.name: each for pair in self.pairs for each in pair}
        return list(paired.values()) or self.judged[:_MOST_PAIRS]


def subject(name: str) -> str:
    """Statistics and series whose names start with the same word are about the same thing."""
    return name.partition("_")[0]
