"""The two-colony and four-colony trials, in the closed loop."""

import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from mse import Candidate, Draws, Procedure
from mse.engine.simulator import Simulator
from mse.running import evaluate
from operating_models.colonies.variants import FOUR_COLONY_VARIANTS, TWO_COLONY_VARIANTS
from operating_models.data import by_year, table
from trials import four_colonies, two_colonies
from trials.calibration.colonies import fitted_rows
from trials.published.colonies import two_colony_findings

TRIALS = {"two": two_colonies.trial(), "four": four_colonies.trial()}


class EchoCounts(Procedure):
    """Shows what it saw in its TACs, and closes Dassen Island."""

    def initial(self, data, advice):
        advice.sardine_tac = data.robben_moult_count[-1]
        advice.anchovy_tac = data.robben_moult_count[-5]
        advice.dassen_closed = 1.0


def run(trial, scenario=None, replicates=64, settings=None):
    candidates = (Candidate("echo", EchoCounts()),)
    simulator = Simulator(replace(trial, candidates=candidates, settings=settings or {}), scenario)
    assert simulator.compile() == []
    return simulator.block(range(replicates)).run("echo")


def values_in(trial, scenario):
    models = trial.models_in(trial.scenario(scenario))
    return {f"{m.name}.{name}": each for m in models for name, each in m.parameters().items()}


@pytest.mark.parametrize("name", TRIALS)
def test_a_procedure_sees_real_moult_counts_and_then_simulated_ones(name):
    paths = run(TRIALS[name])
    assert paths["anchovy_tac"][0] == pytest.approx(17_424)  # the season of 2003/04
    np.testing.assert_array_equal(paths["sardine_tac"][1:], paths["robben_moult_count"][:-1])


@pytest.mark.parametrize("name", TRIALS)
def test_a_closure_acts_on_its_own_island_alone(name):
    usual = run(TRIALS[name]).copy()
    helped = run(TRIALS[name], settings={"dassen_fishing.effect": -0.3})
    assert np.median(helped["dassen_adults"][-1] / usual["dassen_adults"][-1]) > 1.02
    np.testing.assert_array_equal(helped["robben_adults"], usual["robben_adults"])


def test_faulty_surveys_feed_none_of_the_four_colonies():
    sound = run(TRIALS["four"]).copy()
    faults = {"sardine.bias_drift": 0.02, "anchovy.missed_november": 2010}
    faulty = run(TRIALS["four"], settings=faults)
    assert (faulty["sardine_survey"] > sound["sardine_survey"]).all()
    np.testing.assert_allclose(faulty["robben_prey"], sound["robben_prey"], rtol=1e-9)


def test_prey_is_the_biomass_in_one_recent_years_shares_over_the_past_maximum():
    paths = run(TRIALS["two"], replicates=200)
    options = [
        sum(
            by_year("stratum_b_biomass", f"{species}_share")[year] * paths[f"{species}_biomass"]
            for species in ("sardine", "anchovy")
        )
        for year in range(2002, 2007)
    ]
    chosen = np.isclose(options, 933_350 * paths["robben_prey"], rtol=1e-9, atol=0)
    assert (chosen.sum(axis=0) == 1).all()
    assert chosen.mean(axis=(1, 2)) == pytest.approx([0.2] * 5, abs=0.03)


def test_the_two_colony_trial_starts_near_the_last_counts():
    paths = run(TRIALS["two"])
    assert 0.9 * paths.before("robben_adults") == pytest.approx(2 * 3303, rel=0.15)
    assert paths.before("dassen_moult_count").mean() == pytest.approx(2 * 1150, rel=0.25)
    paths = run(TRIALS["two"], "unhalved-chicks")
    assert 0.95 * paths["dassen_pairs"][0] == pytest.approx(5719, rel=0.15)


