"""The estimates of one scenario or of the reference set, and which of them trade off."""

import copy
from dataclasses import replace
from functools import cached_property
from typing import Any

import pandas as pd

from mse.results.comparison.numbers import Comparison
from mse.results.comparison.rounding import Figures
from mse.results.comparison.selection import REFERENCE_SET
from mse.statistics.statistic import Statistic
from mse.trial import TWIN

_FEWEST_PAIRS, _MOST_PAIRS = 3, 6


def narrowed(comparison: Comparison, view: str, **changes: Any) -> Comparison:
    """The same comparison, printing one view only."""
    narrow = copy.copy(comparison)
    narrow.notes = list(comparison.notes)
    narrow.selection = replace(comparison.selection, printed=[view], **changes)
    return narrow


def describe_view(view: str) -> str:
    return view if view == REFERENCE_SET else f"scenario {view}"


class Outcome:
    """What the trade-off plot and the opening sentences are drawn from."""

    def __init__(self, comparison: Comparison, view: str) -> None:
        self.comparison, self.view = comparison, view
        chosen = comparison.selection
        self.known = chosen.known
        costs = [each.cost for each in self.known.values() if each.cost in self.known]
        wanted = list(dict.fromkeys([*chosen.judged, *costs]))
        self.frame = narrowed(
            comparison, view, judged=wanted, costed=[], robustness=[], differences=False
        ).frame(printed=True)
        self._rows = {
            name: rows.set_index("procedure") for name, rows in self.frame.groupby("statistic")
        }
        self._written: dict[str, dict[str, str]] = {}
        self.judged = [self.known[name] for name in chosen.judged if name in self._rows]
        self.fishing = [label for label in self.frame["procedure"].unique() if label != TWIN]

    @property
    def context(self) -> str:
        results, counts = self.comparison.results, self.frame["replicates"]
        fewest, most = counts.min(), counts.max()
        count = f"{most:,}" if fewest == most else f"{fewest:,} to {most:,}"
        partial = "" if results.complete else " (partial run)"
        return (
            f"{results.name}, {results.years[0]}-{results.years[-1]}, {describe_view(self.view)}, "
            f"{count} replicate{'s' * bool(most > 1)}{partial}."
        )

    def rows(self, statistic: Statistic) -> pd.DataFrame:
        """By candidate, with the twin."""
        return self._rows[statistic.name]

    def twin(self, statistic: Statistic) -> float | None:
        return self.rows(statistic)["value"].get(TWIN)

    def written(self, statistic: Statistic, label: str) -> str:
        """A candidate's value as the table rounds it, with its unit."""
        if statistic.name not in self._written:
            rows = self.rows(statistic)
            figures = Figures.suited_to(statistic.unit, rows["value"], rows["se"])
            unit = {"tonnes": "thousand tonnes", "ratio": ""}.get(statistic.unit, statistic.unit)
            ending = figures.suffix or f" {unit}".rstrip()
            self._written[statistic.name] = {
                each: figures.number(value) + ending for each, value in rows["value"].items()
            }
        return self._written[statistic.name][label]

    @cached_property
    def pairs(self) -> list[tuple[Statistic, Statistic]]:
        """What fishing yields, against what it puts at stake: a pair for each stock or predator.

        A yield is better high, and 0 without fishing. Of several statistics at stake, one with
        a limit is preferred, then one that is measured against no fishing.
        """
        yields = [each for each in self.judged if each.better == "higher" and self.twin(each) == 0]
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
            if subject(each.name) == about and each.cost in self._rows
        ]
        return [*own, *costs, *yields][0]

    @property
    def leading(self) -> list[Statistic]:
        """The few statistics that the smaller figures are about."""
        paired = {each.name: each for pair in self.pairs for each in pair}
        return list(paired.values()) or self.judged[:_MOST_PAIRS]


def subject(name: str) -> str:
    """Statistics and series whose names start with the same word are about the same thing."""
    return name.partition("_")[0]
