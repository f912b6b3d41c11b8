from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mse.engine.simulator import Simulator
from mse.inputs.resolving import resolve_trial
from procedures.omp08 import OMP08
from trials import omp08, omp13
from trials.calibration import fish as calibration
from trials.fishery import fishery_2006
from trials.published import omp08 as published_omp08
from trials.published import omp13 as published_omp13

ROBUSTNESS = omp08.robustness()


def outcomes(trial, scenario=None):
    simulator = Simulator(trial, trial.scenario(scenario))
    assert simulator.compile() == []
    block = simulator.block(range(400))
    return {each.label: block.run(each.label).copy() for each in trial.candidates}


@pytest.fixture(scope="module")
def base():
    return outcomes(omp08.trial())


def under(scenario, label="omp08"):
    only = [each for each in ROBUSTNESS.candidates if each.label == label]
    return outcomes(replace(ROBUSTNESS, candidates=tuple(only)), scenario)[label]


def test_five_candidates_manage_2008_to_2027_and_each_cut_costs_catch(base):
    assert len(base) == 5
    assert list(base["omp08"].years) == list(range(2008, 2028))
    order = ["no-fishing", "omp08-penguin-20", "omp08-penguin-70", "omp08"]
    for series in ("sardine_catch", "anchovy_catch"):
        first_year = [base[label][series][0].mean() for label in order]
        assert 0 == first_year[0] < first_year[1] < first_year[2] < first_year[3]


def test_the_compiled_omp_gives_the_advice_of_the_plain_class(base):
    paths = base["omp08"]
    for replicate in range(40):
        for year in range(1, 20):
            last = {name: [paths[name][year - 1, replicate]] for name in paths.names}
            advice = SimpleNamespace()
            OMP08().initial(SimpleNamespace(**last), advice)
            for name, values in last.items():
                if not name.endswith("_survey") or name == "anchovy_catch_before_survey":
                    values.append(paths[name][year, replicate])
            OMP08().revised(SimpleNamespace(**last), advice)
            OMP08().final(SimpleNamespace(**last), advice)
            compiled = [paths[name][year, replicate] for name in vars(advice)]
            assert compiled == pytest.approx(list(vars(advice).values()), rel=1e-12)


def test_a_later_start_needs_only_surveys_and_tacs():
    known = {
        "sardine_survey": 2e6,
        "anchovy_survey": 1e6,
        "sardine_recruits": 1e10,
        "anchovy_recruits": 1e11,
        "sardine_tac": 9e4,
        "anchovy_tac": 3e5,
    }
    history = {name: dict.fromkeys(range(2013, 2021), value) for name, value in known.items()}
    trial = replace(fishery_2006(), start_year=2021, first_year=2021, history=history)
    paths = outcomes(replace(trial, candidates=trial.candidates[1:2]))["omp08"]
    assert_allclose(paths["sardine_tac"][0], 194_000)
    assert paths["anchovy_normal_tac"][0].min() == pytest.approx(0.75 * 3e5)


def test_the_past_can_be_run_on_its_landings_with_given_deviates_as_a_fit_would():
    trial = replace(fishery_2006(), start_year=1985, last_year=2008, candidates=()).with_twin()
    simulator = Simulator(trial, trial.scenario())
    simulator.compile()

    def survivors(deviate):
        deviates = {"sardine.recruitment_noise": np.full((24, 8), deviate)}
        paths = simulator.block(range(8), deviates=deviates).run("no-fishing")
        assert_allclose(paths.before("sardine_catch"), 140_000)
        return paths.before("sardine_biomass").copy()

    assert (survivors(1.0) > 1.3 * survivors(0.0)).all()


def test_the_robustness_set_adds_seven_scenarios_to_the_base():
    assert [each.role for each in ROBUSTNESS.scenarios] == ["reference"] + 7 * ["robustness"]


def test_one_regime_recruitment_is_more_variable(base):
    def variation(paths):
        return np.median(np.log(paths["sardine_may_recruits"][5:]).std(axis=0))

    assert 1.4 < variation(under("one-regime")) / variation(base["omp08"]) < 0.751 / 0.409 * 1.1


def test_one_regime_recruitment_has_about_the_published_sd():
    sd = under("one-regime").parameter("sardine.recruitment_sd")
    assert np.median(sd) == pytest.approx(0.751, rel=0.05)
    assert sd.max() < 1.3


@pytest.mark.parametrize("scenario", ["survey-drift", "missed-survey"])
def test_a_faulty_survey_feeds_no_penguin(base, scenario):
    faulty, sound = under(scenario, "no-fishing"), base["no-fishing"]
    assert (faulty["sardine_west_survey"][2] != sound["sardine_west_survey"][2]).all()
    assert_allclose(faulty["robben_adults"], sound["robben_adults"], rtol=1e-9)