def test_the_papers_lower_thresholds_cost_less_catch_and_2028_is_set_against_the_1990s():
    trial = TRIALS["two"]
    found = evaluate(replace(trial, scenarios=trial.scenarios[:1], replicates=100))
    values = found.set_index(["statistic", "procedure"])["value"]
    order = ["omp08-penguin-20", "omp08-penguin-20-at-2826", "omp08-penguin-20-at-1413", "omp08"]
    assert values["anchovy_catch_mean"][order].is_monotonic_increasing
    # The moult counts of 1991-98 average 6,980 birds, nine in ten of those then alive.
    in_december = values["robben_adults_final_median", "omp08"] / (6980 / 0.9)
    assert values["robben_ratio_1990s_median", "omp08"] == pytest.approx(in_december, rel=0.15)


def test_draws_that_do_not_say_whether_chicks_are_halved_bring_a_caution():
    draws = Draws("old", {"robben.numbers_at_start": np.full((3, 4), 1000.0)}, "a fit")
    trial = replace(TRIALS["two"], draws=(draws,), candidates=TRIALS["two"].candidates[:1])
    (caution,) = Simulator(trial, "base").plan.cautions()
    assert "set robben.female_share to 0.5" in caution
    stated = replace(trial, settings={"robben.female_share": 1.0})
    assert not Simulator(stated, "base").plan.cautions()


def test_published_values_stay_as_published_and_refits_are_labelled():
    base, refit = values_in(TRIALS["two"], "base"), values_in(TRIALS["two"], "refitted")
    assert base["robben.survival_slope"].value == 47.19
    assert base["robben.survival_slope"].provenance == "published"
    assert refit["robben.survival_slope"].provenance == "calibrated"
    assert values_in(TRIALS["two"], "no-relationship")["robben.survival_slope"].value == 0
    stage_2 = values_in(TRIALS["four"], "stage-2")
    assert stage_2["dyer.survival"].value == 0.82
    assert stage_2["movement.robben_share"].value == 0.85
    assert stage_2["robben.mortality_slope"].value == 0
    assert values_in(TRIALS["four"], "stage-3")["robben.mortality_slope"].value < 0


@pytest.mark.parametrize("name", TRIALS)
def test_every_scenario_has_birds_and_differs_from_the_rest(name):
    trial = TRIALS[name]
    values = [values_in(trial, scenario) for scenario in trial.scenarios]
    assert all(min(each["dassen.numbers_at_start"].value) > 100 for each in values)
    assert len({tuple(p.value for p in each.values()) for each in values}) == len(values)


@pytest.mark.parametrize(
    ("fits", "name", "variant"),
    [
        ("two_colony_fits", "base", TWO_COLONY_VARIANTS["base"]),
        ("four_colony_fits", "stage-2", FOUR_COLONY_VARIANTS["stage-2"]),
    ],
)
def test_the_shipped_starting_states_are_what_the_script_fits(fits, name, variant):
    shipped = table(fits)
    for model, row in fitted_rows(variant).items():
        (index,) = np.flatnonzero((shipped["variant"] == name) & (shipped["model"] == model))
        assert row == pytest.approx({column: shipped[column][index] for column in row}, rel=0.005)


def test_the_papers_main_findings_hold():
    agreed = {check.figure.partition(":")[0] for check in two_colony_findings() if check.agrees}
    assert agreed >= {
        "Fishing matters at Robben",
        "Fishing hardly matters at Dassen",
        "Dassen declines under OMP-08",
        "Dassen declines with no fishing",
        "Dassen declines with no relationship",
        "Robben grows with no relationship",
        "The earlier proportions give far more penguins at Robben",
    }


def test_the_example_puts_all_four_penguin_models_in_one_table(tmp_path, monkeypatch):
    example = Path(__file__).parents[2] / "examples" / "compare_penguin_models.py"
    monkeypatch.chdir(tmp_path)
    frame = runpy.run_path(str(example))["compare"](40)
    assert frame.shape == (4 * 4, 4)
    assert np.isfinite(frame.to_numpy()).all()
    omp08 = frame.xs("omp08", level=1)
    assert omp08["sardine (kt)"].nunique() == 1
    assert omp08["over start"].nunique() == 4
