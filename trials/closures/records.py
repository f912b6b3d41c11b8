"""A response measured each year at neighbouring islands, with the catches and surveys beside it."""

from dataclasses import dataclass

import pandas as pd

from operating_models.data import by_year, table
from trials.closures.responses import RESPONSES, Response

PAIRS = {"west": ("dassen", "robben"), "east": ("st_croix", "bird")}
CATCHES = ("sardine", "anchovy", "total")
SURVEYS = ("november", "may")


@dataclass(frozen=True, eq=False)
class Records:
    """`rows` has island, series, year and value. `file` is empty for the published tables.

    A user's rows may add `open` (1 or 0), catches and survey biomasses, all in tonnes. `pair` is
    empty when the islands are not one of the published pairs.
    """

    response: Response
    pair: str
    rows: pd.DataFrame
    file: str = ""
    notes: tuple[str, ...] = ()

    @property
    def islands(self) -> tuple[str, ...]:
        present = list(dict.fromkeys(self.rows["island"]))
        return tuple(sorted(present, key=PAIRS[self.pair].index) if self.pair else present)

    @property
    def own_catches(self) -> tuple[str, ...]:
        return tuple(name for name in CATCHES if name in self.rows)

    @property
    def closure_only(self) -> bool:
        return "open" in self.rows and not self.own_catches


def published_records() -> list[Records]:
    """Robinson 2013, Tables 2.8-2.12."""
    rows = pd.DataFrame(table("penguin_responses")).astype({"year": int})
    return [
        Records(response, pair, chosen.drop(columns="response").reset_index(drop=True))
        for name, response in RESPONSES.items()
        for pair, islands in PAIRS.items()
        if len(chosen := rows[(rows["response"] == name) & rows["island"].isin(islands)])
    ]


def published_catches(species: str, radius: int) -> dict[tuple[str, int], float]:
    """Tonnes by island and year (Robinson 2013, Tables 2.13 and 2.14)."""
    catches = table("island_catches")
    rows = zip(*(catches[name] for name in ("island", "radius", "year", species)), strict=True)
    return {
        (str(island), int(year)): float(tonnes)
        for island, within, year, tonnes in rows
        if within == radius
    }


def published_biomass(pair: str, species: str, survey: str) -> dict[int, float]:
    """Tonnes by breeding year: that May's recruits, or the November before (Tables 2.7, 2.15)."""
    if survey == "may":
        return by_year("west_coast_surveys", f"may_{species}")
    if pair == "west":
        surveyed = by_year("west_coast_surveys", f"november_{species}")
    else:
        total, west = (by_year("sardine_november_survey", part) for part in ("total", "west"))
        surveyed = {year: total[year] - west[year] for year in total}
    return {year + 1: tonnes for year, tonnes in surveyed.items()}
