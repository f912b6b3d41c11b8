"""The summary table: every statistic of every candidate in every scenario."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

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
) -> bytes:
    """The summary's Parquet file. It holds one candidate's tallies in one scenario at a time.

    The workers behind `spread` share the merging, if they can see the folder. `known` gives the
    summaries of shards that hold all of a candidate's replicates.
    """
    import pyarrow.parquet as pq

    groups = grouped(shards)
    wanted = {
        (scenario["name"], candidate["label"]): groups[index, candidate["key"]]
        for index, scenario in enumerate(manifest["trial"]["scenarios"])
        for candidate in manifest["candidates"]
        if (index, candidate["key"]) in groups
    }
    found = dict(known or {})
    found.update(
        _merged(folder, [each for each in wanted.values() if each[0] not in found], spread)
    )
    rows = [found[group[0]] for group in wanted.values()]
    lengths = [len(names) for names, _ in rows]
    numbers = np.concatenate([np.empty((0, 2)), *(each for _, each in rows)])
    sizes = np.array([sum(shard.size for shard in group) for group in wanted.values()], np.int64)
    pairs = np.arange(len(rows)).repeat(lengths)
    columns = [
        *(pa.array([pair[part] for pair in wanted], pa.string()).take(pairs) for part in (0, 1)),
        pa.array([name for names, _ in rows for name in names], pa.string()),
        *(pa.array(each, from_pandas=True) for each in numbers.T),
        sizes[pairs],
    ]
    stream = pa.BufferOutputStream()
    table = pa.table(columns, list(COLUMNS))
    pq.write_table(table, stream, store_schema=False, use_dictionary=list(COLUMNS)[:3])
    return bytes(stream.getvalue())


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
