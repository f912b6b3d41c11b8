"""The surveys and catches of a stock: the shipped record, with a user's table laid over it."""

from dataclasses import dataclass, field, replace
from itertools import product
from math import isclose
from pathlib import Path
from statistics import fmean

import numpy as np

from mse import MseError
from mse.inputs import YEAR, Column, read_table
from operating_models.data import by_year, outside
from operating_models.fish import records
from operating_models.fish.anchovy import Anchovy
from operating_models.fish.records import Record
from operating_models.fish.sardine import Sardine

SPECIES = {"sardine": Sardine, "anchovy": Anchovy}
AREAS = {"west": ("west",), "south": ("south", "east")}  # of Cape Agulhas
RECENT_YEARS = 5
ROUNDING = 0.02  # by which the areas may miss their total
PARTNERS = {"survey_cv": "survey", "recruits_cv": "recruits", "bycatch": "catch"}

Series = dict[str, Record]


@dataclass(frozen=True)
class Observations:
    """Tonnes and fish by year, for the years that have a value.

    `recruit_index` is the shipped May survey, which is a biomass turned into numbers; `recruits`
    is a user's. `bycatch` is of recruits, and is in addition to `catch`. `west_survey` and
    `west_catch` are the parts of `survey` and `catch` west of Cape Agulhas.
    """

    survey: Record
    catch: Record
    survey_cv: Record = field(default_factory=dict)
    recruits: Record = field(default_factory=dict)
    recruits_cv: Record = field(default_factory=dict)
    recruit_index: Record = field(default_factory=dict)
    bycatch: Record = field(default_factory=dict)
    tac: Record = field(default_factory=dict)
    west_survey: Record = field(default_factory=dict)
    west_catch: Record = field(default_factory=dict)

    @property
    def may_survey(self) -> Record:
        return self.recruit_index | self.recruits

    def within(self, years: range) -> "Observations":
        return Observations(
            **{
                name: {year: value for year, value in series.items() if year in years}
                for name, series in vars(self).items()
            }
        )

    def with_every_catch(self, years: range) -> "Observations":
        """A gap is bridged by a line, and years after the last known get the latest ones' mean."""
        known = sorted(self.catch)
        usual = fmean(self.catch[year] for year in known[-RECENT_YEARS:])
        line = np.interp(years, known, [self.catch[year] for year in known], right=usual)
        return replace(self, catch=dict(zip(years, line.tolist(), strict=True)) | self.catch)


def shipped(species: str) -> Observations:
    bias = SPECIES[species]().recruit_survey_bias
    return Observations(
        records.november_survey(species),
        records.landings(species),
        by_year("sardine_november_survey", "cv") if species == "sardine" else {},
        recruit_index={
            year: bias * fish for year, fish in records.surveyed_recruits(species).items()
        },
        west_survey=by_year("sardine_november_survey", "west") if species == "sardine" else {},
    )


def overlaid(species: str, given: Series) -> Observations:
    """Each given survey replaces the shipped one from its first value to its last."""
    record = shipped(species)
    survey, recruits, catch = (given.get(name, {}) for name in ("survey", "recruits", "catch"))
    return Observations(
        outside(record.survey, survey) | survey,
        record.catch | catch,
        outside(record.survey_cv, survey) | given.get("survey_cv", {}),
        recruits,
        given.get("recruits_cv", {}),
        outside(record.recruit_index, recruits),
        given.get("bycatch", {}),
        given.get("tac", {}),
        record.west_survey | given.get("west_survey", {}),
        given.get("west_catch", {}),
    )


