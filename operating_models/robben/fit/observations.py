"""The data that the Robben Island model is fitted to: the thesis's, or a user's."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from mse import MseError
from mse.fitting import Array
from mse.inputs import YEAR, Column, read_table
from operating_models.data import by_year
from operating_models.robben.fit.tags import TagRecords
from operating_models.seasons import read_by_season

FEWEST_COUNTS = 8
COLUMNS = (
    Column("adults", "birds", aliases=("adult", "moult_count", "robben_moult_count"), low=1),
    Column("adults_cv", "proportion", aliases=("cv",), required=False, low=0, high=2),
    Column("juveniles", "birds", aliases=("juvenile", "immatures"), required=False, low=1),
    Column("sardine_west", "tonnes", aliases=("sardine_west_survey",), required=False, typical=3e5),
)
BIRD = Column("bird", kind="text", aliases=("band", "tag", "ring", "id"), blanks=False)


@dataclass(frozen=True)
class Observations:
    """One value a year. Counts are NaN in seasons without one; `sardine` (tonnes) has no gaps."""

    years: range
    adults: Array
    adults_cv: Array
    juvenile_share: Array
    sardine: Array
    tags: TagRecords | None = None

    @property
    def typical_cv(self) -> float:
        return float(np.median(self.adults_cv[~np.isnan(self.adults)]))


def thesis_observations() -> Observations:
    """Robinson 2013, Tables 2.2 and 2.7. Its tag records are unpublished."""
    years = range(1988, 2013)
    counts = (
        by_year("robben_moult_counts", name) for name in ("adults", "adults_cv", "juvenile_share")
    )
    adults, cv, share = (_over(years, each) for each in counts)
    return Observations(years, adults, cv, share, _over(years, _surveyed_sardine()))


def read_observations(path: Path, reach: int) -> Observations:
    """A user's seasons, up to `reach` at least. Table 2.7 gives any sardine that they leave out."""
    table = read_by_season(path, COLUMNS)
    counted = table.dropna(subset="adults")
    if len(counted) < FEWEST_COUNTS:
        raise MseError(f"{path} has {len(counted)} counts of adults; the fit needs {FEWEST_COUNTS}")
    if "adults_cv" in table:
        for row in counted.index[counted["adults_cv"].isna()]:
            raise MseError(
                f"{path}, row {row}: the count has no CV; give one, or delete the column"
            )
    years = range(counted["year"].min(), max(counted["year"].max(), reach) + 1)
    sardine = _surveyed_sardine() | _by_year(table, "sardine_west")
    if missing := [str(year) for year in years if year not in sardine]:
        raise MseError(
            f"{path}: the sardine west of Cape Agulhas is unknown for {', '.join(missing[:12])}; "
            "give each year's November survey in a column sardine_west"
        )
    adults, juveniles = (_over(years, _by_year(table, name)) for name in ("adults", "juveniles"))
    cv = np.nan_to_num(_over(years, _by_year(table, "adults_cv")))
    return Observations(years, adults, cv, juveniles / (adults + juveniles), _over(years, sardine))


def read_tags(path: Path, years: range) -> TagRecords:
    """A row for each sighting, with `bird` and `year`. A bird's first is its banding."""
    table = read_table(path, [BIRD, replace(YEAR, kind="integer")], key=[])
    for row in table.index[~table["year"].isin(years)]:
        raise MseError(
            f"{path}, row {row}: {table['year'][row]} is outside {years[0]}-{years[-1]}, the years "
            "of the counts; delete such rows, or add counts"
        )
    histories = table.groupby("bird")["year"].agg(set)
    if not any(len(history) > 1 for history in histories):
        raise MseError(f"{path}: no bird is seen in two years; give a row for each sighting")
    return TagRecords(histories)


def _surveyed_sardine() -> dict[int, float]:
    return by_year("sardine_november_survey", "west")


def _by_year(table: pd.DataFrame, column: str) -> dict[int, float]:
    return table.set_index("year")[column].dropna().to_dict() if column in table else {}


def _over(years: range, values: Mapping[int, float]) -> Array:
    return np.array([values.get(year, np.nan) for year in years])
