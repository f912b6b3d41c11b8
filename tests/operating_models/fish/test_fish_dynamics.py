from dataclasses import replace
from math import exp, inf

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import settings as search
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from mse import Candidate, Draws, MseError, Procedure
from mse.engine.simulator import Simulator
from operating_models.fish.fleet import Fleet
from operating_models.fish.sardine import Sardine
from trials.fishery import fishery_2006

SPECIES = ("sardine", "anchovy")
SPREADS = ("scale_spread", "start_spread", "variability_spread", "plateau_spread", "hinge_spread")
NOISE = ("recruitment_sd", "survey_error", "recruit_survey_error")


def for_both(**values):
    return {f"{species}.{name}": value for species in SPECIES for name, value in values.items()}


CERTAIN = for_both(**dict.fromkeys(SPREADS, 0))
CALM = CERTAIN | for_both(**dict.fromkeys(NOISE, 0)) | {"fleet.bycatch_sd": 0}


class Fixed(Procedure):
    sardine: float = 0.0
    anchovy: float = 0.0
    tab: float = inf
    added_in_september: float = 0.0

    def initial(self, data, advice):
        advice.sardine_tac = self.sardine
        advice.anchovy_tac = self.anchovy
        advice.sardine_tab = self.tab

    def final(self, data, advice):
        advice.anchovy_tac += self.added_in_september


def project(settings, replicates=1, years=20, draws=(), lead_in=False, **advice):
    """Without the lead-in, 2007 is managed, straight from the published starting numbers."""
    first = 2008 if lead_in else 2007
    trial = replace(
        fishery_2006(),
        first_year=first,
        last_year=first + years - 1,
        candidates=(Candidate("fixed", Fixed(**advice)),),
        settings={"fleet.managed_from": first} | settings,
        draws=draws,
    )
    simulator = Simulator(trial, trial.scenario())
    simulator.compile()
    return simulator.block(range(replicates)).run("fixed").copy()


def test_unfished_sardine_settle_at_the_analytical_equilibrium():
    paths = project(CALM, years=60)
    grams = 30 + 68 * exp(-0.8) + 82 * exp(-1.6) + 90 * exp(-2.4) + 95 * exp(-3.2) / (1 - exp(-0.8))
    assert_allclose(paths["sardine_biomass"][-1], 78e3 * exp(-1) * grams)
    assert_allclose(paths["sardine_survey"], 0.744 * paths["sardine_biomass"])
    assert_allclose(paths["sardine_recruits"][-1], 0.343 * 78e9 * exp(-6.5 / 12))


def test_below_the_hinge_recruitment_follows_spawners_from_age_two():
    paths = project(CALM | {"sardine.numbers_at_start": (50e9, 5e9, 0, 0, 0)}, years=1)
    assert_allclose(paths["sardine_may_recruits"], 78e9 * 340 / 801.8 * exp(-6.5 / 12))


def test_a_year_of_sardine_catch_matches_popes_approximation():
    numbers = {"sardine.numbers_at_start": (0, 10e9, 0, 0, 0), "sardine.median_recruitment": 0}
    paths = project(CALM | numbers, years=1, sardine=68_000)
    caught = 0.25e9 * (exp(-0.7) + exp(-0.5) + exp(-0.3) + exp(-0.1))
    assert_allclose(paths["sardine_biomass"], 82e-6 * (10e9 * exp(-0.8) - caught))


def test_directed_catch_falls_on_each_age_by_its_selectivity():
    # One pulse and no deaths: 30 * 0.3 + 68 * 0.88 = 68.84 kt is available, and half is taken.
    settings = {
        "sardine.numbers_at_start": (1e9, 1e9, 0, 0, 0),
        "sardine.median_recruitment": 0,
        "sardine.adult_mortality": 0,
        "fleet.sardine_season": (0, 0, 0, 1),
    }
    paths = project(CALM | settings, years=1, sardine=34_420)
    assert_allclose(paths["sardine_biomass"], 0.85 * 68_000 + 0.56 * 82_000)
    greedy = project(CALM | settings, years=1, sardine=1e6)
    assert_allclose(greedy["sardine_catch"], 0.95 * 68_840)


# 78 billion sardine recruits of 10 g with 390 billion anchovy of 5 g: 0.4 by mass, and 0.2 caught.
SHOALS = CALM | {
    "sardine.recruit_weight": 10e-6,
    "anchovy.recruit_weight": 5e-6,
    "anchovy.median_recruitment": 390e9,
    "anchovy.juvenile_mortality": 1.0,
    "fleet.shoaling": 0.5,
}


