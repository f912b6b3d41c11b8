"""The summary table: every statistic of every candidate in every scenario."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mse.notices import progress
from mse.store.manifest import Manifest
from mse.store.shards import Estimates, Shard, estimates_of, grouped, visible_estimates

# Gives `function(shared, task)` for each task, as the `map` of a pool of workers does.
Spread = Callable[[Callable[[Any, Any], Any], Iterable[Any], Any], Iterable[Any]]

SUMMARY = "summary.parquet"
SHARDS_PER_TASK = 24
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
    folder: Path,
    manifest: Manifest,
    shards: Iterable[Shard],
    spread: Spread | None = None,
    known: Mapping[Shard, Estimates] | None = None,
) -> pd.DataFrame:
    """Merge the stored tallies, holding those of one candidate in one scenario at a time.

    The workers behind `spread` share the merging, if they can see the folder. `known` gives the
    summaries of shards that hold all of a candidate's replicates.
    """
    groups = grouped(shards)
    wanted = {
        (scenario["name"], candidate["label"]): groups[index, candidate["key"]]
        for index, scenario in enumerate(manifest["trial"]["scenarios"])
        for candidate in manifest["candidates"]
        if (index, candidate["key"]) in groups
    }
    if not wanted:
        return summary_frame([])
    found = dict(known or {})
    found.update(
        _merged(folder, [each for each in wanted.values() if each[0] not in found], spread)
    )
    names, numbers = zip(*(found[group[0]] for group in wanted.values()), strict=True)
    lengths = [len(each) for each in names]
    columns = (
        *np.array(list(wanted), object).T.repeat(lengths, axis=1),
        np.array([name for each in names for name in each], object),
        *np.concatenate(numbers).T,
        np.repeat([sum(shard.size for shard in group) for group in wanted.values()], lengths),
    )
    return pd.DataFrame(dict(zip(COLUMNS, columns, strict=True))).astype(COLUMNS)


def _merged(
    folder: Path, groups: list[list[Shard]], spread: Spread | None
) -> Iterator[tuple[Shard, Estimates]]:
    """Each group's summary, under its first shard."""
    if not groups:
        return
    step = max(SHARDS_PER_TASK // max(map(len, groups)), 1)
    tasks = [groups[first : first + step] for first in range(0, len(groups), step)]
    merged: Iterable[list[Estimates] | None] = [None] * len(tasks)
    if spread is not None and len(tasks) > 1:
        merged = spread(visible_estimates, tasks, folder.resolve())
    with progress("summaries", len(groups)) as advance:
        for task, found in zip(tasks, merged, strict=True):
            firsts = (group[0] for group in task)
            yield from zip(firsts, found or estimates_of(folder, task), strict=True)
            advance(len(task))
