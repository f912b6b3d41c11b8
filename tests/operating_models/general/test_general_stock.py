"""The general stock against MSEtool's output, equilibrium theory and sums done by hand."""

from dataclasses import replace
from math import exp
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mse import Candidate, MseError, Scenario, Trial
from mse.engine.simulator import Simulator
from mse.inputs.resolving import resolve_trial
from mse.running.evaluation import evaluate
from operating_models.general.recruitment import (
    CURVES,
    equilibrium_recruits,
    expected_recruits,
    from_steepness,
)
from operating_models.general.stock import AgeStructuredStock
from procedures.general import ConstantCatch, ConstantF, RampedF

EXAMPLES = Path(__file__).parents[3] / "examples"

SMALL = {
    "age": (0, 1, 2),
    "natural_mortality": (0.5, 0.4, 0.3),
    "weight": (1.0, 2.0, 3.0),
    "maturity": (0, 0.5, 1),
    "selectivity": (0.2, 0.6, 1),
    "unfished_recruitment": 1000,
    "spawning_time": 0.75,
}
PULSED = {"fishing": "pulse", "stock_recruit": "ricker", "age": (2, 3, 4), "pulse_time": 0.25}


def project(procedure, years=3, replicates=1, **values):
    stock = AgeStructuredStock(**SMALL | values)
    trial = Trial("", "", (stock,), 2001, 2000 + years, candidates=(Candidate("a", procedure),))
    simulator = Simulator(trial)
    assert simulator.compile() == []
    return simulator.block(range(replicates)).run("a")


def test_the_stock_reproduces_msetool(shared_data, tmp_path):
    case = shared_data / "openmse_case"
    (tmp_path / "case.toml").write_text(
        f"""
        start_year = 1
        first_year = 21
        last_year = 40
        candidates = [
            {{ label = "fixed_F", procedure = "constant-f(f=0.8)" }},
            {{ label = "const_catch", procedure = "constant-catch(tac=200)" }},
            {{ label = "index_rule", procedure = "index-rule(tac=250, reference_years=20)" }},
        ]
        [[models]]
        model = "age-structured"
        table = {{ file = '{case / "inputs_at_age.csv"}', columns.natural_mortality = "M" }}
        set.unfished_recruitment = 100_000
        set.steepness = 0.7
        set.past_f = {[min(0.05 * year, 0.5) for year in range(1, 21)]}
        """
    )
    block = Simulator(resolve_trial(tmp_path / "case.toml")).block(range(1))
    names = {"F_apical": "fishing_mortality", "ssb": "spawning_biomass", "N0": "recruits"}
    rules = pd.read_csv(case / "timeseries.csv").query("year >= 20").groupby("scenario")
    assert len(rules) == 3
    for label, expected in rules:
        paths = block.run(label)
        for column in ("F_apical", "ssb", "biomass", "catch", "N0"):
            series = f"stock_{names.get(column, column)}"
            found = [paths.before(series)[0], *paths[series][:, 0]]
            np.testing.assert_allclose(found, expected[column], rtol=1e-9)
    points = pd.read_csv(case / "reference_points.csv").iloc[0]
    unfished = paths["stock_spawning_biomass"] / paths["stock_depletion"]
    assert unfished[0, 0] == pytest.approx(points["SSB0"], rel=1e-9)
    assert paths["stock_msy"][0, 0] == pytest.approx(points["MSY"], rel=1e-9)
    for series, column in (("f", "FMSY"), ("spawning_biomass", "SSBMSY"), ("biomass", "BMSY")):
        assert paths[f"stock_{series}_msy"][0, 0] == pytest.approx(points[column], rel=1e-5)


def test_a_pulse_before_spawning_by_hand():
    paths = project(ConstantF(f=0.5), numbers_at_start=(100, 50, 20), **PULSED)
    rate = 1 - exp(-0.5)
    catch = rate * (20 * exp(-0.125) + 60 * exp(-0.1) + 60 * exp(-0.075))
    spawners = 50 * exp(-0.3) * (1 - 0.6 * rate) + 60 * exp(-0.225) * (1 - rate)
    assert paths["stock_catch"][0, 0] == pytest.approx(catch)
    assert paths["stock_spawning_biomass"][0, 0] == pytest.approx(spawners)
    older = 200 * exp(-0.5) * (1 - 0.2 * rate)
    oldest = 150 * exp(-0.4) * (1 - 0.6 * rate) + 60 * exp(-0.3) * (1 - rate)
    survivors = paths["stock_biomass"][1, 0] - paths["stock_recruits"][1, 0]
    assert survivors == pytest.approx(older + oldest)
    # Recruits of age 2 in the third year were spawned in the first.
    depletion = paths["stock_depletion"][0, 0]
    ricker = 1000 * depletion * 3.5 ** (1.25 * (1 - depletion))
    assert paths["stock_recruits"][2, 0] == pytest.approx(ricker)


@pytest.mark.parametrize("values", [{}, PULSED])
def test_fishing_at_f_msy_settles_at_msy_and_beats_its_neighbours(values):
    best = project(ConstantF(f=0), **values)["stock_f_msy"][0, 0]
    paths = project(ConstantF(f=best), years=400, **values)
    for series in ("spawning_biomass", "biomass"):
        assert paths[f"stock_{series}"][-1] == pytest.approx(paths[f"stock_{series}_msy"][-1])
    assert paths["stock_catch"][-1] == pytest.approx(paths["stock_msy"][-1])
    for other in (0.98 * best, 1.02 * best):
        catch = project(ConstantF(f=other), years=400, **values)["stock_catch"][-1, 0]
        assert catch < paths["stock_msy"][-1, 0]


