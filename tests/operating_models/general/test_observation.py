"""Indices, samples, the shortcut assessment and the rules that forecast from it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import brentq

from mse import Calendar, MseError, Procedure, Scenario, Trial
from operating_models.general.assessment import ShortcutAssessment
from operating_models.general.index import AbundanceIndex
from operating_models.general.samples import AgeSample, LengthSample, binomial
from operating_models.general.stock import AgeStructuredStock
from procedures import ConstantF, Escapement, Forecast, IcesRule

M, WEIGHT = np.array([0.5, 0.4, 0.3]), np.array([1.0, 2.0, 3.0])
SELECTIVITY, NUMBERS = np.array([0.2, 0.6, 1]), np.array([1000.0, 900.0, 400.0])
# Recruits are always 1000, so a forecast can be exact.
STOCK = AgeStructuredStock(
    age=(1, 2, 3),
    natural_mortality=M,
    weight=WEIGHT,
    catch_weight=1.2 * WEIGHT,
    maturity=(0, 0.5, 1),
    selectivity=SELECTIVITY,
    unfished_recruitment=1000,
    steepness=1.0,
    spawning_time=0.25,
    numbers_at_start=NUMBERS,
)
GROWTH = {"asymptotic_length": 50, "growth_rate": 0.4, "bins": (0, 20, 30, 40, 50)}


def caught(f):
    z = M + f * SELECTIVITY
    return NUMBERS * f * SELECTIVITY / z * (1 - np.exp(-z))


def test_an_index_has_its_selectivity_time_years_and_hyperstability(simulate):
    settings = {"age": (2, 3), "selectivity": (1, 0.5), "time": 0.75, "catchability": 0.1}
    plain = AbundanceIndex("plain", **settings)
    stable = AbundanceIndex("stable", **settings, hyperstability=0.5, first_year=2003, every=2)
    paths = simulate([STOCK, plain, stable], ConstantF(f=0.4), 6)
    index = paths["plain_index"][:, 0]
    seen = NUMBERS * WEIGHT * [0, 1, 0.5] * np.exp(-0.75 * M)
    assert index[0] == pytest.approx(0.1 * seen @ np.exp(-0.3 * SELECTIVITY))
    expected = np.where([0, 0, 1, 0, 1, 0], np.sqrt(index * 0.1 * seen.sum()), np.nan)
    assert paths["stable_index"][:, 0] == pytest.approx(expected, nan_ok=True)


def test_errors_have_their_sd_and_correlation_from_the_first_year(simulate):
    index = AbundanceIndex(sd=0.3, correlation=0.6)
    assessment = ShortcutAssessment(sd=0.3, correlation=0.6, bias=1.5)
    paths = simulate([STOCK, index, assessment], ConstantF(f=0.2), 2, 3000)
    estimated = paths["stock_estimated_spawning_biomass"] / paths["stock_spawning_biomass"]
    errors = [paths["survey_index"] / paths["stock_biomass"], estimated / 1.5]
    for error in errors:
        assert error.mean(axis=1) == pytest.approx(1, abs=0.02)
        assert np.log(error).std(axis=1) == pytest.approx(0.3, abs=0.015)
        assert np.corrcoef(np.log(error))[0, 1] == pytest.approx(0.6, abs=0.04)
    assert np.corrcoef(errors[0][0], errors[1][0])[0, 1] == pytest.approx(0, abs=0.06)
    assert paths["stock_estimated_f"] == pytest.approx(0.2 / estimated)


def test_a_survey_in_july_reaches_julys_decision(simulate):
    class Share(Procedure):
        def initial(self, data, advice):
            advice.stock_tac = 0

        def revised(self, data, advice):
            advice.stock_tac = 0.1 * data.survey_index[-1]

    models = [STOCK.replace({"season_starts": (1, 7)}), AbundanceIndex(time=0.5, given_out="june")]
    calendar = Calendar(decisions={"initial": "january", "revised": "july"})
    catch = simulate(models, Share(), calendar=calendar)["stock_catch"][0, 0]
    assert catch == pytest.approx(0.1 * NUMBERS * np.exp(-M / 2) @ WEIGHT)


@given(st.integers(0, 1000), st.floats(1e-6, 0.5), st.floats(1e-9, 1 - 1e-9))
def test_binomial_counts_are_scipys_quantiles(trials, share, chance):
    chance *= 1 - 1e-7 * np.pi  # off the exact ties that round numbers make
    assert binomial(trials, share, chance) == stats.binom.ppf(chance, trials, share)


class Relay(Procedure):
    """Shows one class of last year's samples, as TACs so large that F is what binds."""

    def initial(self, data, advice):
        advice.stock_f = 0.4
        advice.stock_tac = 1e9 + 1000 * data.ages_sample[-1][1] + data.lengths_sample[-1][2]


def test_samples_are_multinomial_about_the_catch(simulate):
    models = [STOCK.replace({"initial_f": 0.1}), AgeSample(size=50), LengthSample(**GROWTH)]
    paths = simulate(models, Relay(), 2, 2000)
    shares = caught(0.4) / caught(0.4).sum()
    means = 50 * (1 - np.exp(-0.4 * np.array([1.5, 2.5, 3.5])))
    edges = np.array([-np.inf, 20, 30, 40, np.inf])[:, None]
    lengths = np.diff(stats.norm.cdf(edges, means, 0.1 * means), axis=0) @ shares
    counts = divmod(paths["stock_tac"][1] - 1e9, 1000)
    for count, size, share in zip(counts, (50, 100), (shares[1], lengths[2]), strict=True):
        assert count.mean() == pytest.approx(size * share, rel=0.015)
        assert count.var() == pytest.approx(size * share * (1 - share), rel=0.1)
    assert paths["lengths_mean"][0].mean() == pytest.approx(lengths @ [10, 25, 35, 45], rel=0.003)
    assert np.isnan(simulate(models, ConstantF(f=0))["lengths_mean"]).all()


