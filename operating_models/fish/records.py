"""The real record of each species by year, in tonnes and fish, and what is derived from it."""

from collections.abc import Mapping, Sequence
from math import exp, log, sqrt

import numpy as np

from operating_models.data import by_year, table

Record = dict[int, float]

# Table A.4 prints shares to five decimals, so smaller ones leave too few figures to divide by.
SMALLEST_USABLE_SHARE = 0.001


def landings(species: str) -> Record:
    """Tonnes landed. Sardine landings include the bycatch."""
    return by_year("surveys_and_landings", f"{species}_landings", 1e3)


def november_survey(species: str) -> Record:
    """The whole-coast survey estimate of 1+ biomass."""
    rounded = by_year("surveys_and_landings", f"{species}_survey", 1e3)
    return (
        rounded | by_year("sardine_november_survey", "total") if species == "sardine" else rounded
    )


def assessed_biomass(species: str) -> Record:
    """The assessment's 1+ biomass: stratum B's biomass over its share (MCM 2010, Table A.4)."""
    shares = by_year("stratum_b_biomass", f"{species}_share")
    stratum = by_year("stratum_b_biomass", species, 1e3)
    return {
        year: stratum[year] / share
        for year, share in shares.items()
        if share >= SMALLEST_USABLE_SHARE
    }


def may_recruits(species: str) -> Record:
    """The number of recruits in May: the assessment's to 2006 (MCM 2010, Table A.5)."""
    return surveyed_recruits(species) | by_year("assessed_recruits", species, 1e9)


def largest_year_class(species: str, juvenile_mortality: float) -> float:
    """From MCM 2010, Table A.5, taken back from the middle of May to 1 November."""
    in_may = max(by_year("assessed_recruits", species, 1e9).values())
    return in_may * exp(juvenile_mortality * 6.5 / 12)


def surveyed_recruits(species: str) -> Record:
    """The May surveys' recruit biomass (Robinson 2013, Table 2.15), as a number of fish.

    One factor converts every year: the fish per tonne of the years that Table A.5 also has.
    """
    assessed = by_year("assessed_recruits", species, 1e9)
    surveyed = by_year("west_coast_surveys", f"may_{species}")
    per_tonne = sum(assessed.values()) / sum(surveyed[year] for year in assessed)
    return {year: tonnes * per_tonne for year, tonnes in surveyed.items()}


def may_recruits_error(species: str) -> float:
    """The log sd of recruit biomass in Table 2.15 about the numbers in Table A.5."""
    return _log_ratio(
        by_year("west_coast_surveys", f"may_{species}"), by_year("assessed_recruits", species)
    )[1]


def survey_bias_and_error(species: str) -> tuple[float, float]:
    """The geometric mean of November survey over assessed biomass, and the sd of its log."""
    return _log_ratio(november_survey(species), assessed_biomass(species))


def _log_ratio(surveyed: Record, assessed: Record) -> tuple[float, float]:
    residuals = [log(surveyed[year] / amount) for year, amount in assessed.items()]
    return exp(np.mean(residuals)), float(np.std(residuals, ddof=1))


def sardine_survey_error() -> float:
    """The lognormal sd, sqrt(log(1 + CV^2)), at the median CV of Robinson 2013, Table 2.7."""
    return sqrt(log(1 + np.median(table("sardine_november_survey")["cv"]) ** 2))


def recruitment_variation(species: str) -> tuple[float, Record]:
    """The sd of log recruits in Table A.5, and each year's standardised deviation."""
    logs = np.log(list(by_year("assessed_recruits", species, 1e9).values()))
    mean, sd = float(logs.mean()), float(logs.std(ddof=1))
    return sd, {year: (log(fish) - mean) / sd for year, fish in may_recruits(species).items()}


def numbers_at_age(
    recruits: Mapping[int, float],
    year: int,
    biomass: float,
    weight: Sequence[float],
    mortality: float,
) -> tuple[float, ...]:
    """November numbers from age 1 that weigh `biomass`, in proportion to past year classes.

    Each class is thinned by natural mortality alone, and the last age holds all the older ones.
    """
    classes = [
        recruits[born] * exp(-mortality * (year - born))
        for born in range(year, min(recruits) - 1, -1)
    ]
    relative = [*classes[: len(weight) - 1], sum(classes[len(weight) - 1 :])]
    scale = biomass / float(np.dot(relative, weight))
    return tuple(scale * fish for fish in relative)


def calibrated_value(parameter: str) -> float:
    """A value written by `python -m trials.calibration.fish`."""
    values = table("fish_calibration")
    return float(values["value"][list(values["parameter"]).index(parameter)])
