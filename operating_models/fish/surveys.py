"""The two acoustic surveys of a stock: recruits in May and 1+ biomass in November."""

from math import exp, log, sqrt

from mse import assumed, normal, observation, output, reads
from operating_models.fish import records
from operating_models.fish.stock import NEXT_TO_NOTHING, Stock, hockey_stick


class SurveyedStock(Stock):
    """A stock whose surveys report bias * truth * exp(error * z + drift * years since its start).

    The surveys belong with the stock because their biases set its scale: a replicate with more
    fish has surveys that see less of them. A missed survey repeats the last estimate and raises a
    flag that procedures can read.

    Drift and missed surveys mislead procedures, but feed no predator. One that was fitted to the
    November survey multiplies it by `survey_correction`, which undoes both and is otherwise 1.
    """

    survey_bias: float
    survey_error: float
    recruit_survey_bias: float
    recruit_survey_error: float
    known_recruits: float  # fish, by a real May survey that came after the assessment
    known_recruits_error: float

    known_recruits_year: int = assumed(2007, "year", "used only if the models start in this year")
    bias_drift: float = assumed(0.0, "per year", "the surveys do not change", low=-0.2, high=0.2)
    drift_start: int = assumed(2007, "year", "the last year without drift")
    missed_november: int = assumed(0, "year", "0: no November survey is missed", low=0)
    missed_may: int = assumed(0, "year", "0: no May survey is missed", low=0)

    survey = observation("tonnes", season="start")
    recruits = observation("fish")
    survey_missed = observation("flag", season="start")
    recruits_missed = observation("flag")
    survey_correction = output("ratio", record=False)
    past_surveys = reads("tonnes", "{name}_survey")
    past_recruits = reads("fish", "{name}_recruits")

    survey_noise = normal()
    recruit_survey_noise = normal()

    def draw(self) -> None:
        super().draw()
        self.survey_bias /= self.scale()
        self.recruit_survey_bias /= self.scale()
        self.known_recruits *= self.scale()

    def start(self) -> None:
        super().start()
        self.survey_missed = 0.0
        self.recruits_missed = 0.0

    def first_noise(self) -> float:
        """The first year class's deviate z, given the real survey of it.

        The survey's log surprise is s = b * z + error * e, where b = sd * sqrt(1 - rho^2) and e is
        standard normal. So z is normal, with mean b * s / v and variance error^2 / v, for
        v = b^2 + error^2.
        """
        median = hockey_stick(self.spawning_biomass(), self.median_recruitment, self.hinge)
        carried_over = self.recruitment_sd * self.recruitment_correlation * self.deviation_at_start
        expected = median * exp(carried_over - self.juvenile_mortality * 6.5 / 12)
        if self.year + 1 != self.known_recruits_year or expected < 1.0:
            return self.first_recruitment_noise
        surprise = log(self.known_recruits / expected)
        slope = self.recruitment_sd * sqrt(1.0 - self.recruitment_correlation**2)
        variance = slope**2 + self.known_recruits_error**2
        spread = self.known_recruits_error / sqrt(variance)
        return slope * surprise / variance + spread * self.first_recruitment_noise

    def in_may(self) -> None:
        super().in_may()
        missed = self.year == self.missed_may
        error = self.distortion(self.recruit_survey_error * self.recruit_survey_noise)
        estimate = self.recruit_survey_bias * self.may_recruits * error
        self.recruits = self.past_recruits[-1] if missed else estimate
        self.recruits_missed = 1.0 if missed else 0.0

    def in_november(self) -> None:
        super().in_november()
        missed = self.year == self.missed_november
        error = self.distortion(self.survey_error * self.survey_noise)
        estimate = self.survey_bias * self.biomass * error
        self.survey = self.past_surveys[-1] if missed else estimate
        self.survey_missed = 1.0 if missed else 0.0
        brought_up_to_date = estimate / max(self.survey, NEXT_TO_NOTHING) if missed else 1.0
        self.survey_correction = brought_up_to_date * exp(-self.drift())

    def distortion(self, log_error: float) -> float:
        return exp(log_error + self.drift())

    def drift(self) -> float:
        return self.bias_drift * max(0, self.year - self.drift_start)

    def recorded_history(self, species: str) -> dict[str, records.Record]:
        """The May estimates are reconstructed: the record of recruits times the survey's bias."""
        survey = records.november_survey(species)
        recruits = records.may_recruits(species)
        return {
            "biomass": records.assessed_biomass(species),
            "may_recruits": recruits,
            "survey": survey,
            "recruits": {year: self.recruit_survey_bias * fish for year, fish in recruits.items()},
            "survey_missed": dict.fromkeys(survey, 0.0),
            "recruits_missed": dict.fromkeys(recruits, 0.0),
        }