@pytest.mark.parametrize(
    ("models", "message"),
    [
        ([AbundanceIndex(), STOCK], "listed before it"),
        ([STOCK, AbundanceIndex(selectivity=(1, 1))], "one value for each of its ages"),
        ([STOCK, AbundanceIndex(given_out="may")], "not simulated until november"),
        ([STOCK, AbundanceIndex(), AgeSample(source="survy")], "did you mean survey"),
    ],
)
def test_an_observation_that_cannot_be_made_is_refused(models, message):
    with pytest.raises(MseError, match=message):
        Trial("", "", tuple(models), 2001, 2002).models_in(Scenario("base"))


def test_a_surveys_fish_are_measured_at_its_time():
    models = (STOCK, AbundanceIndex(time=0.8), LengthSample(source="survey", **GROWTH))
    assert Trial("", "", models, 2001, 2002).models_in(Scenario("base"))[2].time == 0.8


@given(st.floats(0, 3), st.floats(0.01, 3), st.floats(0, 4000))
def test_a_forecast_finds_the_f_that_scipy_finds(f, most, spawners):
    quarter = np.full(3, 0.25)
    stock = Forecast(NUMBERS, 1000, 1, M, SELECTIVITY, WEIGHT, WEIGHT, WEIGHT, quarter, quarter)
    assert stock.f_for_catch(caught(f) @ WEIGHT, most) == pytest.approx(min(f, most), abs=1e-9)

    def spare(f):
        alive = NUMBERS * np.exp(-M - f * SELECTIVITY)
        later = np.array([1000, alive[0], alive[1] + alive[2]])
        return later * np.exp(-(M + f * SELECTIVITY) / 4) @ WEIGHT - spawners

    expected = most if spare(most) >= 0 else 0 if spare(0) <= 0 else brentq(spare, 0, most)
    assert stock.f_leaving(spawners, most) == pytest.approx(expected, abs=1e-9)


ASSESSED = [STOCK, ShortcutAssessment()]


@pytest.mark.parametrize("lag", [0, 1, {"stock_estimated": 2}])
def test_with_perfect_knowledge_the_ices_rule_achieves_its_f_at_any_lag(simulate, lag):
    past = {"start_year": 1997, "history": {"stock_tac": dict.fromkeys(range(1997, 2001), 300.0)}}
    rule = IcesRule(f=0.5, trigger=100)
    paths = simulate(ASSESSED, rule, 6, calendar=Calendar(data_lag=lag), **past)
    assert paths["stock_fishing_mortality"] == pytest.approx(0.5)


def test_a_forecast_in_a_later_step_takes_each_past_years_own_tac(simulate):
    class Twice(IcesRule):
        def revised(self, data, advice):
            self.initial(data, advice)

    past = {"start_year": 1997, "history": {"stock_tac": dict.fromkeys(range(1997, 2001), 300.0)}}
    calendar = Calendar(decisions={"initial": "january", "revised": "july"}, data_lag=1)
    paths = simulate(ASSESSED, Twice(f=0.5, trigger=100), calendar=calendar, **past)
    assert paths["stock_fishing_mortality"] == pytest.approx(0.5)


def test_the_ices_rule_cuts_f_below_its_trigger_and_keeps_to_blim_and_its_limits(simulate):
    def first_years(**values):
        return simulate([STOCK.replace({"initial_f": 0.1}), ASSESSED[1]], IcesRule(f=0.5, **values))

    spawners = NUMBERS * np.exp(-(M + 0.5 * SELECTIVITY) / 4) @ [0, 1, 3]
    paths = first_years(trigger=4000, largest_rise=0)
    assert paths["stock_catch"][0, 0] == pytest.approx(1.2 * caught(spawners / 8000) @ WEIGHT)
    limited = first_years(trigger=100, largest_rise=0.2)["stock_catch"][:2, 0]
    assert limited == pytest.approx(1.2 * caught(0.1) @ WEIGHT * np.array([1.2, 1.44]))
    assert first_years(trigger=100, blim=1e5)["stock_catch"].max() == 0


def test_escapement_is_left_unless_the_cap_binds_or_the_stock_is_too_small(simulate):
    def paths(escapement, f_cap):
        return simulate([january, ASSESSED[1]], Escapement(escapement=escapement, f_cap=f_cap), 4)

    january = STOCK.replace({"spawning_time": 0.0})
    assert paths(2500, 3)["stock_spawning_biomass"][1:] == pytest.approx(2500)
    assert paths(2500, 0.1)["stock_fishing_mortality"] == pytest.approx(0.1)
    assert paths(1e5, 3)["stock_catch"].max() == 0
    rule = Escapement(escapement=1700, f_cap=3, spawning="same-year")
    left = simulate(ASSESSED, rule)
    assert left["stock_spawning_biomass"][:2] == pytest.approx(1700)
    assert left["stock_spawning_biomass"][2, 0] < 1700
    assert left["stock_catch"][2, 0] == 0


def test_a_forecast_says_what_it_lacks(simulate):
    rule = IcesRule(f=0.5, trigger=100)
    with pytest.raises(MseError, match="shortcut-assessment"):
        simulate([STOCK], rule)
    past = {"start_year": 2000, "history": {"stock_tac": {2000: 300.0}}}
    with pytest.raises(MseError, match="one data_lag"):
        simulate(ASSESSED, rule, calendar=Calendar(data_lag={"stock_estimated_numbers": 1}), **past)
