"""Anchovy as of November 2006. Little of its assessment is published, so most is derived."""

from collections.abc import Sequence
from math import exp, inf
from statistics import fmean

from mse import assumed, calibrated, derived, published
from operating_models.fish import records
from operating_models.fish.stock import CAP_OVER_RECORD
from operating_models.fish.surveys import SurveyedStock

ASSESSMENT = "the anchovy assessment behind OMP-08"
MORTALITY = 0.9
WEIGHT = (9.7e-6, 13.7e-6, 16.5e-6, 17.7e-6)
HINGE_SHARE = 0.2  # of carrying capacity
BIAS, ERROR = records.survey_bias_and_error("anchovy")
SD, DEVIATIONS = records.recruitment_variation("anchovy")
MEDIAN_RECRUITMENT = records.calibrated_value("anchovy.median_recruitment")


def hinge_for(median_recruitment: float) -> float:
    """A fifth of carrying capacity, which is the unfished biomass at mean recruitment."""
    survivors = [exp(-MORTALITY * age) for age in range(1, len(WEIGHT) + 1)]
    survivors[-1] /= 1 - exp(-MORTALITY)
    per_recruit = sum(fish * tonnes for fish, tonnes in zip(survivors, WEIGHT, strict=True))
    return HINGE_SHARE * median_recruitment * exp(SD**2 / 2) * per_recruit


def numbers_in(year: int, biomass: float) -> tuple[float, ...]:
    """November numbers from age 1, given the year's biomass."""
    recruits = records.may_recruits("anchovy")
    return records.numbers_at_age(recruits, year, biomass, WEIGHT, MORTALITY)


class Anchovy(SurveyedStock):
    """Ages 0 to 4+, spawning from age 1."""

    juvenile_mortality: float = assumed(MORTALITY, "per year", "as for adults", low=0)
    adult_mortality: float = published(MORTALITY, "per year", ASSESSMENT, low=0)
    weight: tuple[float, ...] = assumed(WEIGHT, "tonnes", "in November", low=0)
    maturity: tuple[float, ...] = published(
        (1.0, 1.0, 1.0, 1.0), "proportion", ASSESSMENT, low=0, high=1
    )
    selectivity: tuple[float, ...] = assumed(
        (1.0, 1.0, 1.0, 1.0), "proportion", "all adults alike", low=0, high=1
    )
    recruit_weight: float = assumed(5.5e-6, "tonnes", "a recruit when caught", low=1e-9)
    numbers_at_start: Sequence[float] = derived(
        numbers_in(2006, records.assessed_biomass("anchovy")[2006]),
        "fish",
        "MCM 2010, Tables A.4 and A.5, Nov 2006",
        low=0,
    )
    risk_threshold: float = derived(
        0.1 * fmean(t for year, t in records.assessed_biomass("anchovy").items() if year <= 1999),
        "tonnes",
        "a tenth of the mean biomass to 1999 in MCM 2010, Table A.4",
        low=0,
    )

    median_recruitment: float = calibrated(
        MEDIAN_RECRUITMENT, "fish", "MCM 2010, Table 2: anchovy without fishing", low=0
    )
    hinge: float = assumed(
        hinge_for(MEDIAN_RECRUITMENT), "tonnes", "a fifth of carrying capacity", low=1
    )
    recruitment_sd: float = derived(SD, "log sd", "MCM 2010, Table A.5", low=0, high=5)
    recruitment_correlation: float = calibrated(
        records.calibrated_value("anchovy.recruitment_correlation"),
        "correlation",
        "OMP-08's anchovy risk",
        low=-1,
        high=1,
    )
    deviation_at_start: float = derived(
        DEVIATIONS[2006], "sd", "MCM 2010, Table A.5, 2006", low=-10, high=10
    )
    largest_recruitment: float = assumed(
        CAP_OVER_RECORD * records.largest_year_class("anchovy", MORTALITY),
        "fish",
        f"{CAP_OVER_RECORD} times the largest year class in MCM 2010, Table A.5; inf is no cap",
        low=0,
        high=inf,
    )
    plateau_spread: float = calibrated(
        records.calibrated_value("anchovy.plateau_spread"),
        "log sd",
        "MCM 2010, Table 3: anchovy without fishing",
        low=0,
        high=2,
    )
    hinge_spread: float = calibrated(
        records.calibrated_value("anchovy.hinge_spread"),
        "log sd",
        "MCM 2010, Table 5: 5th percentile of anchovy catch under OMP-08",
        low=0,
        high=2,
    )
    variability_spread: float = assumed(
        0.15, "log sd", "about the error of an sd estimated from 22 years", low=0, high=1
    )

    survey_bias: float = derived(BIAS, "ratio", "the surveys over MCM 2010, Table A.4", low=0)
    survey_error: float = derived(
        ERROR, "log sd", "the surveys over MCM 2010, Table A.4", low=0, high=5
    )
    recruit_survey_bias: float = assumed(1.0, "ratio", "sees every recruit", low=0)
    recruit_survey_error: float = assumed(0.25, "log sd", "about November's", low=0, high=5)
    known_recruits: float = derived(
        records.may_recruits("anchovy")[2007], "fish", "Robinson 2013, Table 2.15, May 2007", low=1
    )
    known_recruits_error: float = derived(
        records.may_recruits_error("anchovy"),
        "log sd",
        "Table 2.15 against MCM 2010, Table A.5",
        low=0.01,
    )

    def history(self) -> dict[str, records.Record]:
        return self.recorded_history("anchovy")