@pytest.mark.parametrize(
    ("scenario", "label", "series", "year", "ratio"),
    [
        ("recruitment-failure", "no-fishing", "sardine_may_recruits", 2010, 0.25),
        ("recruitment-failure", "no-fishing", "anchovy_may_recruits", 2010, 0.25),
        ("anchovy-mortality", "no-fishing", "anchovy_may_recruits", 2008, 1),
        ("survey-drift", "no-fishing", "anchovy_recruits", 2017, np.exp(0.2)),
        ("quota-overrun", "omp08", "sardine_catch", 2008, 1.15),
    ],
)
def test_a_scenario_changes_what_it_says(base, scenario, label, series, year, ratio):
    change = under(scenario, label)[series][year - 2008] / base[label][series][year - 2008]
    assert np.median(change) == pytest.approx(ratio)


def test_a_boom_brings_far_larger_year_classes(base):
    boom, usual = under("sardine-boom"), base["omp08"]
    assert_array_equal(boom["sardine_may_recruits"][:4], usual["sardine_may_recruits"][:4])
    assert np.log(boom["sardine_may_recruits"][4:9]).std() == pytest.approx(1.267, rel=0.1)


def test_the_omp_falls_back_when_told_of_a_missed_survey():
    paths = under("missed-survey")
    assert_array_equal(paths["sardine_survey"][2], paths["sardine_survey"][1])
    survey = 0.8 * paths["sardine_survey"][1]
    unconstrained = (survey > 2_200_000) & (survey < 5_000_000)
    assert unconstrained.any()
    assert_allclose(paths["sardine_tac"][3, unconstrained], 0.097 * survey[unconstrained])
    assert_array_equal(paths["anchovy_tac"][2015 - 2008], paths["anchovy_normal_tac"][2015 - 2008])


@pytest.mark.parametrize(
    ("scenario", "share"), [("west-1984-1998", 0.74), ("west-1999-2012", 0.34)]
)
def test_omp13_awards_the_real_tac_of_2013_under_either_distribution(scenario, share):
    paths = outcomes(omp13.trial(), scenario)["interim-omp13"]
    assert_array_equal(paths.before("sardine_tac"), 100_595)
    assert_array_equal(paths["sardine_tac"][0], 90_000)
    west = paths["sardine_west"] / paths["sardine_biomass"]
    assert west.mean() == pytest.approx(share, abs=0.015)


def test_omp08s_figures_are_reproduced_and_its_risk_limits_met():
    checks = published_omp08.checks()
    own, rules = checks[:26], checks[26:]
    assert all(check.agrees for check in own + published_omp13.checks())
    for risk in own[-2:]:
        error = np.sqrt(risk.ours * (1 - risk.ours) / published_omp08.REPLICATES)
        assert risk.ours < risk.published + 2 * error
    assert len(rules) == 14
    assert not any(check.calibrated for check in rules)
    assert {check.figure for check in rules if not check.agrees} <= {
        "Total biomass at the end, 5th percentile, omp08-penguin-20 over omp08"
    }


@pytest.mark.parametrize("label", ["no-fishing", "omp08"])
def test_the_caps_remove_absurd_futures_and_leave_the_low_tail(label):
    def extremes(settings):
        simulator = Simulator(replace(fishery_2006(), settings=settings))
        paths = simulator.block(range(4000)).run(label)
        biomass = np.stack([paths["sardine_biomass"], paths["anchovy_biomass"]])
        vast = (biomass.max(axis=(0, 1)) > 20e6).mean()
        heavy = (paths["sardine_bycatch"].max(axis=0) > 400e3).mean()
        return vast, heavy, np.quantile(biomass.min(axis=1), 0.05, axis=1)

    caps = ["sardine.largest_recruitment", "anchovy.largest_recruitment", "fleet.largest_bycatch"]
    vast, heavy, low = extremes({})
    free = extremes(dict.fromkeys([*caps, "fleet.largest_bycatch_ratio"], np.inf))
    assert vast <= 0.002 < free[0]
    assert heavy <= 0.02
    assert label == "no-fishing" or free[1] > 0.02
    assert_allclose(low, free[2], rtol=0.1)


def test_each_calibrated_value_has_one_figure_and_another_seed():
    calibrated = [each.calibrates for each in published_omp08.FIGURES if each.calibrates]
    assert sorted(calibrated) == sorted(calibration.FIRST_GUESS)
    assert omp08.trial().seed != calibration.SEED


def test_the_solver_finds_a_known_answer_and_refuses_a_miss():
    def misses(values):
        return [values["a"] * values["b"] - 6, values["a"] - 2]

    assert calibration.solve(misses, {"a": 1.5, "b": 4}) == pytest.approx({"a": 2, "b": 3}, 0.01)
    with pytest.raises(SystemExit, match="nothing written"):
        calibration.solve(lambda values: [values["a"] + 5], {"a": 1})


@pytest.mark.parametrize(
    ("procedure", "effect", "warned"),
    [("permanent-closure", 0, True), ("permanent-closure", -0.1, False), ("omp08", 0, False)],
)
def test_a_closure_with_no_effect_on_breeding_is_not_silent(procedure, effect, warned):
    trial = resolve_trial("omp08", [procedure], settings={"robben_fishing.effect": effect})
    assert bool(Simulator(trial).plan.cautions()) == warned
