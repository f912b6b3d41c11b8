"""The summary table: every statistic of every candidate in every scenario."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from mse.statistics.tally import Row
from mse.store.manifest import Manifest
from mse.store.shards import DamagedShard, Shard, grouped, merged_tally

# Gives `function(shared, task)` for each task, as the `map` of a pool of workers does.
Spread = Callable[[Callable[[Any, Any], Any], Iterable[Any], Any], Iterable[Any]]

SUMMARY = "summary.parquet"
SHARDS_WORTH_SHARING = 12
COLUMNS = {
    "scenario": str,
    "procedure": str,
    "statistic": str,
    "value": "float64",
    "se": "float64",
    "replicates": "int64",
}


def summary_frame(rows: Iterable[tuple[Any, ...]]) -> pd.DataFrame:
    return pd.DataFrame(list(rows), columns=list(COLUMNS)).astype(COLUMNS)


def summarise(
    folder: Path, manifest: Manifest, shards: Iterable[Shard], spread: Spread | None = None
) -> pd.DataFrame:
    """Merge the stored tallies, holding those of one candidate in one scenario at a time.

    The workers behind `spread` share the merging, if they can see the folder.
    """
    groups = grouped(shards)
    wanted = {
        (scenario["name"], candidate["label"]): groups[index, candidate["key"]]
        for index, scenario in enumerate(manifest["trial"]["scenarios"])
        for candidate in manifest["candidates"]
        if (index, candidate["key"]) in groups
    }
    merged: Iterable[list[Row] | None] = [None] * len(wanted)
    if spread is not None and sum(map(len, wanted.values())) > SHARDS_WORTH_SHARING:
        merged = spread(_rows_if_visible, wanted.values(), folder.resolve())
    return summary_frame(
        (*names, *row)
        for (names, group), rows in zip(wanted.items(), merged, strict=True)
        for row in rows or merged_tally(folder, group).summary()
    )


def _rows_if_visible(folder: Path, shards: list[Shard]) -> list[Row] | None:
    try:
        return merged_tally(folder, shards).summary()
    except (DamagedShard, OSError):
        return None