def test_a_hockey_sticks_msy_may_lie_at_the_edge_of_collapse():
    stock = AgeStructuredStock(**SMALL, stock_recruit="hockey-stick", steepness=0.3)
    stock.load(-1, 0, -1)
    stock.find_unfished_state()
    spawning = stock.per_recruit(stock.most_yield()[3])[1] / stock.per_recruit(0)[1]
    assert spawning == pytest.approx(0.2 / 0.3)
    assert spawning >= 0.2 / 0.3


@given(st.sampled_from(CURVES), st.floats(0.21, 1), st.floats(0.01, 1))
def test_each_curve_has_its_steepness_and_its_equilibrium(curve, steepness, potential):
    a, b = from_steepness(curve, steepness, 10, 50)
    assert expected_recruits(curve, a, b, 0.2 * 50) == pytest.approx(10 * steepness)
    assert expected_recruits(curve, a, b, 50) == pytest.approx(10)
    recruits = equilibrium_recruits(curve, a, b, 5 * potential)
    assert expected_recruits(curve, a, b, 5 * potential * recruits) == pytest.approx(recruits)


@given(st.sampled_from([{}, PULSED]), st.floats(0, 5000))
def test_the_catch_is_the_tac_unless_f_is_at_its_most(values, tac):
    paths = project(ConstantCatch(tac=tac), 30, 8, recruitment_sd=0.8, **values)
    capped = paths["stock_fishing_mortality"] == 3
    np.testing.assert_allclose(paths["stock_catch"][~capped], tac, rtol=1e-9, atol=1e-12)
    assert (paths["stock_catch"][capped] <= tac).all()
    assert (paths["stock_biomass"] >= 0).all()


def test_noise_in_recruits_and_surveys_is_unbiased():
    paths = project(ConstantF(f=0), 1, 20_000, recruitment_sd=0.5, survey_sd=0.3, survey_bias=2)
    assert paths["stock_recruits"].mean() == pytest.approx(1000, rel=0.015)
    assert np.log(paths["stock_recruits"]).std() == pytest.approx(0.5, rel=0.02)
    assert (paths["stock_survey"] / paths["stock_biomass"]).mean() == pytest.approx(2, rel=0.01)


def test_the_ramp_is_linear_between_limit_and_trigger():
    biomass = project(ConstantF(f=0))["stock_biomass"][0, 0]
    for limit, trigger, f in ((0, 0.5, 0.4), (0.5, 2.5, 0.1), (1.5, 2, 0)):
        rule = RampedF(f=0.4, limit=limit * biomass, trigger=trigger * biomass)
        assert project(rule)["stock_fishing_mortality"][0, 0] == pytest.approx(f)


def test_kobe_quadrants_follow_f_and_spawning_biomass():
    best = project(ConstantF(f=0))["stock_f_msy"][0, 0]
    stock = AgeStructuredStock(**SMALL)
    rules = tuple(Candidate(f"{x}", ConstantF(f=x * best)) for x in (0.9, 1.1))
    scenarios = (Scenario("full"), Scenario("depleted", {"stock.initial_f": 2 * best}))
    trial = Trial("", "", (stock,), 1, 1, None, scenarios=scenarios, candidates=rules, replicates=2)
    summary = evaluate(replace(trial, statistics=stock.statistics()))
    inside = summary.query("statistic.str.contains('kobe.*final') and value == 1")
    assert dict(
        zip(inside["scenario"] + inside["procedure"], inside["statistic"], strict=True)
    ) == {
        "fullno-fishing": "stock_kobe_green_final",
        "full0.9": "stock_kobe_green_final",
        "full1.1": "stock_kobe_orange_final",
        "depletedno-fishing": "stock_kobe_yellow_final",
        "depleted0.9": "stock_kobe_yellow_final",
        "depleted1.1": "stock_kobe_red_final",
    }


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"weight": (1, 2)}, "weight has 2 values for 3 ages"),
        ({"age": (0, 1, 3)}, "rise by one"),
        ({"maturity": (0.1, 1, 1)}, "0 at age 0"),
        ({"selectivity": (0, 0, 0)}, "above 0 at some age"),
        ({"steepness": 1.2}, "at most 1"),
        ({"unfished_recruitment": 0}, "no value"),
        ({"initial_f": 20}, "starts with no spawners"),
    ],
)
def test_an_impossible_stock_is_refused(values, message):
    with pytest.raises(MseError, match=message):
        project(ConstantF(f=0), **values)


def test_the_predator_example_is_short_compiles_and_fishing_costs_seals():
    assert len((EXAMPLES / "predator" / "models.py").read_text().splitlines()) < 50
    trial = resolve_trial(EXAMPLES / "predator" / "trial.toml", replicates=100)
    assert Simulator(trial).compile() == []
    risks = evaluate(trial).query("statistic == 'seal_risk'")["value"].tolist()
    assert risks == sorted(risks)
    assert risks[0] < risks[-1]


def test_the_general_example_runs_with_a_twin_that_catches_nothing():
    trial = resolve_trial(EXAMPLES / "general_stock" / "trial.toml")
    assert trial.models[0].weight[0] == 9e-5
    summary = evaluate(replace(trial, replicates=50)).set_index(["procedure", "statistic"])["value"]
    assert summary.sort_index()["no-fishing", "stock_catch_mean"].tolist() == [0, 0]
