"""Tidy tables of a run, and the R script that makes them into an object for the Slick package."""

from __future__ import annotations

from collections.abc import Iterator
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from mse.errors import MseError
from mse.notices import progress
from mse.results.comparison.numbers import Comparison
from mse.results.destination import check_free, replacing
from mse.results.export.datasets import Table
from mse.results.export.text import write_tables
from mse.results.report.assumptions import candidates, reconstructed
from mse.results.report.figure import words
from mse.results.report.futures import Futures
from mse.results.report.kobe import Kobe, stocks_with_reference_points
from mse.results.stored import KEY_COLUMNS

if TYPE_CHECKING:
    from mse.results.stored import Results

SCRIPT = "slick.R"
# Slick holds every replicate's years in memory, so a wide run gives it fewer replicates.
_MOST_ROWS, _FEWEST_REPLICATES = 2_000_000, 20
_RATIOS = {
    "spawning_ratio": "spawning biomass, relative to that at MSY",
    "f_ratio": "fishing mortality, relative to F at MSY",
}


def write_slick(results: Results, folder: Path, force: bool) -> list[str]:
    """Returns what a user of the object must be told, which its introduction says too."""
    if folder.suffix.lower() in (".csv", ".r", ".slick"):
        raise MseError(f"--out {folder}: there are several files, so give the name of a folder")
    chosen = Comparison(results).selection
    begun = results.progress.query("done > 0")
    scenarios = results.scenarios.loc[begun["scenario"].unique()]
    first = Futures(results, scenarios.index[0], results.procedures)
    stored = min(results.manifest["trial"]["trajectories"], begun["done"].max())
    count = min(stored, max(_MOST_ROWS // (len(begun) * len(results.years)), _FEWEST_REPLICATES))

    notes = []
    if len(scenarios) > 1:
        notes.append(
            "Slick takes a plain mean over the scenarios chosen in it, whatever their weights and "
            "roles. That is not the weighted reference set of mse table."
        )
    if count < begun["done"].max():
        notes.append(f"Boxplots and time series have only the first {count:,} replicates.")
    if rebuilt := " and ".join(reconstructed(results)):
        notes.append(f"The built-in {rebuilt} are reconstructions, not the official versions.")

    statistics = _statistics(results, chosen.judged)
    boxed = [name for name in chosen.judged if chosen.known[name].unit != "probability"]
    stock = next(iter(stocks_with_reference_points(first)), None)
    series = _series(first, stock)
    history = results.history.reindex(columns=first.main).rename_axis(columns="series").stack()
    history = history.dropna().rename("value").reset_index()
    about = pd.concat(Table(results, "about").parts())
    about = pd.concat([about, pd.DataFrame([("note", n) for n in notes], columns=about.columns)])
    described = pd.DataFrame(candidates(results)).set_index("label").loc[results.procedures]
    described["description"] += described["values"].map(lambda text: text and f" ({text})")
    small = {
        "about": about,
        "candidates": described[["description"]].reset_index(),
        "scenarios": scenarios[["role", "weight", "description"]].reset_index(),
        "statistics": statistics,
        "series": series,
        "estimates": results.summary[["scenario", "procedure", "statistic", "value"]],
        "history": history[history["year"] < results.years[0]],
    }
    cells = list(begun[["scenario", "procedure"]].itertuples(False, None))
    tables = {name: (list(frame), iter([frame])) for name, frame in small.items()}
    keys = KEY_COLUMNS["replicates"]
    tables["outcomes"] = [*keys, "statistic", "value"], _outcomes(results, cells, boxed, count)
    tables["futures"] = [*keys, "year", *series["name"]], _futures(first, cells, stock, count)

    check_free(folder / SCRIPT, force)
    write_tables(folder, tables, force)
    with replacing(folder / SCRIPT) as partial:
        partial.write_bytes((files("mse.results.export") / SCRIPT).read_bytes())
    return notes


def _statistics(results: Results, headline: list[str]) -> pd.DataFrame:
    """Slick knows neither units nor which way is better, so the labels say."""
    rows = []
    known = results.statistics
    for name in [*headline, *known.index.difference(headline, sort=False)]:
        each = known.loc[name]
        asides = [each["unit"], "lower is better" if each["better"] == "lower" else ""]
        label = f"{each['label']} ({', '.join(filter(None, asides))})".removesuffix(" ()")
        direction = {"higher": 1, "lower": -1}.get(each["better"], 0)
        shown = "yes" if name in headline else "no"
        rows.append((name, label, each["description"] or label, direction, shown))
    return pd.DataFrame(rows, columns=["name", "label", "description", "direction", "headline"])


def _series(first: Futures, stock: str | None) -> pd.DataFrame:
    rows = [
        (name, f"{words(name)} ({first.units[name]})", f"{words(name)}, {first.kinds[name]}", "no")
        for name in first.main
    ]
    for ending, meaning in _RATIOS.items() if stock else ():
        label = f"{words(str(stock))} {meaning}"
        rows.append((f"{stock}_kobe_{ending}", label, label, "yes"))
    return pd.DataFrame(rows, columns=["name", "label", "description", "kobe"])


def _outcomes(
    results: Results, cells: list[tuple[str, str]], names: list[str], count: int
) -> Iterator[pd.DataFrame]:
    for cell in cells if names else ():
        rows = results.read("replicates", *cell, names)
        yield rows[rows["replicate"] < count].melt(KEY_COLUMNS["replicates"], var_name="statistic")


def _futures(
    first: Futures, cells: list[tuple[str, str]], stock: str | None, count: int
) -> Iterator[pd.DataFrame]:
    kobe = Kobe(first, stock).series if stock else []
    with progress("candidates in scenarios exported", len(cells)) as advance:
        for cell in cells if first.main or kobe else ():
            rows = first.results.read("trajectories", *cell, [*first.main, *kobe])
            rows = rows[rows["replicate"] < count]
            ratios = zip(_RATIOS, kobe[::2], kobe[1::2], strict=False)
            yield rows[[*KEY_COLUMNS["trajectories"], *first.main]].assign(
                **{f"{stock}_kobe_{ending}": rows[a] / rows[b] for ending, a, b in ratios}
            )
            advance(1)
