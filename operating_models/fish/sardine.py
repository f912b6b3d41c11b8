"""Sardine, from the assessment behind OMP-08 (MCM/2007/SEP/SWG-PEL/06), as of November 2006."""

from collections.abc import Sequence
from math import exp, inf

from mse import assumed, calibrated, derived, published
from operating_models.fish import records
from operating_models.fish.stock import CAP_OVER_RECORD
from operating_models.fish.surveys import SurveyedStock

ASSESSMENT = "Cunningham and Butterworth 2007"
JUVENILE_MORTALITY = 1.0


class Sardine(SurveyedStock):
    """Ages 0 to 5+. The published values are posterior modes.

    In a boom, recruitment follows the peak regime of 2000-04: it does not depend on the spawners,
    and is far more variable.
    """

    juvenile_mortality: float = published(JUVENILE_MORTALITY, "per year", ASSESSMENT, low=0)
    adult_mortality: float = published(0.8, "per year", ASSESSMENT, low=0)
    weight: tuple[float, ...] = derived(
        (30e-6, 68e-6, 82e-6, 90e-6, 95e-6),
        "tonnes",
        "reproduces the published carrying capacity of 2,871,000 t",
        low=0,
    )
    maturity: tuple[float, ...] = published(
        (0.0, 1.0, 1.0, 1.0, 1.0), "proportion", ASSESSMENT, low=0, high=1
    )
    selectivity: tuple[float, ...] = published(
        (0.30, 0.88, 0.88, 1.0, 0.30), "proportion", ASSESSMENT, low=0, high=1
    )
    recruit_weight: float = assumed(13e-6, "tonnes", "a recruit taken as bycatch", low=1e-9)
    numbers_at_start: Sequence[float] = published(
        (18.069e9, 1.997e9, 1.032e9, 3.117e9, 3.275e9), "fish", f"{ASSESSMENT}, Nov 2006", low=0
    )
    risk_threshold: float = published(
        552_000.0, "tonnes", f"{ASSESSMENT}: mean 1+ biomass of 1991-94", low=0
    )

    median_recruitment: float = published(78.0e9, "fish", ASSESSMENT, low=0)
    hinge: float = published(801_800.0, "tonnes", ASSESSMENT, low=1)
    recruitment_sd: float = published(0.409, "log sd", ASSESSMENT, low=0, high=5)
    recruitment_correlation: float = published(0.313, "correlation", ASSESSMENT, low=-1, high=1)
    deviation_at_start: float = published(-1.08, "sd", f"{ASSESSMENT}, 2005", low=-10, high=10)
    largest_recruitment: float = assumed(
        CAP_OVER_RECORD * records.largest_year_class("sardine", JUVENILE_MORTALITY),
        "fish",
        f"{CAP_OVER_RECORD} times the largest year class in MCM 2010, Table A.5; inf is no cap",
        low=0,
        high=inf,
    )
    plateau_spread: float = calibrated(
        records.calibrated_value("sardine.plateau_spread"),
        "log sd",
        "MCM 2010, Table 2: sardine without fishing",
        low=0,
        high=2,
    )
    hinge_spread: float = calibrated(
        records.calibrated_value("sardine.hinge_spread"),
        "log sd",
        "MCM 2010, Table 3: sardine under OMP-08",
        low=0,
        high=2,
    )
    variability_spread: float = calibrated(
        records.calibrated_value("sardine.variability_spread"),
        "log sd",
        "OMP-08's sardine risk",
        low=0,
        high=1,
    )

    boom_start: int = assumed(2012, "year", "the first May that a boom shows in")
    boom_years: int = assumed(0, "years", "no boom", low=0)
    boom_recruitment: float = published(72.7e9, "fish", f"{ASSESSMENT}, peak regime", low=0)
    boom_sd: float = published(1.267, "log sd", f"{ASSESSMENT}, peak regime", low=0, high=5)

    survey_bias: float = published(0.744, "ratio", ASSESSMENT, low=0)
    survey_error: float = derived(
        records.sardine_survey_error(), "log sd", "Robinson 2013, Table 2.7", low=0, high=5
    )
    recruit_survey_bias: float = published(0.343, "ratio", ASSESSMENT, low=0)
    recruit_survey_error: float = assumed(0.35, "log sd", "a little over November's", low=0, high=5)
    known_recruits: float = derived(
        records.may_recruits("sardine")[2007], "fish", "Robinson 2013, Table 2.15, May 2007", low=1
    )
    known_recruits_error: float = derived(
        records.may_recruits_error("sardine"),
        "log sd",
        "Table 2.15 against MCM 2010, Table A.5",
        low=0.01,
    )

    def draw(self) -> None:
        super().draw()
        self.boom_recruitment *= self.scale()

    def recruitment(self, spawning_biomass: float) -> float:
        if 0 <= self.year + 1 - self.boom_start < self.boom_years:
            recruits = self.boom_recruitment * exp(self.boom_sd * self.deviation)
            return min(recruits, self.largest_recruitment)
        return super().recruitment(spawning_biomass)

    def history(self) -> dict[str, records.Record]:
        return self.recorded_history("sardine")
