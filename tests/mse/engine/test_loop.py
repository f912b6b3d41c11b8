import gc
import pickle
import weakref
from dataclasses import replace

import cloudpickle
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mse import (
    MONTHS,
    Draws,
    Model,
    MseError,
    Procedure,
    Scenario,
    Stepper,
    memory,
    output,
    reads,
    step,
    streams,
    uniform,
)
from mse.engine.simulator import Simulator


class Share(Procedure):
    share: float = 0.1
    years = memory()

    def initial(self, data, advice):
        self.years += 1
        advice.tac = self.share * data.survey[-1] + self.years


class Greedy(Share):
    share: float = 0.9


def test_a_replicate_follows_the_hand_calculation(simulate):
    paths = simulate(Share(), [41], seed=7)
    fish, survey = 1000.0, 1000.0
    for count, year in enumerate(range(2000, 2006), 1):
        fish += 100 + 50 * streams.normal(7, "lake.noise", [41], year)[0, 0] - 0.1 * survey - count
        survey = fish / 2
        assert paths["biomass"][year - 2000, 0] == pytest.approx(fish, rel=1e-13)


@pytest.fixture(scope="module")
def alone(simulate):
    return simulate(Share(), range(200), settings={"lake.spread": 9.0})["biomass"]


@pytest.fixture(scope="module")
def crowded(lake):
    models = (Heron(), *lake().models)
    return Simulator(lake(Greedy(), Share(), models=models, settings={"lake.spread": 9.0}))


class Heron(Model):
    birds = output("birds")
    luck = uniform(size=12)

    @step(*MONTHS)
    def live(self):
        self.birds = self.luck[self.month - 1] + (self.birds if self.month > 1 else 0.0)


@given(replicates=st.lists(st.integers(0, 199), min_size=1, max_size=150))
def test_a_replicate_is_the_same_whatever_runs_beside_it(alone, crowded, replicates):
    block = crowded.block(replicates)
    block.run("Greedy")
    assert np.array_equal(block.run("Share")["biomass"], alone[:, replicates])


@pytest.mark.parametrize("size", [64, 128, 2048])
def test_a_pickled_simulator_gives_the_same_bits_for_any_block_size(alone, crowded, size):
    simulator = pickle.loads(cloudpickle.dumps(crowded))
    simulator.block_size = size
    blocks = [paths["biomass"].copy() for _, paths in simulator.outcomes(range(200), ["Share"])]
    assert np.array_equal(np.hstack(blocks), alone)


def test_a_monthly_model_takes_twelve_deviates_a_year(crowded):
    expected = streams.uniform(1, "heron.luck", range(3), 2002, 12).sum(axis=0)
    np.testing.assert_allclose(crowded.block(range(3)).run("Share")["heron_birds"][2], expected)


def test_a_model_sees_the_latest_value_and_no_later_one(lake, simulate):
    class Watcher(Model):
        spring = reads("tonnes")
        missing = reads("tonnes", absent=7.0)
        early, late = output("tonnes"), output("tonnes")

        @step("april")
        def before(self):
            self.early = self.spring[-1] + self.missing[-1]

        @step("june", monthly=True)
        def after(self):
            self.late = self.spring[-1] + self.month

    paths = simulate(Share(), models=(*lake().models, Watcher()))
    assert list(paths["watcher_early"][:2, 0]) == [7.0, 2007.5]
    assert list(paths["watcher_late"][:2, 0]) == [2012.5, 2013.5]


def test_a_procedure_sees_no_future_observation(simulate):
    class Peeks(Procedure):
        def initial(self, data, advice):
            advice.tac = 0.0
            advice.limit = len(data.spring) + data.spring.max()

        def revised(self, data, advice):
            advice.tac = data.spring[-1] - data.year + len(data.survey) + min(0, data.survey.min())

    paths = simulate(Peeks())
    assert list(paths["limit"][:3, 0]) == [1.0, 2002.5, 2004.5]
    assert list(paths["tac"][:, 0]) == [5.5, 6.5, 7.5, 8.5, 9.5, 10.5]


