"""A user's dated moult counts, split into seasons and totalled."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mse import MseError
from mse.fitting import Array
from mse.inputs import Column, read_table
from operating_models.robben.fit import moult

PLUMAGES = ("adults", "juveniles")
COLUMNS = (
    Column("date", kind="raw", blanks=False, aliases=("day",)),
    Column("adults", "birds", aliases=("adult", "count", "moulters"), required=False, steady=False),
    Column("juveniles", "birds", aliases=("juvenile", "immatures"), required=False, steady=False),
)
DATE_FORMATS = ("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %b %Y", "%d %B %Y", "%d %b %y")


@dataclass(frozen=True)
class Season:
    """The counts of one plumage from 1 July of `year` to the next 30 June."""

    year: int
    plumage: str
    days: Array
    counts: Array

    @property
    def label(self) -> str:
        return f"{self.plumage} in {self.year}/{self.year + 1}"

    @property
    def length(self) -> int:
        return (date(self.year + 1, 7, 1) - date(self.year, 7, 1)).days

    @cached_property
    def curve(self) -> Array | None:
        """None if there are too few counts or no birds, or the fit did not converge."""
        if len(self.days) < moult.FEWEST_VISITS or not self.counts.any():
            return None
        return moult.fit_curve(self.days, self.counts, self.length)

    @property
    def overdispersion(self) -> float:
        if self.curve is None:
            return np.nan
        return moult.overdispersion(self.counts, moult.daily_count(self.curve, self.days))

    def total(self, linear: bool) -> moult.SeasonTotal:
        """NaN where the counts cannot give one."""
        if linear and len(self.days) > 1:
            return moult.linear_total(self.days, self.counts)
        if self.curve is not None:
            return moult.gaussian_total(self.curve, self.days, self.length)
        none_seen = len(self.days) >= moult.FEWEST_VISITS and not self.counts.any()
        return moult.SeasonTotal(0.0 if none_seen else np.nan, np.nan)


def read_seasons(path: Path) -> list[Season]:
    """From a table with `date`, and `adults` or `juveniles` or both."""
    table = read_table(path, COLUMNS)
    table["date"] = _dates(table["date"], path)
    for row in table.index[table["date"].duplicated()]:
        raise MseError(f"{path}, row {row}: {table['date'][row]} comes twice; keep one count a day")
    table = table.sort_values("date")
    table["year"] = [day.year - (day.month < 7) for day in table["date"]]
    table["day"] = [(day - date(day.year - (day.month < 7), 7, 1)).days for day in table["date"]]
    seasons = [
        Season(
            int(rows["year"].iloc[0]),
            plumage,
            rows["day"].to_numpy(float),
            rows[plumage].to_numpy(float),
        )
        for plumage in PLUMAGES
        if plumage in table
        for _, rows in table.dropna(subset=plumage).groupby("year")
    ]
    if not seasons:
        raise MseError(f"{path} has no counts; give them in a column named adults or juveniles")
    return seasons


def season_totals(seasons: Sequence[Season], linear: bool) -> tuple[pd.DataFrame, list[str]]:
    """A row for each season, and notes. CVs allow for the median overdispersion (eq. 2.8)."""
    rows: dict[int, dict[str, float]] = {season.year: {"visits": 0} for season in seasons}
    notes = []
    for plumage in PLUMAGES:
        own = [season for season in seasons if season.plumage == plumage]
        known = [season.overdispersion for season in own if np.isfinite(season.overdispersion)]
        factor = max(float(np.median(known)), 1.0) if known else np.nan
        if known:
            notes.append(f"CVs of {plumage} are {factor:.2f} times those of Poisson counts.")
        elif own:
            notes.append(
                f"The {plumage} have no CVs: no season has counts enough to judge their scatter."
            )
        for season in own:
            total, row = season.total(linear), rows[season.year]
            row |= {plumage: total.birds, f"{plumage}_cv": factor * total.poisson_cv}
            row["visits"] = max(row["visits"], len(season.days))
            if total.birds > 0 and season.counts.argmax() in (0, len(season.days) - 1):
                notes.append(f"Distrust the {season.label}: the counts may have missed the peak.")
    return pd.DataFrame([{"year": year} | rows[year] for year in sorted(rows)]), notes


def _dates(cells: pd.Series, path: Path) -> list[date]:
    """Every cell by one format, which must be the only one that suits them all."""
    formats = set(DATE_FORMATS)
    readings = [_readings(cell) for cell in cells]
    for row, cell, ways in zip(cells.index, cells, readings, strict=True):
        formats &= ways.keys()
        if not formats:
            problem = "is not written like the dates above it" if ways else "is not a date"
            raise MseError(f"{path}, row {row}: {cell!r} {problem}; write dates as 2011-12-31")
    for row, cell, ways in zip(cells.index, cells, readings, strict=True):
        if len({ways[each] for each in formats}) > 1:
            problem = "could have its day or its month first"
            raise MseError(f"{path}, row {row}: {cell!r} {problem}; write dates as 2011-12-31")
    return [ways[min(formats)] for ways in readings]


def _readings(cell: Any) -> dict[str, date]:
    if isinstance(cell, date):
        return dict.fromkeys(DATE_FORMATS, date(cell.year, cell.month, cell.day))
    text = str(cell).strip().removesuffix(" 00:00:00").translate(str.maketrans("-/.", "   "))
    found = {}
    for each in DATE_FORMATS:
        with suppress(ValueError):
            found[each] = datetime.strptime(text, each).date()
    return found
