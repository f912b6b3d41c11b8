"""The counts, prey series and estimates of the two papers, by model year."""

from functools import cache
from statistics import median

import numpy as np

from operating_models.data import by_year, table

Series = dict[int, float]

MCM_2010 = "MCM/2010/SWG-PEL/35"
FOUR_COLONY_PAPER = "Robinson and Plaganyi 2008"
BOTH_SEXES = 2.0
UNFINISHED_SEASON = 2008
KILOTONNE = 1e3
BILLION = 1e9
RECENT = range(2002, 2007)
EARLY = range(1988, 2002)
BASELINE = range(1991, 1999)  # of MCM 2010, Figures B.3 and B.4


@cache
def historical_counts(unfinished: bool = False, table_years: bool = False) -> dict[str, Series]:
    """Tables A.1-A.3 of MCM 2010: `{island}_moult_count`, `_juvenile_proportion`, `_pairs`, ...

    The tables halve the moult counts, and list a season under the year that it ends. Here they
    are of both sexes, and under the year in whose December they peak unless `table_years`. Both
    papers fit the `unfinished` counts of 2007/08, by which three quarters of Dassen's birds died.
    """
    counts, shift = {}, 0 if table_years else 1
    for column in table("colony_counts"):
        island, _, kind = column.partition("_")
        series = by_year("colony_counts", column)
        if kind == "female_moulters":
            counts[f"{island}_moult_count"] = {
                year - shift: BOTH_SEXES * females
                for year, females in series.items()
                if unfinished or year != UNFINISHED_SEASON
            }
        elif kind == "juvenile_proportion":
            counts[column] = {year - shift: share for year, share in series.items()}
        elif kind in ("pairs", "fledged"):
            counts[column] = series
    return counts


def estimates(name: str, column: str = "value") -> dict[str, float]:
    """A column of a table of estimates, by quantity."""
    pairs = zip(table(name)["quantity"], table(name)[column], strict=True)
    return {str(quantity): float(value) for quantity, value in pairs if not np.isnan(value)}


def stratum_shares(species: str) -> Series:
    """The share of each November survey that was between Cape Columbine and Cape Point."""
    return by_year("stratum_b_biomass", f"{species}_share")


def western_shares(species: str) -> Series:
    """The share of each November survey that was west of Cape Agulhas."""
    if species == "sardine":
        return by_year("sardine_november_survey", "west_share")
    whole = by_year("surveys_and_landings", "anchovy_survey", KILOTONNE)
    west = by_year("west_coast_surveys", "november_anchovy")
    return {year: min(1.0, tonnes / whole[year]) for year, tonnes in west.items()}


def stratum_biomass() -> Series:
    """Tonnes of sardine and anchovy between Cape Columbine and Cape Point (Table A.4).

    The table ends in 2006. For 2007 the paper takes the median recent share of the median
    projected biomass; 2006's biomass stands in for that projection, which is unpublished.
    """
    last = RECENT[-1]
    following = 0.0
    for species in ("sardine", "anchovy"):
        shares = stratum_shares(species)
        whole = by_year("stratum_b_biomass", species, KILOTONNE)[last] / shares[last]
        following += whole * median(shares[year] for year in RECENT)
    return by_year("stratum_b_biomass", "combined", KILOTONNE) | {last + 1: following}


def western_biomass() -> Series:
    """Tonnes of sardine and anchovy surveyed west of Cape Agulhas (Robinson 2013, Table 2.15)."""
    return by_year("west_coast_surveys", "november_total")


def recruits() -> Series:
    """Sardine and anchovy recruits in May, in fish (Table A.5).

    After 2006 it is the May survey's biomass (Robinson 2013, Table 2.15), scaled by the ratio of
    the two series' totals over the years that they share.
    """
    assessed = by_year("assessed_recruits", "combined", BILLION)
    surveyed = by_year("west_coast_surveys", "may_total")
    scale = sum(assessed.values()) / sum(surveyed[year] for year in assessed)
    return {year: scale * tonnes for year, tonnes in surveyed.items()} | assessed


def reference_values(series: Series) -> list[float]:
    """The values of 1985-2006, whose maximum and median scale the papers' prey indices."""
    return [series[year] for year in range(1985, RECENT.stop)]
