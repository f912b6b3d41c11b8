"""The stored trajectories of one scenario, as arrays."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from mse.results.report.outcome import subject
from mse.trial import TWIN

if TYPE_CHECKING:
    from mse.results.stored import Results

Array = NDArray[np.float64]

_MOST_MAIN = 8


class Futures:
    """`paths[candidate][series]` is (replicates, years), for the replicates that all have."""

    def __init__(self, results: Results, scenario: str) -> None:
        self.results, self.scenario = results, scenario
        self.years = np.array(results.years)
        self.history = results.history
        self.units: dict[str, str] = {}
        self.kinds: dict[str, str] = {}
        for each in results.manifest["trial"]["series"]:
            self.units[each["name"]], self.kinds[each["name"]] = each["unit"], each["kind"]

        stored = {}
        for label in results.procedures:
            rows = results.read("trajectories", scenario, label)
            if len(rows):
                numbers = rows["replicate"].to_numpy()[:: len(self.years)]
                stored[label] = numbers, rows[list(self.units)].to_numpy(float).T
        held = [set(numbers.tolist()) for numbers, _ in stored.values()]
        self.replicates = sorted(set.intersection(*held)) if held else []
        self.paths: dict[str, dict[str, Array]] = {}
        for label, (numbers, values) in stored.items() if self.replicates else ():
            shaped = values.reshape(len(self.units), len(numbers), len(self.years))
            shared = shaped[:, np.isin(numbers, self.replicates)]
            self.paths[label] = dict(zip(self.units, shared, strict=True))

    @property
    def context(self) -> str:
        count = len(self.replicates)
        partial = "" if self.results.complete else " (partial run)"
        return (
            f"{self.results.name}, scenario {self.scenario}, "
            f"{count:,} stored replicate{'s' * (count > 1)}{partial}."
        )

    @property
    def fishing(self) -> list[str]:
        return [label for label in self.paths if label != TWIN]

    def varies(self, name: str, labels: list[str] | None = None) -> bool:
        """Whether a series is finite, and is not one number throughout."""
        values = [self.paths[label][name] for label in (self.paths if labels is None else labels)]
        if not values:
            return False
        low, high = np.min([v.min() for v in values]), np.max([v.max() for v in values])
        return bool(np.isfinite([low, high]).all() and low < high)

    @property
    def main(self) -> list[str]:
        """The series that statistics are named after, truth first; failing that, the first few."""
        statistics = [each["name"] for each in self.results.manifest["trial"]["statistics"]]
        varying = [name for name in self.units if self.varies(name) and self.units[name] != "flag"]
        varying.sort(key=lambda name: ("true", "observed", "advised").index(self.kinds[name]))
        named = [n for n in varying if any(f"{s}_".startswith(f"{n}_") for s in statistics)]
        if not any(self.kinds[name] == "true" for name in named):
            named = [*(name for name in varying[:3] if name not in named), *named]
        return [shown for name in named[:_MOST_MAIN] for shown in self._with_record(name, named)]

    def _with_record(self, name: str, taken: list[str]) -> list[str]:
        """A true series with no history is followed by the counts or survey of it that have one."""
        if name in self.history or self.kinds[name] != "true":
            return [name]
        records = [
            other
            for other in self.history
            if self.kinds.get(other) == "observed"
            and (subject(other), self.units[other]) == (subject(name), self.units[name])
            and other not in taken
            and self.varies(other)
        ]
        return [name, *records[:1]]
