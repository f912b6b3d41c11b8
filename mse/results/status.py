"""How much of a run is done, counting only shards that pass their checksums."""

from collections import Counter
from pathlib import Path

import pandas as pd

from mse.results.stored import Results
from mse.store.claim import is_in_use
from mse.store.shards import intact


def status(folder: Path) -> tuple[pd.DataFrame, list[str]]:
    """A row for each scenario and candidate, and notes on the run as a whole."""
    results = Results(folder)
    trial = results.manifest["trial"]
    replicates: Counter[tuple[int, str, bool]] = Counter()
    sound = intact(folder, results.shards)
    for shard in results.shards:
        replicates[shard.scenario, shard.key, shard in sound] += shard.size
    rows = []
    for index, scenario in enumerate(trial["scenarios"]):
        for candidate in results.manifest["candidates"]:
            done, damaged = (replicates[index, candidate["key"], whole] for whole in (True, False))
            state = "complete" if done == trial["replicates"] else "partial"
            state = "failed" if candidate["failure"] else "damaged" if damaged else state
            rows.append((scenario["name"], candidate["label"], done, trial["replicates"], state))
    table = pd.DataFrame(rows, columns=["scenario", "procedure", "done", "wanted", "state"])
    if is_in_use(folder):
        return table, ["A run is writing to this folder now, so its results are partial."]
    notes = results.notes
    if (table["state"] == "damaged").any():
        notes.append("Some shards are damaged. Repeat the run to make them again.")
    return table, notes or ["This run is complete."]
