"""The projected colony, against hand calculations and its Leslie matrix."""

from dataclasses import replace
from math import exp, sqrt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from mse import Candidate, Model, NoFishing, Trial, observation, output, step
from mse.engine.simulator import Simulator
from mse.errors import MseError
from operating_models.data import by_year, table
from operating_models.robben import conditioning, dynamics
from operating_models.robben.colony import RobbenColony
from operating_models.robben.shipped import START_YEARS, shipped_draws
from operating_models.robben.west_coast import WestCoast
from trials.robben import with_robben

MOST = 1_343_118


class SteadySardine(Model):
    name = "sardine"
    level: float = 1.0
    factor: float = 1.0
    biomass = output("tonnes")
    survey = observation("tonnes")
    breeding = output("ratio", "robben_breeding_factor")

    @step("november")
    def hold(self):
        self.survey = self.level * MOST
        self.biomass = 2 * self.survey
        self.breeding = self.factor


def bare(start=2013, years=10):
    twin = (Candidate("no-fishing", NoFishing()),)
    return Trial("steady", "", (SteadySardine(),), start, start + years - 1, candidates=twin)


def project(years=10, replicates=1, prey=1.0, factor=1.0, deviates=None, **values):
    trial = bare(years=years)
    models = (
        SteadySardine(level=prey, factor=factor),
        RobbenColony(wiring={"sardine": "sardine_survey"}, **values),
    )
    return run(replace(trial, models=models), replicates, deviates)


def run(trial, replicates, deviates=None):
    simulator = Simulator(trial, trial.scenario())
    assert not simulator.compile()
    return simulator.block(range(replicates), deviates).run("no-fishing")


class SteadyAnchovy(Model):
    name = "anchovy"
    level: float = 1.0
    may_recruits = output("fish")

    @step("may")
    def hold(self):
        self.may_recruits = self.level


@pytest.mark.parametrize(("recruits", "eta"), [(0, 0.412), (25, 0.512), (100, 0.812), (900, 0.812)])
def test_breeding_follows_anchovy_up_to_their_past_maximum(recruits, eta):
    line = {"success_slope": 0.4, "most_anchovy": 100, "usual_anchovy": 25}
    colony = RobbenColony(wiring={"sardine": "sardine_survey"}, **line)
    trial = replace(bare(), models=(SteadySardine(), SteadyAnchovy(level=recruits), colony))
    assert run(trial, 1)["robben_adults"] == pytest.approx(project(eta=eta)["robben_adults"])


def test_a_slope_on_anchovy_is_refused_if_too_steep_or_if_there_are_none():
    with pytest.raises(MseError, match="must stay within 0 to 1"):
        RobbenColony(success_slope=0.9)
    with pytest.raises(MseError, match="needs a trial with anchovy"):
        project(success_slope=0.1)


def leslie_rate(mortality, success=0.512 * 1.8, first=4, spared=1.0):
    matrix = np.diag([exp(-mortality) * spared] * 4, -1)
    matrix[4, 4] = matrix[4, 3]
    matrix[0, first - 1 :] = success / 2 * exp(-mortality / 3)
    return np.abs(np.linalg.eigvals(matrix)).max()


def growth(**values):
    adults = project(years=200, sigma_tilde=0.0, **values)["robben_adults"][:, 0]
    return adults[-1] / adults[-2]


@pytest.mark.parametrize(
    ("values", "rate"),
    [
        ({}, leslie_rate(0.04 + 0.087 + 0.502 / (1 + exp(0.827 / 0.041)))),
        ({"prey": 0.173}, leslie_rate(0.04 + (0.087 + 0.589) / 2)),
        ({"prey": 0.173, "breeding_age": 3}, leslie_rate(0.378, first=3)),
        ({"prey": 0.173, "breeding_age": 5}, leslie_rate(0.378, first=5)),
        ({"prey": 0.173, "factor": 1.2}, leslie_rate(0.378, 1.2 * 0.9216)),
        ({"prey": 0.0, "maximum_mortality": 0.3}, leslie_rate(0.3)),
        ({"prey": 0.173, "spill_probability": 1.0}, leslie_rate(0.378, 0.9216 * 0.655, 4, 0.91)),
        ({"curve": "broken-line", "prey": 0.148}, leslie_rate(0.04 + 0.088 + 0.295)),
        ({"curve": "broken-line", "prey": 0.9}, leslie_rate(0.04 + 0.088)),
        ({"curve": "inverse-power", "prey": 1.0}, leslie_rate(0.04 + 0.049)),
        ({"curve": "inverse-power", "prey": 0.1}, leslie_rate(0.04 + 0.049 + 0.387)),
    ],
)
def test_without_noise_the_colony_grows_at_its_leslie_rate(values, rate):
    assert growth(**values) == pytest.approx(rate, rel=1e-9)


def test_two_years_match_a_hand_calculation():
    paths = project(
        years=2,
        prey=0.173,
        numbers_at_start=(100, 200, 300, 400, 500),
        mortality_before_start=0.24,
        immigrants=50,
        autocorrelation=0.6,
        deviate_before_start=1.0,
        deviates={"robben.mortality_noise": [[0.5], [-2.0]], "robben.count_noise": [[1.0], [0.0]]},
    )
    sigma = sqrt(exp((0.088 / 0.338) ** 2) - 1)
    first, second = (0.04 + 0.338 * exp(sigma * deviate) for deviate in (1.0, -1.0))
    adults = [2800 * exp(-first * 11 / 12), 2 * (1500 * exp(-first) + 50) * exp(-second * 11 / 12)]
    assert paths.before("robben_adults")[0] == pytest.approx(2400 * exp(0.02))
    assert paths["robben_adults"][:, 0] == pytest.approx(adults)
    assert paths["robben_moult_count"][0, 0] == pytest.approx(0.9 * adults[0] * exp(0.076))


