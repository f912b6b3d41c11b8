"""Western and southern sardine, and the whole coast that the OMPs see.

The structure is that of the assessments by de Moor and colleagues since about 2014: each component
has its own hockey stick, and fish move only from west to south, on 1 November after the catch.
Their values are not available, so a trial takes its own from a fit.
"""

import numpy as np

from mse import Model, MseError, assumed, memory, normal, observation, output, reads, step
from operating_models.data import by_year
from operating_models.fish import records
from operating_models.fish.sardine import Sardine
from operating_models.fish.stock import next_deviation

AGES = 5
FITTED = "a fit's draws carry this uncertainty"


def moving_share(median: float, spread: float, deviation: float) -> float:
    """The share that moves in one year: logit(share) = logit(median) + spread * deviation."""
    odds = median * np.exp(spread * deviation)
    return odds / (odds + 1.0 - median)


class AreaSardine(Sardine):
    """The single stock's biology, fishing and surveys, in one area."""

    scale_spread: float = assumed(0.0, "log sd", FITTED, low=0, high=2)
    start_spread: float = assumed(0.0, "log sd", FITTED, low=0, high=2)
    plateau_spread: float = assumed(0.0, "log sd", FITTED, low=0, high=2)
    hinge_spread: float = assumed(0.0, "log sd", FITTED, low=0, high=2)
    variability_spread: float = assumed(0.0, "log sd", FITTED, low=0, high=1)
    known_recruits_year: int = assumed(0, "year", "0: no May survey came after the fit")

    def validate(self) -> None:
        super().validate()
        if len(self.weight) != AGES:
            raise MseError(f"{self.name}.weight needs {AGES} ages, as both areas have")

    def surveyed_history(
        self, survey: records.Record, recruits: records.Record
    ) -> dict[str, records.Record]:
        return {
            "survey": survey,
            "recruits": recruits,
            "survey_missed": dict.fromkeys(survey, 0.0),
            "recruits_missed": dict.fromkeys(recruits, 0.0),
        }


class WestSardine(AreaSardine):
    """West of Cape Agulhas. The same share of every age leaves, and it varies from year to year."""

    name = "sardine_west"

    movement: float = assumed(0.0, "proportion", "of adults, in a median year", low=0, high=1)
    movement_sd: float = assumed(0.0, "logit sd", "from year to year", low=0, high=10)
    movement_correlation: float = assumed(
        0.5, "correlation", "the eastward shift lasted for years", low=-0.99, high=0.99
    )
    movement_deviation_at_start: float = assumed(0.0, "sd", "of the last move", low=-10, high=10)

    movement_deviation = memory()
    moved = output("proportion", season="start")
    leaving_1 = output("fish", record=False)
    leaving_2 = output("fish", record=False)
    leaving_3 = output("fish", record=False)
    leaving_4 = output("fish", record=False)
    leaving_5 = output("fish", record=False)
    movement_noise = normal()

    def start(self) -> None:
        super().start()
        self.movement_deviation = self.movement_deviation_at_start

    def in_november(self) -> None:
        self.movement_deviation = next_deviation(
            self.movement_deviation, self.movement_correlation, self.movement_noise
        )
        self.moved = moving_share(self.movement, self.movement_sd, self.movement_deviation)
        super().in_november()

    def move(self) -> None:
        self.leaving_1 = self.moved * self.adults_at_sea[0]
        self.leaving_2 = self.moved * self.adults_at_sea[1]
        self.leaving_3 = self.moved * self.adults_at_sea[2]
        self.leaving_4 = self.moved * self.adults_at_sea[3]
        self.leaving_5 = self.moved * self.adults_at_sea[4]
        for age in range(AGES):
            self.adults_at_sea[age] = (1.0 - self.moved) * self.adults_at_sea[age]

    def history(self) -> dict[str, records.Record]:
        recruits = Sardine().history()["recruits"]
        return self.surveyed_history(by_year("sardine_november_survey", "west"), recruits)