@pytest.mark.parametrize(
    ("tab", "anchovy", "bycatch"),
    [(inf, 200e3, 40e3), (40.1e3, 200e3, 40e3), (39e3, 195e3, 39e3), (5e3, 25e3, 5e3), (0, 0, 0)],
)
def test_the_anchovy_season_stops_when_the_tab_is_used_up(tab, anchovy, bycatch):
    paths = project(SHOALS, years=1, anchovy=200e3, tab=tab)
    assert_allclose(paths["anchovy_catch"], anchovy)
    assert_allclose(paths["sardine_bycatch"], bycatch)
    assert_allclose(paths["may_bycatch_ratio"], 0.2)


def test_recruitment_is_capped_in_and_out_of_a_boom():
    settings = CALM | {"sardine.largest_recruitment": 5e9, "sardine.boom_years": 3}
    assert_allclose(project(settings)["sardine_may_recruits"], 5e9 * exp(-6.5 / 12))
    assert "sardine.largest_recruitment" in Sardine(median_recruitment=1e12).caution(())
    assert not Sardine().caution(())


@pytest.mark.parametrize(("cap", "value"), [("bycatch_ratio", 0.01), ("bycatch", 1500)])
def test_a_cap_on_bycatch_leaves_the_anchovy_catch_alone(cap, value):
    paths = project(CALM | {f"fleet.largest_{cap}": value}, years=1, anchovy=150e3)
    assert_allclose([paths["sardine_bycatch"], paths["anchovy_catch"]], [[[1500]], [[150e3]]])


def test_the_may_survey_comes_after_the_catch_to_date():
    paths = project(SHOALS, years=1, anchovy=200e3)
    assert_allclose(paths["anchovy_catch_before_survey"], 25e3)
    assert_allclose(paths["anchovy_recruits"], 390e9 * exp(-6.5 / 12) - 5e9 * exp(-2 / 12))


@search(max_examples=8)
@given(st.floats(0, 20e3), st.floats(0, 10e3), st.floats(0, 5e3), st.floats(-0.5, 0.5))
def test_catch_is_the_tac_when_it_can_be_taken(sardine, anchovy, added, overrun):
    settings = CERTAIN | {"fleet.overrun": overrun}
    paths = project(settings, 8, 5, sardine=sardine, anchovy=anchovy, added_in_september=added)
    assert_allclose(paths["sardine_catch"], sardine * (1 + overrun), rtol=1e-12, atol=1e-9)
    assert_allclose(paths["anchovy_catch"], (anchovy + added) * (1 + overrun), 1e-12, 1e-9)


tonnes = st.floats(0, 3e6) | st.just(1e15)


@search(max_examples=8)
@given(tonnes, tonnes, tonnes)
@example(200e3, 400e3, 20e3)
@example(1e15, 1e15, 1e15)
def test_fish_are_conserved(sardine, anchovy, tab):
    """With no natural deaths and all fish at 10 g, biomass changes by births less catches."""
    settings = CALM | for_both(
        juvenile_mortality=0,
        adult_mortality=0,
        recruit_weight=1e-5,
        median_recruitment=1e11,
        hinge=1e6,
    )
    for species, ages in (("sardine", 5), ("anchovy", 4)):
        settings |= {f"{species}.weight": (1e-5,) * ages, f"{species}.maturity": (1,) * ages}
    paths = project(settings, years=8, sardine=sardine, anchovy=anchovy, tab=tab)
    for species, bycatch in (("sardine", paths["sardine_bycatch"]), ("anchovy", 0)):
        after = paths[f"{species}_biomass"]
        before = np.vstack([paths.before(f"{species}_biomass"), after[:-1]])
        births = np.minimum(before, 1e6)
        assert_allclose(after + paths[f"{species}_catch"] + bycatch, before + births, rtol=1e-9)


@search(max_examples=8)
@given(tonnes, tonnes, tonnes, st.floats(0, 50), st.sampled_from([0, 1e3, 1e11]))
@example(1e15, 1e15, 1e15, 50, 1e11)
@example(1e15, 1e15, 0, 50, 0)
def test_nothing_is_negative_or_missing_in_collapse(sardine, anchovy, tab, shoaling, recruitment):
    settings = {"fleet.shoaling": shoaling, "anchovy.median_recruitment": recruitment}
    paths = project(settings, 8, 150, sardine=sardine, anchovy=anchovy, tab=tab)
    for name in paths.names:
        assert np.isfinite(paths[name]).all(), name
        assert (paths[name] >= 0).all(), name
    assert (paths["sardine_bycatch"] <= tab * (1 + 1e-12)).all()
    assert (paths["anchovy_catch"] <= anchovy * (1 + 1e-12)).all()


