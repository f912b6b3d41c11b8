"""One analysis of the experiment, and the variables that it regresses."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product

import pandas as pd

from mse import MseError, suggest
from trials.closures.records import (
    CATCHES,
    SURVEYS,
    Records,
    published_biomass,
    published_catches,
)

YEAR_EFFECTS = ("fixed", "random", *SURVEYS)
RADII = {"west": (15, 20, 30), "east": (20, 30)}


@dataclass(frozen=True, eq=False)
class Analysis:
    """`radius` is None when catches do not come from the published tables.

    When only closure is known, `catch` is the species of the survey, or empty if none is used.
    """

    records: Records
    catch: str
    radius: int | None
    year_effect: str

    @property
    def parallel(self) -> bool:
        """Whether year effects explain everything, as in the survival estimates of Table 2.11."""
        published = self.records.response.name == "survival" and not self.records.file
        return published and self.year_effect not in SURVEYS

    @property
    def subject(self) -> str:
        fishing = "open or closed" if self.records.closure_only else f"{self.catch} catch"
        within = f" within {self.radius} nmi" if self.radius else ""
        return f"{self.records.response.label}: {fishing}{within}"

    @property
    def title(self) -> str:
        if self.year_effect in SURVEYS:
            return f"{self.subject}, {self.year_effect.title()} {self.catch} biomass"
        return f"{self.subject}, {self.year_effect} year effects"


@dataclass(frozen=True, eq=False)
class Design:
    """`rows` adds to the records `response` (transformed), `fishing` and perhaps `biomass`.

    `fishing` is catch over the island's `mean_catch` in tonnes, or else 1 when open and 0 when
    closed. `biomass` is in million tonnes.
    """

    analysis: Analysis
    rows: pd.DataFrame
    mean_catch: dict[str, float]
    notes: tuple[str, ...]

    @property
    def islands(self) -> tuple[str, ...]:
        return self.analysis.records.islands


def analyses(
    sources: Iterable[Records],
    response: str | None = None,
    catch: str | None = None,
    radius: int | None = None,
    year_effect: str | None = None,
    pair: str | None = None,
) -> list[Analysis]:
    """Every analysis that the data allow and that agrees with the choices made.

    Once all else is chosen, the pair is the western one unless it is named. The 15 nmi catches of
    the 2010 analyses repeat the 20 nmi ones, and so are used only when asked for.
    """
    sources = list(sources)
    _require("--response", response, [records.response.name for records in sources])
    _require("--catch", catch, CATCHES)
    _require("--year-effect", year_effect, YEAR_EFFECTS)
    sources = [records for records in sources if response in (None, records.response.name)]
    if pair is None and None not in (response, catch, radius, year_effect) and len(sources) > 1:
        pair = "west"
    pairs = sorted({records.pair for records in sources if records.pair})
    if pair in RADII and pair not in pairs:
        raise MseError(
            f"there are no {response + ' ' if response else ''}data for the {pair}ern pair; "
            "leave out --pair, choose another --response, or give your own with --data"
        )
    _require("--pair", pair, pairs)
    chosen, refusals = [], []
    for records in sources:
        if pair in (None, records.pair):
            try:
                chosen += _analyses_of(records, catch, radius, year_effect)
            except MseError as refusal:
                refusals.append(refusal)
    if not chosen:
        raise refusals[0]
    return chosen


def _analyses_of(
    records: Records, catch: str | None, radius: int | None, year_effect: str | None
) -> list[Analysis]:
    effects = [year_effect] if year_effect else list(YEAR_EFFECTS)
    if records.closure_only:
        species = catch or ("sardine" if records.pair == "east" else "total")
        return [Analysis(records, species * (each in SURVEYS), None, each) for each in effects]
    catches = records.own_catches or (("sardine",) if records.pair == "east" else CATCHES)
    place = records.file or "the eastern pair, where almost no anchovy is caught"
    _require(f"{place}: --catch", catch, catches)
    radii: list[int | None] = [None]
    if not records.own_catches:
        if radius is not None and radius not in RADII[records.pair]:
            raise MseError(
                f"no catches within {radius} nmi of the {records.pair}ern pair are published; "
                f"choose --radius from {', '.join(map(str, RADII[records.pair]))}, "
                "or give your own catches with --data"
            )
        radii = [radius] if radius else [20, 30]
    choices = product([catch] if catch else catches, radii, effects)
    return [Analysis(records, *choice) for choice in choices]


def _require(what: str, value: str | None, known: Iterable[str]) -> None:
    if value is not None and value not in (known := set(known)):
        raise MseError(f"{what} cannot be {value}; {suggest(value, known)}")


def design(analysis: Analysis) -> Design:
    """Catches are scaled by their mean over the years with penguin data (Robinson 2013, 3.2.1)."""
    records, notes = analysis.records, []
    rows = records.rows.copy()
    rows["response"] = records.response.transformed(rows["value"].to_numpy())
    mean_catch: dict[str, float] = {}
    if records.closure_only:
        rows["fishing"] = rows["open"]
    else:
        if analysis.radius is not None:
            tonnes = published_catches(analysis.catch, analysis.radius)
            places = zip(rows["island"], rows["year"], strict=True)
            rows[analysis.catch] = [tonnes.get(place, float("nan")) for place in places]
            unknown = rows[analysis.catch].isna()
            if unknown.any() and not records.file:
                years = _years(rows[unknown])
                notes.append(f"Left out for want of catches at this radius: {years}.")
                rows = rows[~unknown].reset_index(drop=True)
        _complete(records, rows, analysis.catch, f"{analysis.catch} catch")
        means = rows.groupby("island")[analysis.catch].mean()
        mean_catch = {str(island): float(mean) for island, mean in means.items()}
        rows["fishing"] = (rows[analysis.catch] / rows["island"].map(means)).fillna(0.0)
    if (survey := analysis.year_effect) in SURVEYS:
        if survey not in rows:
            known = records.pair == "west" or (records.pair, analysis.catch) == ("east", "sardine")
            surveys = published_biomass(records.pair, analysis.catch, survey) if known else {}
            rows[survey] = rows["year"].map(surveys)
        _complete(records, rows, survey, f"{survey.title()} biomass")
        rows["biomass"] = rows[survey] / 1e6
    return Design(analysis, rows, mean_catch, tuple(notes))


def _complete(records: Records, rows: pd.DataFrame, column: str, what: str) -> None:
    if (unknown := rows[column].isna()).any():
        raise MseError(
            f"{records.file}: no {what} is known for {_years(rows[unknown])}; "
            f"give it for every row, in tonnes, in a column named {column}"
        )


def _years(rows: pd.DataFrame) -> str:
    return ", ".join(map(str, sorted(set(rows["year"]))))
