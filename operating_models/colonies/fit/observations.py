"""The data that the colony models are fitted to: the papers', or a user's table."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mse import MseError
from mse.fitting import Array
from mse.inputs import Column
from operating_models.colonies import records
from operating_models.colonies.prey import Area
from operating_models.colonies.records import Series
from operating_models.seasons import read_by_season

FEWEST_VALUES = 3


@dataclass(frozen=True)
class Observations:
    """Counts by series and model year, prey biomass in tonnes, and recruits in fish."""

    counts: dict[str, Series]
    biomass: Series
    recruits: Series

    def biomass_in(self, years: Sequence[int]) -> Array:
        return _every_year(self.biomass, years, "prey_biomass")

    def recruits_in(self, years: Sequence[int]) -> Array:
        return _every_year(self.recruits, years, "prey_recruits")


def _every_year(series: Series, years: Sequence[int], column: str) -> Array:
    if missing := sorted(set(years) - set(series)):
        raise MseError(
            f"the fit needs prey for {years[0]} to {years[-1]}, but has none for "
            f"{', '.join(map(str, missing))}; give those years in a column {column}"
        )
    return np.array([series[year] for year in years])


def published_observations(area: Area) -> Observations:
    return Observations(records.historical_counts(), area.biomass(), records.recruits())


def read_observations(path: Path, islands: Iterable[str], area: Area) -> Observations:
    """A table by year, whose counts replace the papers' and whose prey values overlay theirs."""
    counted = [
        column
        for island in islands
        for column in (
            Column(f"{island}_moult_count", "birds", required=False),
            Column(f"{island}_pairs", "pairs", required=False, low=0),
            Column(f"{island}_juvenile_proportion", "proportion", required=False, low=0, high=1),
            Column(f"{island}_fledged", required=False, low=0, high=4),
        )
    ]
    prey = [
        Column("prey_biomass", "tonnes", required=False, steady=False, typical=3e5),
        Column("prey_recruits", "fish", required=False, typical=2e11),
    ]
    frame = read_by_season(path, [*counted, *prey])
    columns = {}
    for name in frame.columns.drop("year"):
        filled = frame[["year", name]].dropna()
        if len(filled):
            columns[name] = dict(zip(filled["year"].tolist(), filled[name].tolist(), strict=True))
        if name.startswith("prey_"):
            continue
        if 0 < len(filled) < FEWEST_VALUES:
            raise MseError(
                f"{path}, column {name}: its error cannot be estimated from fewer than "
                f"{FEWEST_VALUES} values; add years or delete the column"
            )
        zeros = filled.index[filled[name] == 0]
        if len(zeros) and not name.endswith("_proportion"):
            raise MseError(
                f"{path}, row {zeros[0]}, column {name}: errors are lognormal, so 0 cannot be "
                "fitted; leave the cell blank"
            )
    return Observations(
        {name: series for name, series in columns.items() if not name.startswith("prey_")},
        area.biomass() | columns.get("prey_biomass", {}),
        records.recruits() | columns.get("prey_recruits", {}),
    )