def test_variable_success_follows_the_beta_distribution():
    quiet = {"sigma_tilde": 0.0, "alpha": 0.06, "beta": 0.06, "numbers_at_start": (0, 0, 0, 0, 1)}
    adults = project(years=3, replicates=4000, success_sd=0.1, **quiet)["robben_adults"]
    # The chicks of the first year are the only newcomers among the adults of the third.
    chicks = (adults[2] / adults[0] - exp(-0.2)) / exp(-0.1 - 0.1 / 3)
    kappa = 0.512 * 0.488 / 0.01 - 1
    assert (
        stats.kstest(2 * chicks / 1.8, stats.beta(0.512 * kappa, 0.488 * kappa).cdf).pvalue > 0.01
    )


@given(st.floats(3, 50), st.floats(3, 50), st.floats(-3, 3))
def test_the_beta_quantile_is_close_to_the_exact_one(a, b, deviate):
    exact = stats.beta(a, b).ppf(stats.norm.cdf(deviate))
    assert dynamics.beta_quantile(a, b, deviate) == pytest.approx(exact, abs=0.004)


@given(st.floats(0, 20), st.floats(0, 5), st.floats(1e-6, 1))
def test_no_noise_however_wild_gives_a_negative_or_missing_colony(prey, sigma_tilde, alpha):
    adults = project(replicates=16, prey=prey, sigma_tilde=sigma_tilde, alpha=alpha)[
        "robben_adults"
    ]
    assert np.isfinite(adults).all()
    assert (adults > 0).all()


@pytest.mark.parametrize(("first", "last"), [(1984, 1998), (1999, 2012)])
def test_the_western_share_is_drawn_evenly_from_its_years(first, last):
    settings = {"west.first_sample_year": first, "west.last_sample_year": last}
    paths = run(replace(with_robben(bare()), settings=settings), 1000)
    shares, times = np.unique(paths["robben_prey"].round(9), return_counts=True)
    real = by_year("sardine_november_survey", "west_share")
    assert shares.tolist() == sorted(real[year] for year in range(first, last + 1))
    assert stats.chisquare(times).pvalue > 0.01
    assert paths["sardine_west"] == pytest.approx(2 * paths["sardine_west_survey"])


@pytest.mark.parametrize("start", [2004, 2007, 2011])
def test_the_colony_starts_near_the_real_count_of_the_year_before(start):
    paths = run(with_robben(bare(start)), 500)
    real = by_year("robben_moult_counts", "adults")[start - 1]
    assert (paths.before("robben_moult_count") == real).all()
    assert np.median(0.9 * paths.before("robben_adults")) == pytest.approx(real, rel=0.15)


def test_a_start_after_the_last_count_shows_procedures_the_fitted_one():
    paths = run(with_robben(bare(2013)), 8)
    assert paths.before("robben_moult_count") == pytest.approx(0.9 * paths.before("robben_adults"))


def test_only_the_starting_state_varies_when_the_parameters_are_certain():
    assert "robben.eta" in with_robben(bare()).draws[0].columns
    assert "robben.eta" not in with_robben(bare(), uncertain=False).draws[0].columns
    with pytest.raises(MseError, match="mse fit robben"):
        shipped_draws(START_YEARS[-1] + 1)


def test_the_derived_defaults_are_what_the_script_derives():
    colony = RobbenColony()
    for name, value in conditioning.matched_curves().items():
        assert getattr(colony, name) == pytest.approx(value, abs=6e-4)
    for path, value in conditioning.state_at_thesis_estimates().items():
        default = getattr(colony, path.removeprefix("robben."))
        assert np.ravel(default) == pytest.approx(value.ravel(), rel=0.003, abs=0.006)


@pytest.mark.parametrize(
    ("model", "values", "words"),
    [
        (RobbenColony, {"numbers_at_start": (1, 2, 3)}, "needs 5 numbers"),
        (RobbenColony, {"success_sd": 0.4}, "too wide"),
        (RobbenColony, {"maximum_mortality": 0.01}, "must not be below"),
        (RobbenColony, {"curve": "inverse-power", "power_u": 0.021}, "infinite at low prey"),
        (WestCoast, {"last_sample_year": 2013}, "within 1984-2012"),
    ],
)
def test_impossible_values_are_refused(model, values, words):
    with pytest.raises(MseError, match=words):
        model(**values)


def test_the_moult_table_agrees_with_its_own_proportions():
    counts = table("robben_moult_counts")
    assert counts["year"].tolist() == list(range(1988, 2012))
    shares = counts["juveniles"] / (counts["adults"] + counts["juveniles"])
    # The proportions are rounded to three places, and the counts to whole birds.
    assert shares == pytest.approx(counts["juvenile_share"], abs=5e-4 + 0.5 / 3000)


def test_the_estimates_table_agrees_with_the_numbers_printed_beside_it():
    estimates = table("robben_estimates")
    logs = np.char.startswith(estimates["parameter"], "log_")
    assert np.exp(estimates["mode"][logs]).round().tolist() == [892, 805, 417, 0, 290]
    assert np.exp(estimates["median"][logs]).round().tolist() == [876, 683, 37, 1, 6]