def test_nothing_that_plain_python_is_given_leads_to_the_truth(simulate):
    def numbers_reached(*roots):
        found, waiting, looks = set(), list(roots), 0
        while waiting:
            each, looks = waiting.pop(), looks + 1
            assert looks < 10_000, "it leads to the whole program"
            if isinstance(each, np.ndarray):
                found.update(np.ravel(each if each.base is None else each.base))
            elif not isinstance(each, type):
                waiting.extend(gc.get_referents(each))
        return found

    reached = set()
    report = reached.update

    class Prowls(Procedure):
        def initial(self, data, advice):
            report(numbers_reached(data, advice, data.survey))
            advice.tac = 0.0

    paths = simulate(Prowls(), range(3), compiled=False)
    assert reached >= set(paths["survey"][:-1].ravel())
    assert not reached & {*paths["biomass"].ravel(), *paths["survey"][-1]}


def test_a_lead_in_runs_on_the_advice_of_the_history(simulate):
    changes = {"start_year": 2000, "first_year": 2001, "settings": {"lake.noise_sd": 0}}
    paths = simulate(Share(), history={"tac": {2000: 300.0}}, **changes)
    assert paths.before("biomass")[0] == 800.0
    assert paths["tac"][0, 0] == 41.0
    with pytest.raises(MseError, match="history must give tac for 2000"):
        simulate(Share(), **changes)


def test_a_row_of_draws_stays_together_and_replaces_the_models_own_spread(simulate):
    draws = Draws("posterior", {"lake.growth": [10.0, 20.0], "lake.noise_sd": [1.0, 2.0]})
    paths = simulate(Share(), draws=(draws,), settings={"lake.spread": 9.0})
    growth, noise = paths.parameter("lake.growth"), paths.parameter("lake.noise_sd")
    assert set(zip(growth, noise, strict=True)) == {(10.0, 1.0), (20.0, 2.0)}


def test_a_setting_beats_a_scenario_which_beats_draws(lake):
    draws = Draws("posterior", {"lake.growth": [1.0], "lake.noise_sd": [1.0], "lake.spread": [0.0]})
    scenario = Scenario("wet", {"lake.growth": 2.0, "lake.noise_sd": 2.0})
    trial = lake(draws=(draws,), scenarios=(scenario,), settings={"lake.growth": 3.0})
    assert trial.models_in(scenario)[0].growth == 3.0
    assert trial.models_in(scenario)[0].noise_sd == 2.0
    assert [list(each.columns) for each in trial.draws_in(scenario)] == [["lake.spread"]]


def test_an_impossible_draw_is_refused_with_its_row(lake):
    with pytest.raises(MseError, match=r"lake\.growth in row 2 must be a number"):
        Simulator(lake(draws=(Draws("posterior", {"lake.growth": [1.0, np.nan]}),)))


def test_stepping_gives_the_numbers_of_a_run(lake, alone):
    stepper = Stepper(replace(lake(), settings={"lake.spread": 9.0}), Share(), replicates=200)
    stepper.advance()
    assert np.array_equal(stepper.paths()["biomass"], alone[:1])
    while not stepper.finished:
        stepper.advance()
    assert np.array_equal(stepper.paths()["biomass"], alone)
    with pytest.raises(MseError, match="ended in 2005"):
        stepper.advance()


def test_stepping_can_replace_advice_for_one_year(lake):
    stepper = Stepper(lake(settings={"lake.noise_sd": 0}), Share(), replicates=1)
    with pytest.raises(MseError, match="tac must be at least 0"):
        stepper.advance(tac=-1)
    stepper.advance(tac=600)
    stepper.advance()
    assert list(stepper.paths()["tac"][:, 0]) == [600.0, 27.0]


def test_each_twin_is_freed_without_the_collector(lake):
    gc.disable()
    try:
        outcomes = Simulator(lake().with_twin()).outcomes(range(9000))
        twins = [weakref.ref(paths.twin) for _, paths in outcomes]
        assert [twin() for twin in twins] == [None] * 3
    finally:
        gc.enable()
