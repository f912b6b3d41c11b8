"""CSV files: one for each table, or the long table that FLR's mseviz plots."""

from __future__ import annotations

import csv
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from mse.errors import MseError
from mse.results.destination import check_free, replacing
from mse.results.export.datasets import TABLES, Table, chosen_tables
from mse.results.printing import inert

if TYPE_CHECKING:
    from mse.results.stored import Results

MSEVIZ_COLUMNS = ["om", "mp", "statistic", "name", "year", "iter", "data"]


def write_csv(results: Results, folder: Path, names: Sequence[str], force: bool) -> None:
    if folder.suffix.lower() == ".csv":
        raise MseError(f"--out {folder}: each table has its own file, so give the name of a folder")
    tables = {
        folder / f"{name}.csv": Table(results, name) for name in chosen_tables(names or TABLES)
    }
    for path, table in tables.items():
        _check(path, table.columns, force)
    for path, table in tables.items():
        _write(path, table.columns, table.parts())


def write_mseviz(results: Results, path: Path, force: bool) -> None:
    """Each replicate's value of each statistic, dated at the last year. `iter` counts from 1."""
    _check(path, MSEVIZ_COLUMNS, force)
    _write(path, MSEVIZ_COLUMNS, _long(results))


def _long(results: Results) -> Iterator[pd.DataFrame]:
    names = _panel_names(results)
    for part in Table(results, "replicates").parts():
        for statistic, name in names.items():
            columns = [part["scenario"], part["procedure"], statistic, name, results.years[-1]]
            columns += [part["replicate"] + 1, part[statistic]]
            yield pd.DataFrame(dict(zip(MSEVIZ_COLUMNS, columns, strict=True)))


def _panel_names(results: Results) -> dict[str, str]:
    """mseviz titles a panel with `name`, which must differ between statistics.

    It plots the median over replicates. Where a statistic is some other percentile of one value
    per replicate, its label alone would be the wrong title for that.
    """
    scenario, procedure = results.progress.query("done > 0").iloc[0][["scenario", "procedure"]]
    tally = results.tally(scenario, procedure)
    repeats = Counter(results.statistics["label"])
    names = {}
    for statistic, each in results.statistics.iterrows():
        name = each["label"] if repeats[each["label"]] == 1 else f"{each['label']} ({statistic})"
        percentile = each["summary"] not in ("mean", "median", 0.5)
        if percentile and tally is not None and tally.sample(statistic).width == 1:
            name = f"All replicates behind: {name}"
        names[statistic] = name
    return names


def _check(path: Path, columns: list[str], force: bool) -> None:
    def has_our_header(path: Path) -> bool:
        with path.open(encoding="utf-8", errors="replace", newline="") as file:
            return next(csv.reader([file.readline(100_000)]), []) == columns

    check_free(path, force, has_our_header)


def _write(path: Path, columns: list[str], parts: Iterable[pd.DataFrame]) -> None:
    """Every digit is kept, and text that a spreadsheet would run is made inert."""
    options = pyarrow.csv.WriteOptions(include_header=False)
    with replacing(path) as partial, partial.open("wb") as file:
        file.write(",".join(columns).encode() + b"\n")
        for part in parts:
            if any(pd.api.types.is_object_dtype(kind) for kind in part.dtypes):
                text = part.map(inert).to_csv(index=False, header=False, lineterminator="\n")
                file.write(text.encode())
                continue
            # Arrow writes the long tables of numbers many times faster than pandas.
            for name in part.select_dtypes(exclude=["number", "bool"]):
                part[name] = part[name].map({cell: inert(cell) for cell in part[name].unique()})
            pyarrow.csv.write_csv(pa.Table.from_pandas(part, preserve_index=False), file, options)
