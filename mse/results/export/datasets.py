"""The tables that can be exported. The large ones are read a part at a time."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from mse.errors import MseError, suggest
from mse.results.stored import KEY_COLUMNS
from mse.store.parquet import decode

if TYPE_CHECKING:
    from mse.results.stored import Results

TABLES = (
    "about",
    "summary",
    "statistics",
    "scenarios",
    "parameters",
    "series",
    "history",
    "replicates",
    "trajectories",
)


def chosen_tables(names: Sequence[str]) -> list[str]:
    """Those named, after `about`, which says whether the run is whole."""
    for name in names:
        if name not in TABLES:
            raise MseError(f"{name} is not a table; {suggest(name, TABLES)}")
    return list(dict.fromkeys(["about", *names]))


@dataclass(frozen=True)
class Table:
    results: Results
    name: str

    @property
    def columns(self) -> list[str]:
        if self.name not in KEY_COLUMNS:
            return list(self._small().columns)
        described = self.results.statistics if self.name == "replicates" else self.results.series
        return [*KEY_COLUMNS[self.name], *described.index]

    @property
    def rows(self) -> int:
        """Counted without reading a large table."""
        shards = self.results.shards
        if self.name == "replicates":
            return sum(shard.size for shard in shards)
        if self.name == "trajectories":
            kept = self.results.manifest["trial"]["trajectories"]
            stored = sum(len(range(shard.start, min(shard.stop, kept))) for shard in shards)
            return stored * len(self.results.years)
        return len(self._small())

    def parts(self) -> Iterator[pd.DataFrame]:
        if self.name not in KEY_COLUMNS:
            yield self._small()
            return
        columns = self.columns
        order = [each["key"] for each in self.results.manifest["candidates"]]
        shards = sorted(
            self.results.shards, key=lambda s: (s.scenario, order.index(s.key), s.start)
        )
        for shard in shards:
            if (content := shard.table(self.results.folder, self.name)) is not None:
                yield decode(content, columns).to_pandas()

    def _small(self) -> pd.DataFrame:
        if self.name == "about":
            return _about(self.results)
        frame = getattr(self.results, self.name)
        frame = frame.reset_index() if frame.index.name else frame
        return frame.astype(object).map(_plain)


def _about(results: Results) -> pd.DataFrame:
    rows = [
        ("trial", results.name),
        ("description", results.description),
        ("years", f"{results.years[0]}-{results.years[-1]}"),
        ("seed", str(results.seed)),
        ("complete", "yes" if results.complete else "no"),
        ("history", "what the models start from; it may hold stand-ins, and is no official record"),
        *(("note", note) for note in results.notes),
        *((f"{name} version", number) for name, number in results.manifest["versions"].items()),
    ]
    return pd.DataFrame(rows, columns=["about_this_run", "value"])


def _plain(cell: Any) -> Any:
    return json.dumps(cell, ensure_ascii=False) if isinstance(cell, list | dict) else cell
