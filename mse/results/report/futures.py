"""The stored trajectories of one scenario, as arrays."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, reduce
from typing import TYPE_CHECKING, Protocol

import numpy as np
import pyarrow as pa

from mse.results.report.digests import Array
from mse.results.report.outcome import subject
from mse.store.parquet import decode
from mse.store.shards import grouped
from mse.trial import TWIN

if TYPE_CHECKING:
    import pandas as pd

    from mse.results.report.figure import Figure
    from mse.results.stored import Results

_MOST_MAIN = 8


class Plot(Protocol):
    """Figures that are drawn from replicates, which are read one scenario at a time."""

    section: str
    series: list[str]

    def measure(self, futures: Futures) -> list[Array]:
        """The values of its digests in one scenario, each by candidate, row and column."""

    def figures(self, measured: list[Array], labels: list[str]) -> dict[str, Figure]:
        """By name, from what was measured in every scenario."""


class Futures:
    """`paths[series]` is by candidate, year and replicate, for the replicates that all have.

    A candidate that has not reached the scenario has NaN throughout.
    """

    def __init__(
        self, results: Results, scenario: str, labels: list[str], series: list[str] | None = None
    ) -> None:
        self.results, self.scenario, self.labels = results, scenario, labels
        self.years = list(results.years)
        described = results.manifest["trial"]["series"]
        self.units: dict[str, str] = {each["name"]: each["unit"] for each in described}
        self.kinds: dict[str, str] = {each["name"]: each["kind"] for each in described}
        self.fishing = [place for place, label in enumerate(labels) if label != TWIN]
        index = [each["name"] for each in results.manifest["trial"]["scenarios"]].index(scenario)
        keys = {each["label"]: each["key"] for each in results.manifest["candidates"]}
        groups = grouped(shard for shard in results.shards if shard.scenario == index)
        self._shards = {i: groups.get((index, keys[label]), []) for i, label in enumerate(labels)}
        names = list(self.units) if series is None else series
        self.replicates, values = self._stacked("trajectories", names, len(self.years))
        self.paths = dict(zip(names, values, strict=True))

    def outcomes(self, statistics: list[str]) -> Array:
        """By statistic, candidate and replicate, for the same replicates."""
        numbers, values = self._stacked("replicates", statistics, 1)
        return values[:, :, 0, np.searchsorted(numbers, self.replicates)]

    def _stacked(self, table: str, names: list[str], each: int) -> tuple[Array, Array]:
        parts = {}
        for place, shards in self._shards.items():
            contents = filter(None, (shard.table(self.results.folder, table) for shard in shards))
            if pieces := [decode(content, ["replicate", *names]) for content in contents]:
                rows = pa.concat_tables(pieces)
                parts[place] = rows["replicate"].to_numpy()[::each], rows
        held = [numbers for numbers, _ in parts.values()]
        shared = reduce(_shared, held) if held else np.empty(0)
        stacked = np.full((len(names), len(self.labels), each, len(shared)), np.nan, np.float32)
        for place, (numbers, rows) in parts.items():
            kept = slice(None) if len(numbers) == len(shared) else np.isin(numbers, shared)
            for values, name in zip(stacked, names, strict=True):
                with np.errstate(over="ignore"):
                    values[place] = rows[name].to_numpy().reshape(-1, each)[kept].T
        return shared, stacked

    @cached_property
    def drawn(self) -> pd.DataFrame:
        return self.results.drawn(self.scenario)

    @cached_property
    def history(self) -> pd.DataFrame:
        return self.results.history

    def varies(self, name: str, places: Sequence[int] | None = None) -> bool:
        """Whether a series is never infinite, and is not one number throughout."""
        values = self.paths[name] if places is None else self.paths[name][list(places)]
        low, high = (f.reduce(values, axis=None, initial=np.nan) for f in (np.fmin, np.fmax))
        return bool(np.isfinite([low, high]).all() and low < high)

    @cached_property
    def main(self) -> list[str]:
        """The series that statistics are about, truth first; failing that, the first few."""
        statistics = self.results.manifest["trial"]["statistics"]
        at_risk = [each["threshold"][0] for each in statistics if each.get("threshold")]
        varying = [name for name in self.units if self.units[name] != "flag" and self.varies(name)]
        kinds = ("true", "observed", "advised")
        varying.sort(key=lambda name: (name not in at_risk, kinds.index(self.kinds[name])))
        named = [
            name
            for name in varying
            if name in at_risk or any(f"{s['name']}_".startswith(f"{name}_") for s in statistics)
        ]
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


def _shared(some: Array, others: Array) -> Array:
    return some if np.array_equal(some, others) else np.intersect1d(some, others)