class SouthSardine(AreaSardine):
    """East of Cape Agulhas: its own recruits, and the adults that leave the west."""

    name = "sardine_south"

    recruit_survey_bias: float = assumed(0.0, "ratio", "the May survey sees only the west", low=0)
    risk_threshold: float = assumed(0.0, "tonnes", "no risk is defined for the south", low=0)

    arriving_1 = reads("fish", "sardine_west_leaving_1")
    arriving_2 = reads("fish", "sardine_west_leaving_2")
    arriving_3 = reads("fish", "sardine_west_leaving_3")
    arriving_4 = reads("fish", "sardine_west_leaving_4")
    arriving_5 = reads("fish", "sardine_west_leaving_5")

    def move(self) -> None:
        self.adults_at_sea[0] = self.adults_at_sea[0] + self.arriving_1[-1]
        self.adults_at_sea[1] = self.adults_at_sea[1] + self.arriving_2[-1]
        self.adults_at_sea[2] = self.adults_at_sea[2] + self.arriving_3[-1]
        self.adults_at_sea[3] = self.adults_at_sea[3] + self.arriving_4[-1]
        self.adults_at_sea[4] = self.adults_at_sea[4] + self.arriving_5[-1]

    def history(self) -> dict[str, records.Record]:
        whole, west = (by_year("sardine_november_survey", part) for part in ("total", "west"))
        survey = {year: whole[year] - west[year] for year in whole}
        return self.surveyed_history(survey, dict.fromkeys(records.may_recruits("sardine"), 0.0))


class WholeCoast(Model):
    """The sum of the two, under the single stock's names, so that any rule or statistic works."""

    name = "sardine"

    risk_threshold: float = Sardine().parameters()["risk_threshold"]  # type: ignore[assignment]

    west_adults = reads("tonnes", "sardine_west_adults_available")
    south_adults = reads("tonnes", "sardine_south_adults_available")
    west_young = reads("tonnes", "sardine_west_recruits_available")
    south_young = reads("tonnes", "sardine_south_recruits_available")
    west_biomass = reads("tonnes", "sardine_west_biomass")
    south_biomass = reads("tonnes", "sardine_south_biomass")
    west_in_may = reads("fish", "sardine_west_may_recruits")
    south_in_may = reads("fish", "sardine_south_may_recruits")
    west_survey = reads("tonnes", "sardine_west_survey")
    south_survey = reads("tonnes", "sardine_south_survey")
    west_recruits = reads("fish", "sardine_west_recruits")
    south_recruits = reads("fish", "sardine_south_recruits")
    west_survey_missed = reads("flag", "sardine_west_survey_missed")
    south_survey_missed = reads("flag", "sardine_south_survey_missed")
    west_recruits_missed = reads("flag", "sardine_west_recruits_missed")
    west_correction = reads("ratio", "sardine_west_survey_correction")

    adults_available = output("tonnes", record=False)
    recruits_available = output("tonnes", record=False)
    biomass = output("tonnes", season="start")
    may_recruits = output("fish")
    survey = observation("tonnes", season="start")
    recruits = observation("fish")
    survey_missed = observation("flag", season="start")
    recruits_missed = observation("flag")
    survey_correction = output("ratio", record=False)  # the west's, which feeds the penguins

    def start(self) -> None:
        self.offer()
        self.biomass = self.west_biomass[-1] + self.south_biomass[-1]

    @step("december", "march", "june", "september", "november")
    def offer(self) -> None:
        self.adults_available = self.west_adults[-1] + self.south_adults[-1]
        self.recruits_available = self.west_young[-1] + self.south_young[-1]

    @step("may")
    def in_may(self) -> None:
        self.may_recruits = self.west_in_may[-1] + self.south_in_may[-1]
        self.recruits = self.west_recruits[-1] + self.south_recruits[-1]
        self.recruits_missed = self.west_recruits_missed[-1]

    @step("november")
    def in_november(self) -> None:
        self.biomass = self.west_biomass[-1] + self.south_biomass[-1]
        self.survey = self.west_survey[-1] + self.south_survey[-1]
        self.survey_missed = max(self.west_survey_missed[-1], self.south_survey_missed[-1])
        self.survey_correction = self.west_correction[-1]

    def history(self) -> dict[str, records.Record]:
        return Sardine().history()