def test_recruitment_and_surveys_vary_as_published():
    paths = project(
        CERTAIN | {"sardine.hinge": 1, "sardine.known_recruits_year": 0}, 4000, years=10
    )
    deviation = np.log(paths["sardine_may_recruits"] / (78e9 * exp(-6.5 / 12)))
    assert deviation[0].mean() == pytest.approx(-1.08 * 0.313 * 0.409, abs=0.02)
    assert deviation[3:].std() == pytest.approx(0.409, abs=0.01)
    correlation = np.corrcoef(deviation[3:-1].ravel(), deviation[4:].ravel())[0, 1]
    assert correlation == pytest.approx(0.313, abs=0.02)
    seen = np.log(paths["sardine_survey"] / paths["sardine_biomass"])
    assert (exp(seen.mean()), seen.std()) == pytest.approx((0.744, 0.309), abs=0.005)


def test_the_first_year_class_leans_towards_its_real_survey():
    # A survey as uncertain as recruitment halves both the surprise and the variance.
    expected = 78e9 * exp(-6.5 / 12)
    settings = {
        "sardine.recruitment_correlation": 0,
        "sardine.known_recruits": expected * exp(-1),
        "sardine.known_recruits_error": 0.409,
    }
    paths = project(CERTAIN | settings, replicates=4000, years=1)
    deviation = np.log(paths["sardine_may_recruits"] / expected)
    assert (deviation.mean(), deviation.std()) == pytest.approx((-0.5, 0.409 / 2**0.5), abs=0.015)


def test_a_replicates_scale_changes_neither_its_surveys_nor_its_risk():
    paths = project(CALM | for_both(scale_spread=0.5), replicates=20)
    for species in SPECIES:
        biomass = paths[f"{species}_biomass"]
        assert biomass[0].max() > 2 * biomass[0].min()
        relative = biomass / paths.parameter(f"{species}.risk_threshold")
        for series in (relative, paths[f"{species}_survey"], paths[f"{species}_recruits"]):
            assert_allclose(series / series[:, :1], 1)


def test_a_table_of_draws_replaces_the_built_in_uncertainty():
    table = Draws("posterior", {"sardine.numbers_at_start": np.array([[1e9, 1e9, 0, 0, 0]])})
    paths = project({}, replicates=5, years=1, draws=(table,))
    assert_allclose(paths.before("sardine_biomass"), 98_000)


def test_the_lead_in_takes_the_real_landings_and_no_more():
    paths = project({"fleet.overrun": 0.5} | CALM, years=1, lead_in=True)
    assert_allclose(paths.before("sardine_catch") + paths.before("sardine_bycatch"), 140_000)
    assert_allclose(paths.before("anchovy_catch"), 253_000)


def test_a_missed_survey_repeats_the_last_estimate_and_says_so():
    usual = project({}, 4, years=4)
    paths = project(for_both(missed_november=2007, missed_may=2009), 4, years=4)
    assert_array_equal(paths["sardine_survey"][0], 712_553)
    assert_array_equal(paths["sardine_survey"][1:], usual["sardine_survey"][1:])
    assert_array_equal(paths["anchovy_recruits"], usual["anchovy_recruits"][[0, 1, 1, 3]])
    assert list(paths["anchovy_survey_missed"][:, 0]) == [1, 0, 0, 0]
    assert list(paths["sardine_recruits_missed"][:, 0]) == [0, 0, 1, 0]


def test_survey_bias_drifts_from_its_start():
    paths = project(CALM | {"sardine.bias_drift": 0.1, "sardine.drift_start": 2008}, years=4)
    seen = paths["sardine_survey"] / paths["sardine_biomass"]
    assert_allclose(seen[:, 0], 0.744 * np.exp([0, 0, 0.1, 0.2]))


def test_failure_and_boom_last_their_stated_years():
    settings = {
        "sardine.hinge": 1,
        "sardine.failure_start": 2008,
        "sardine.failure_years": 3,
        "sardine.boom_years": 2,
        "sardine.boom_sd": 0,
    }
    born = project(CALM | settings, years=8)["sardine_may_recruits"][:, 0] * exp(6.5 / 12)
    assert_allclose(born / 1e9, [78, 19.5, 19.5, 19.5, 78, 72.7, 72.7, 78])


@pytest.mark.parametrize(
    ("model", "values", "message"),
    [
        (Sardine, {"selectivity": (1, 1)}, "sardine.selectivity has 2 values"),
        (Sardine, {"weight": ()}, "sardine.weight is empty"),
        (Fleet, {"anchovy_season": (0.5, 1)}, "give four"),
        (Fleet, {"sardine_season": (0.25, 0.25, 0.25, 0.25)}, "must end at 1"),
        (Fleet, {"sardine_season": (0.5, 0.25, 0.75, 1)}, "never fall"),
    ],
)
def test_impossible_values_are_refused(model, values, message):
    with pytest.raises(MseError, match=message):
        model(**values)
