"""The data that the colony models are fitted to: the papers', with a user's laid over them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mse import MseError
from mse.fitting import Array
from mse.inputs import Column
from mse.notices import spans
from operating_models.colonies import records
from operating_models.colonies.prey import Area
from operating_models.colonies.records import Series
from operating_models.data import outside
from operating_models.seasons import jumps, other_scale, read_by_season

FEWEST_VALUES = 3
NUMBERS = ("_moult_count", "_pairs")


@dataclass(frozen=True)
class Observations:
    """Counts by series and model year, prey biomass in tonnes, and recruits in fish.

    `notes` say which counts were used.
    """

    counts: dict[str, Series]
    biomass: Series
    recruits: Series
    notes: tuple[str, ...] = ()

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


def read_observations(
    path: Path, islands: Iterable[str], area: Area, shipped: bool = True
) -> Observations:
    """A table by year. Each column of counts replaces the `shipped` one over its own span."""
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
    path, own = Path(frame.attrs["place"]), {}
    for name in frame.columns.drop("year"):
        filled = frame[["year", name]].dropna()
        if len(filled):
            own[name] = dict(zip(filled["year"].tolist(), filled[name].tolist(), strict=True))
        zeros = filled.index[filled[name] == 0]
        if len(zeros) and name.endswith((*NUMBERS, "_fledged")):
            raise MseError(
                f"{path}, row {zeros[0]}, column {name}: errors are lognormal, so 0 cannot be "
                "fitted; leave the cell blank"
            )
    if not own:
        raise MseError(
            f"{path} has no counts or prey that this fit reads; head or map a column as one of "
            f"{', '.join(column.name for column in (*counted, *prey))}"
        )
    biomass = area.biomass() | own.pop("prey_biomass", {})
    recruits = records.recruits() | own.pop("prey_recruits", {})
    wanted = {column.name for column in counted} if shipped else set()
    papers = {name: each for name, each in records.historical_counts().items() if name in wanted}
    counts, notes = _laid_over(papers, own, path)
    for name, series in counts.items():
        if len(series) < FEWEST_VALUES:
            raise MseError(
                f"{path}, column {name}: its error cannot be estimated from fewer than "
                f"{FEWEST_VALUES} values; add years or delete the column"
            )
    return Observations(counts, biomass, recruits, tuple(notes))


def _laid_over(
    papers: dict[str, Series], own: dict[str, Series], path: Path
) -> tuple[dict[str, Series], list[str]]:
    numbers = [name for name in own if name in papers and name.endswith(NUMBERS)]
    for name in numbers:
        if ratio := other_scale(own[name], papers[name]):
            return own, [
                f"{name} in {path} is {ratio:.2g} times the papers' in the same seasons, so your "
                "counts are taken for other colonies or another scale, and fitted alone."
            ]
    given = "; ".join(f"{name} {spans(series)}" for name, series in own.items()) or "none"
    rest = "Any other counts are the papers'." if papers else "No other counts are fitted."
    notes = [f"Counts from {path}: {given}. {rest}"]
    for name in numbers:
        notes += jumps(own[name], papers[name], f"the papers' {name}")
    return {
        name: outside(papers.get(name, {}), own.get(name, ())) | own.get(name, {})
        for name in papers | own
    }, notes
