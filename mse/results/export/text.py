"""CSV files: one for each table, or the long table that FLR's mseviz plots."""

from __future__ import annotations

import csv
import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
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
    tables = (Table(results, name) for name in chosen_tables(names or TABLES))
    write_tables(folder, {table.name: (table.columns, table.parts()) for table in tables}, force)


def write_tables(
    folder: Path, tables: Mapping[str, tuple[list[str], Iterable[pd.DataFrame]]], force: bool
) -> None:
    """Each table is its columns and its parts. None is written unless all may be."""
    for name, (columns, _) in tables.items():
        _check(folder / f"{name}.csv", columns, force)
    for name, (columns, parts) in tables.items():
        _write(folder / f"{name}.csv", columns, parts)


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
        names[statistic] = _plotmath(name)
    return names


def _plotmath(text: str) -> str:
    """An R expression that shows the text as it is, on two lines if it is long.

    It has no double quote, since `data.table::fread` would read that as two.
    """
    lines = textwrap.wrap(text, max(len(text) * 2 // 3, 40), break_long_words=False) or [""]
    escapes = {ord(each): f"\\u{ord(each):04x}" for each in "\\'\""}
    first, rest = (part.translate(escapes) for part in (lines[0], " ".join(lines[1:])))
    return f"atop('{first}', '{rest}')" if rest else f"'{first}'"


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
