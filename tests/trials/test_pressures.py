from dataclasses import replace

import numpy as np
import pytest

from mse import Candidate, Procedure, Scenario
from mse.engine.simulator import Simulator
from mse.running.evaluation import evaluate
from procedures.closures import TriggeredClosure
from procedures.protection import Protection
from trials import pressures


def summary(scenario, **settings):
    trial = pressures.trial()
    trial = replace(
        trial,
        scenarios=(Scenario(scenario, trial.scenario(scenario).settings),),
        candidates=(),
        settings={f"colony.{name}": value for name, value in settings.items()},
        replicates=400,
    )
    return evaluate(trial).set_index("statistic")["value"]


def test_without_pressures_the_median_is_in_the_published_range():
    assert 3261 < summary("none")["colony_adults_final_median"] < 3737


def test_with_survival_times_nine_tenths_the_median_is_in_the_published_range():
    rates = {"adult": 0.88, "immature": 0.51, "chick": 0.59, "egg": 0.648}
    lower = summary("none", **{f"{stage}_survival": 0.9 * rate for stage, rate in rates.items()})
    assert 297 < lower["colony_adults_final_median"] < 337
    assert [lower[f"colony_below_{percent}"] for percent in (5, 25, 100)] == [0, 1, 1]


def test_chronic_oiling_ends_within_the_published_range():
    assert 2423 < summary("chronic-oiling")["colony_adults_final_median"] < 2984


class LateCut(Procedure):
    def initial(self, data, advice):
        advice.stop_fishing()
        advice.robben_oiling_cut = 0.0

    def final(self, data, advice):
        advice.robben_oiling_cut = 1.0


@pytest.fixture(scope="module")
def simulator():
    trial = pressures.trial()
    candidates = (
        *trial.candidates[:2],
        Candidate("triggered", TriggeredClosure(penguin_threshold=3000)),
        Candidate("cut", Protection(predator_control=0)),
        Candidate("late-cut", LateCut()),
    )
    return Simulator(replace(trial, candidates=candidates).with_twin(), trial.scenario("all"))


def test_everything_is_compiled(simulator):
    assert not simulator.compile()


def test_the_colony_waits_through_the_lead_in_year(simulator):
    paths = simulator.block(range(20)).run("omp08")
    assert paths.before("colony_adults") == pytest.approx(3500)


def test_fishing_reaches_the_colony_through_both_zones(simulator):
    block = simulator.block(range(100))
    unfished, fished = block.run("no-fishing").copy(), block.run("omp08")
    for series in ("zone_1_biomass", "zone_2_energy", "colony_adults"):
        assert np.median(fished[series][-1]) < np.median(unfished[series][-1])
    assert not unfished["colony_local_catch"].any()


def test_zone_2_holds_the_western_spawners_of_the_same_november(simulator):
    paths = simulator.block(range(5)).run("omp08")
    west = 8.59 * 0.744 * paths["sardine_west"] + 6.74 * 0.672 * paths["anchovy_biomass"]
    assert paths["zone_2_energy"] == pytest.approx(1_086_683 / 1_289_132 * west, rel=1e-3)


def test_closure_helps_the_chicks_of_the_same_year(simulator):
    block = simulator.block(range(20))
    fished, closed = block.run("omp08").copy(), block.run("closure")
    assert not closed["colony_local_catch"].any()
    assert (closed["colony_fledglings"][0] > fished["colony_fledglings"][0]).all()


def test_a_closure_triggered_by_the_moult_count_runs_here(simulator):
    paths = simulator.block(range(20)).run("triggered")
    low = paths["robben_moult_count"][:-1] < 3000
    assert 0 < low.mean() < 1
    assert np.array_equal(paths["robben_closed"][1:], low)


def test_a_closure_comes_with_word_that_its_benefit_is_assumed(simulator):
    assert any("is disputed" in line for line in simulator.plan.cautions())


def test_advice_given_in_september_does_not_undo_earlier_spills(simulator):
    def oiled(label, month):
        chances = np.full((21, 12), 0.9)
        chances[:, month - 1] = 0.1
        quiet = np.full((21 * 12, 1), 0.5)
        deviates = {
            "colony.chronic_spill_chance": chances.reshape(-1, 1),
            "colony.catastrophic_spill_chance": quiet,
        }
        paths = simulator.block(range(1), deviates=deviates).run(label)
        return paths["colony_rehabilitated_adults"].any()

    assert [oiled("late-cut", month) for month in (1, 8, 9, 12)] == [True, True, False, False]
    assert not oiled("cut", 1)


def test_alone_the_twin_has_no_local_catch():
    trial = pressures.alone()
    trial = replace(trial, candidates=()).with_twin()
    paths = Simulator(trial, trial.scenario()).block(range(5)).run("no-fishing")
    assert not paths["colony_local_catch"].any()


def test_five_ideal_centuries_end_near_carrying_capacity():
    trial = pressures.five_centuries()
    trial = replace(trial, candidates=()).with_twin()
    paths = Simulator(trial, trial.scenario("ideal")).block(range(10)).run("no-fishing")
    assert len(paths.years) == 500
    assert 2e6 < np.median(paths["colony_adults"][200:]) < 5e6


def test_a_sensitivity_scenario_changes_one_pressure_and_turns_off_the_rest():
    trial = pressures.sensitivity()
    colony = trial.models_in(trial.scenario("chronic-effect-large-increase"))[-1]
    assert (colony.adults_in_chronic_spill, colony.immatures_in_chronic_spill) == (0.012, 0.0009)
    assert [name for name in pressures.SWITCHES if getattr(colony, name)] == ["chronic_oiling"]
    assert len(trial.scenarios) == 14 * 5


@pytest.mark.slow
def test_the_hindcast_has_the_real_food_and_spills_and_ends_as_published():
    trial = replace(pressures.hindcast(), settings={"colony.chronic_oiling": False})
    paths = Simulator(trial, "all").block(range(5)).run("usual-fishing")
    assert (paths["colony_local_catch"][2003 - 1988] == 55_092).all()
    cleaned = paths["colony_rehabilitated_adults"][:, 0] / paths["colony_adults"][:, 0]
    assert not cleaned[: 1998 - 1988].any()
    assert cleaned[1998 - 1988] == pytest.approx(0.1 * 0.24 * 0.9, rel=0.05)
    assert cleaned[2000 - 1988] > 0.2
    paths = Simulator(pressures.hindcast(), "all").block(range(200)).run("usual-fishing")
    assert paths["colony_adults"][-1].mean() == pytest.approx(2000, rel=0.1)
