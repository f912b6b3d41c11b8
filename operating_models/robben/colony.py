"""The Robben Island colony, projected as in Robinson 2013, chapter 5."""

from math import exp, isnan, log, sqrt
from statistics import fmean

from mse import (
    Model,
    MseError,
    assumed,
    calibrated,
    derived,
    memory,
    normal,
    observation,
    output,
    published,
    reads,
    step,
    uniform,
)
from operating_models.data import by_year
from operating_models.fish.records import surveyed_recruits
from operating_models.robben import dynamics
from operating_models.robben.dynamics import AGES

FIXED = "Robinson 2013, Table 4.1"
MODE = "Robinson 2013, Table 4.2"
PROJECTION = "Robinson 2013, 5.3"
MATCHED = "least squares to the logistic curve, by operating_models.robben.conditioning"
STATE = "fitted to the moult counts by operating_models.robben.conditioning"
RECRUITS = "the May surveys of 1988-2012 in Robinson 2013, Table 2.15"
ANCHOVY = {year: fish for year, fish in surveyed_recruits("anchovy").items() if year >= 1988}


class RobbenColony(Model):
    """Females by age, whose mortality follows the November survey of sardine in the west.

    The defaults are the thesis's base case, with no density dependence, immigration or oil spill.
    """

    name = "robben"

    curve: str = published(
        "logistic", "", "Robinson 2013, 4.2.2", choices=("logistic", "broken-line", "inverse-power")
    )
    alpha: float = published(0.087, "per year", MODE, low=1e-6)
    beta: float = published(0.589, "per year", MODE, low=1e-6)
    gamma: float = published(0.173, "proportion", MODE, low=0)
    delta: float = published(0.041, "proportion", MODE, low=1e-6)
    line_level: float = derived(0.088, "per year", MATCHED, low=1e-6)
    line_rise: float = derived(0.590, "per year", MATCHED, low=0)
    line_break: float = derived(0.296, "proportion", MATCHED, low=1e-6)
    power_u: float = derived(0.049, "per year", MATCHED, low=0)
    power_v: float = derived(0.387, "per year", MATCHED, low=0)
    power_n: float = assumed(2.0, "", "the thesis gives no estimate", low=0.1)
    power_floor: float = published(0.02, "per year", "Robinson 2013, eq. 4.12", low=1e-6)
    prey_scale: float = published(1_343_118.0, "tonnes", "Robinson 2013, Table 2.7 (2003)", low=1)

    minimum_mortality: float = published(0.04, "per year", FIXED, low=0)
    maximum_mortality: float = calibrated(
        1.0, "per year", "Robinson 2013, Table 5.1, by trials.calibration.robben", low=0
    )
    sigma_tilde: float = published(0.088, "per year", MODE, low=0)
    autocorrelation: float = published(0.0, "", PROJECTION, low=-1, high=1)

    eta: float = published(0.512, "proportion", MODE, low=0, high=1)
    maximum_success: float = published(1.8, "chicks per female", FIXED, low=0)
    success_sd: float = published(0.0, "proportion", f"{PROJECTION}; 0.1 in the fit", low=0)
    success_slope: float = published(
        0.0, "rise in eta from no anchovy to the most", "Robinson 2013, eq. 4.18", low=-1, high=1
    )
    most_anchovy: float = derived(max(ANCHOVY.values()), "fish", RECRUITS, low=1)
    usual_anchovy: float = derived(fmean(ANCHOVY.values()), "fish", f"mean of {RECRUITS}", low=0)
    breeding_age: int = published(4, "years", FIXED, low=3, high=AGES)
    immigrants: float = published(0.0, "females of age 3 per year", PROJECTION, low=0)

    spill_probability: float = published(0.0, "per year", PROJECTION, low=0, high=1)
    spill_deaths: float = assumed(
        0.09, "proportion", "about the mean of the 1994 and 2000 spills", low=0, high=0.999
    )
    spill_chick_loss: float = assumed(
        0.345, "proportion", "the mean of Robinson 2013, Table 2.6", low=0, high=1
    )

    counted_share: float = published(0.9, "proportion", FIXED, low=1e-6, high=1)
    count_sd: float = derived(
        0.076, "", "Robinson 2013, eq. 4.24, at the median CV of Table 2.2", low=0
    )

    numbers_at_start: tuple[float, ...] = derived(
        (385.0, 289.0, 205.0, 206.0, 619.0), "females", f"1 January 2013, {STATE}", low=0
    )
    mortality_before_start: float = derived(0.498, "per year", f"2012, {STATE}", low=0)
    deviate_before_start: float = derived(0.23, "", f"2012, {STATE}")

    numbers = memory(size=AGES)
    deviate = memory()
    success = memory()

    sardine = reads("tonnes", "sardine_west_survey")
    survey_correction = reads("ratio", "sardine_survey_correction", absent=1.0)
    breeding_factor = reads("ratio", "{name}_breeding_factor", absent=1.0)
    anchovy = reads("fish", "anchovy_may_recruits", absent=-1.0)
    adults = output("birds")
    prey = output("proportion")
    moult_count = observation("birds", season="start")

    mortality_noise = normal()
    success_noise = normal()
    count_noise = normal()
    spill_chance = uniform()

    def start(self) -> None:
        for age in range(AGES):
            self.numbers[age] = self.numbers_at_start[age]
        self.deviate = self.deviate_before_start
        # Last year's adults are now 3 or older, and their moult was a month ago.
        survivors = self.numbers[2] + self.numbers[3] + self.numbers[4]
        self.adults = 2 * survivors * exp(self.mortality_before_start / 12)
        if isnan(self.moult_count):  # the thesis's counts end a season before its surveys
            self.moult_count = self.counted_share * self.adults

    @step("november")
    def breed(self) -> None:
        """Chicks per breeding female that reach 1 January (eqs 4.17 to 4.20).

        In a step of its own, the beta distribution costs no time when it is switched off.
        """
        share = self.eta
        if self.success_slope != 0:
            if self.anchovy[-1] < 0:
                raise MseError("success_slope needs a trial with anchovy_may_recruits; set it to 0")
            share = dynamics.expected_success(self, self.anchovy[-1])
        if self.success_sd > 0:
            a, b = dynamics.beta_shapes(share, self.success_sd)
            share = dynamics.beta_quantile(a, b, self.success_noise)
        self.success = self.maximum_success * share

    @step("november")
    def live(self) -> None:
        """One calendar year, once its prey is known (eqs 5.2 to 5.4)."""
        self.prey = self.sardine[-1] * self.survey_correction[-1] / self.prey_scale
        mortality = self.draw_mortality(self.prey)
        success = self.success * self.breeding_factor[-1]
        oil_survival, log_survival = 1.0, -mortality
        if self.spill_chance < self.spill_probability:
            oil_survival = 1 - self.spill_deaths
            log_survival += log(oil_survival)
            success *= 1 - self.spill_chick_loss

        self.adults = dynamics.adults_at_moult(self.numbers, log_survival)
        self.moult_count = self.counted_share * self.adults * exp(self.count_sd * self.count_noise)
        following = dynamics.next_numbers(
            self.numbers, mortality, oil_survival, success, self.immigrants, self.breeding_age
        )
        for age in range(AGES):
            self.numbers[age] = following[age]

    def draw_mortality(self, prey: float) -> float:
        """Eq. 5.3, per year, with a first-order autoregressive deviate and a cap."""
        fresh = sqrt(1 - self.autocorrelation**2) * self.mortality_noise
        self.deviate = self.autocorrelation * self.deviate + fresh
        curve = dynamics.mortality_curve(self, prey)
        effect = dynamics.mortality_spread(curve, self.sigma_tilde) * self.deviate
        mortality = dynamics.natural_mortality(self.minimum_mortality, curve, effect)
        return min(mortality, self.maximum_mortality)

    def history(self) -> dict[str, dict[int, float]]:
        return {"moult_count": by_year("robben_moult_counts", "adults")}

    def validate(self) -> None:
        name = self.name
        if len(self.numbers_at_start) != AGES or sum(self.numbers_at_start[2:]) <= 0:
            raise MseError(
                f"{name}.numbers_at_start needs {AGES} numbers, for ages 1 to 4 and 5 and over, "
                "with some birds of 3 or older"
            )
        if self.maximum_mortality < self.minimum_mortality:
            raise MseError(f"{name}.maximum_mortality must not be below {name}.minimum_mortality")
        ends = [dynamics.expected_success(self, fish) for fish in (0, self.most_anchovy)]
        if not 0 <= min(ends) <= max(ends) <= 1:
            raise MseError(
                f"{name}.success_slope of {self.success_slope} takes {name}.eta from {ends[0]:.2f} "
                f"to {ends[1]:.2f}, and it must stay within 0 to 1; give a gentler slope"
            )
        sd = self.success_sd
        if sd > 0 and min(min(dynamics.beta_shapes(mean, sd)) for mean in ends) <= 1:
            raise MseError(
                f"{name}.success_sd of {self.success_sd} is too wide for a single-peaked beta "
                f"distribution with mean {name}.eta = {self.eta}; lower it"
            )
        if self.curve == "inverse-power" and self.power_v >= dynamics.largest_power_v(self):
            raise MseError(
                f"{name}'s inverse-power curve is infinite at low prey; power_u must exceed "
                "power_floor, and power_v be below (power_u - power_floor) (10^power_n - 1)"
            )
