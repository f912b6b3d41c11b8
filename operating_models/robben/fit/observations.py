"""The data of the Robben Island fit: the thesis's, with a user's laid over them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import isclose
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd

from mse import MseError
from mse.fitting import Array
from mse.inputs import YEAR, Column, read_table
from mse.notices import spans
from operating_models.data import by_year, outside
from operating_models.robben.fit.tags import TagRecords
from operating_models.seasons import SHIPPED, jumps, other_scale, read_by_season

FEWEST_COUNTS = 8
FEWEST_PAIRS, LINKING_SEASONS = 3, 5
COLUMNS = (
    Column(
        "adults",
        "birds",
        aliases=("adult", "moult_count", "robben_moult_count"),
        required=False,
        low=1,
    ),
    Column("adults_cv", "proportion", aliases=("cv",), required=False, low=0, high=2),
    Column("juveniles", "birds", aliases=("juvenile", "immatures"), required=False, low=1),
    Column("sardine_west", "tonnes", aliases=("sardine_west_survey",), required=False, typical=3e5),
    Column(
        "pairs", "pairs", aliases=("robben_pairs", "breeding_pairs", "nests"), required=False, low=0
    ),
)
BIRD = Column("bird", kind="text", aliases=("band", "tag", "ring", "id"), blanks=False)


@dataclass(frozen=True)
class Observations:
    """One value a year, or NaN for none. `sardine` is in tonnes. `notes` say what was used."""

    years: range
    adults: Array
    adults_cv: Array
    juvenile_share: Array
    sardine: Array
    tags: TagRecords | None = None
    notes: tuple[str, ...] = ()
    pairs: Array | None = None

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


def read_observations(
    path: Path, reach: int, shipped: bool = True, sardine: Mapping[int, float] | None = None
) -> Observations:
    """A user's seasons, up to `reach` at least.

    Each column of counts replaces the `shipped` one from its first value to its last. The western
    sardine is the table's, or else that of `sardine`, or else that of Table 2.7.
    """
    table = read_by_season(path, COLUMNS)
    place = table.attrs.get("place", path)
    own, own_cv, juveniles, own_sardine, nests = (
        _by_year(table, column.name) for column in COLUMNS
    )
    if not (own or nests):
        raise MseError(
            f"{place} has no counts of penguins; head a column adults for moult counts, or pairs "
            "for nest counts"
        )
    own_share = {year: n / (n + own[year]) for year, n in juveniles.items() if year in own}
    adults, cv, share = (
        by_year("robben_moult_counts", name) if shipped else {}
        for name in ("adults", "adults_cv", "juvenile_share")
    )
    notes = []
    if ratio := other_scale(own, adults):
        notes.append(
            f"The counts in {place} are {ratio:.2g} times Robben Island's in the same "
            "seasons, so they are taken for another colony or scale, and fitted alone."
        )
        adults, cv, share = {}, {}, {}
    kept = outside(adults, own)
    usual_cv = median((own_cv or cv or {0: 0.0}).values())
    cv = outside(cv, own) | dict.fromkeys(own, usual_cv) | own_cv
    adults, share = kept | own, outside(share, own_share) | own_share
    if len(adults) < FEWEST_COUNTS:
        problem = f"{place} has {len(adults)} counts of adults; the fit needs {FEWEST_COUNTS}."
        raise MseError(" ".join([problem, *notes]))
    pairs = _later_pairs(nests, adults, place) if nests else {}
    years = range(min(adults), max([*adults, *pairs, reach]) + 1)
    for year, tonnes in (sardine or {}).items():
        if not isclose(own_sardine.get(year, tonnes), tonnes, rel_tol=0.01):
            raise MseError(
                f"{place} has {own_sardine[year]:,.0f} t of sardine in the west in {year}, but the "
                f"table of fish has {tonnes:,.0f} t; correct one, or leave it blank"
            )
    west = _surveyed_sardine() | dict(sardine or {}) | own_sardine
    used = {
        f"the counts of {spans(own)} in {place}": own,
        f"the pairs of {spans(pairs)} in {place}": pairs,
        f"the shipped counts of {spans(kept)}": kept,
    }
    notes.append(f"Penguins are fitted to {', and to '.join(text for text in used if used[text])}.")
    if nests and not pairs:
        notes.append("The pairs are not used, as none was counted after the moult counts end.")
    if pairs:
        notes.append(
            f"ASSUMED: from {min(pairs)}, the pairs counted are a steady multiple of the females "
            "of breeding age. At Robben Island that multiple has drifted in the past."
        )
    notes += jumps(own, kept, "Robben Island's moulting adults of both sexes", f"robben.{SHIPPED}")
    if usual_cv and (without := spans(own.keys() - own_cv.keys())):
        notes.append(f"The counts of {without} have no CV, so they get the median, {usual_cv:.2g}.")
    if unknown := spans(set(years) - west.keys()):
        notes.append(
            f"The sardine west of Cape Agulhas is unknown for {unknown}, and is estimated. Those "
            "years say little about food; give their November surveys as sardine_west if you can."
        )
    return Observations(
        years,
        _over(years, adults),
        np.nan_to_num(_over(years, cv)),
        _over(years, share),
        _over(years, west),
        notes=tuple(notes),
        pairs=_over(years, pairs) if pairs else None,
    )


def _later_pairs(
    nests: Mapping[int, float], adults: Mapping[int, float], place: object
) -> dict[int, float]:
    """Nest counts carry the moult counts on, so only the last of those set their scale."""
    first = max(adults) - LINKING_SEASONS + 1
    pairs = {year: count for year, count in nests.items() if year >= first}
    if max(nests) <= max(adults):
        return {}
    if len(pairs) < FEWEST_PAIRS or min(pairs.values()) < 1:
        raise MseError(
            f"{place}: to follow the moult counts, which end in {max(adults)}, pairs needs at "
            f"least {FEWEST_PAIRS} counts from {first} on, and none of 0"
        )
    return pairs


def read_tags(path: Path, years: range) -> TagRecords:
    """A row for each sighting, with `bird` and `year`. A bird's first is its banding."""
    table = read_table(path, [BIRD, replace(YEAR, season="start")], key=[])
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