def read_series(path: Path, named: str) -> tuple[dict[str, Series], list[str]]:
    """A table's series by species, and the headers that were not read.

    Headers without a species are those of the `named` one.
    """
    columns = {
        (species, name): column
        for species in SPECIES
        for name, column in _columns(species, species == named).items()
    }
    table = read_table(path, [YEAR, *columns.values()])
    path = Path(table.attrs["place"])
    given: dict[str, Series] = {}
    for (species, name), column in columns.items():
        if column.name not in table or (rows := table.dropna(subset=column.name)).empty:
            continue
        if name.endswith(("survey", "recruits")):
            for row in rows.index[rows[column.name] == 0]:
                raise MseError(
                    f"{path}, row {row}: {column.name} is 0, which a lognormal survey cannot give; "
                    "leave the cell blank if there was no survey"
                )
        given.setdefault(species, {})[name] = rows.set_index("year")[column.name].to_dict()
    if "sardine" in given:
        _add_up_areas(given["sardine"], path)
    for (species, name), column in columns.items():
        if name in PARTNERS and name in given.get(species, {}):
            alone = given[species][name].keys() - given[species].get(PARTNERS[name], {}).keys()
            for row in table.index[table["year"].isin(alone)]:
                raise MseError(
                    f"{path}, row {row}: {column.name} has no {species}_{PARTNERS[name]} beside "
                    "it; give both or neither"
                )
    if not given.get(named, {}).keys() & {"survey", "catch", "west_survey", "west_catch"}:
        raise MseError(
            f"{path} has no surveys or catches of {named}; head the columns {named}_survey "
            f"(November biomass) and {named}_catch"
        )
    return given, table.attrs["ignored"]


def _add_up_areas(series: Series, path: Path) -> None:
    """Any two of the whole coast, the west and the south give the third. The south is not kept."""
    for kind in "survey", "catch":
        whole, west = series.get(kind, {}), series.get(f"west_{kind}", {})
        for year, south in series.pop(f"south_{kind}", {}).items():
            if year not in whole and year not in west:
                raise MseError(
                    f"{path}: sardine_south_{kind} for {year} needs sardine_west_{kind} or "
                    f"sardine_{kind} beside it"
                )
            whole.setdefault(year, west.get(year, 0.0) + south)
            west.setdefault(year, max(whole[year] - south, 0.0))
            if not isclose(west[year] + south, whole[year], rel_tol=ROUNDING):
                raise MseError(
                    f"{path}: in {year}, the west's {kind} ({west[year]:,.0f} t) and the south's "
                    f"({south:,.0f} t) do not add up to sardine_{kind} ({whole[year]:,.0f} t)"
                )
        series |= {name: each for name, each in ((kind, whole), (f"west_{kind}", west)) if each}


def _columns(species: str, bare: bool) -> dict[str, Column]:
    kinds = [
        Column(
            "survey", "tonnes", aliases=("november_survey", "biomass"), typical=1e6, season="start"
        ),
        Column(
            "survey_cv",
            "proportion",
            aliases=("cv", "november_cv"),
            low=0.01,
            high=3,
            season="start",
        ),
        Column("recruits", "fish", aliases=("may_recruits", "may_survey"), typical=3e10),
        Column("recruits_cv", "proportion", aliases=("may_cv",), low=0.01, high=3),
        Column("catch", "tonnes", aliases=("landings", "catches"), typical=1e5),
        Column("tac", "tonnes", typical=1e5),
    ]
    if species == "sardine":
        kinds.append(Column("bycatch", "tonnes", typical=1e4))
        for area, (kind, typical) in product(AREAS, (("survey", 3e5), ("catch", 5e4))):
            forms = ("{}_" + kind, kind + "_{}", *(["{}"] if kind == "survey" else []))
            aliases = tuple(form.format(word) for form in forms for word in AREAS[area])[1:]
            kinds.append(Column(f"{area}_{kind}", "tonnes", aliases=aliases, typical=typical))
    return {
        kind.name: replace(
            kind,
            name=f"{species}_{kind.name}",
            aliases=tuple(f"{species}_{alias}" for alias in kind.aliases)
            + ((kind.name, *kind.aliases) if bare else ()),
            required=False,
        )
        for kind in kinds
    }
