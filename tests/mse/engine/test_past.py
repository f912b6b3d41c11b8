"""Missing observations, known catches and catchability, on a lake that can be followed by hand."""

from math import inf, isnan, nan

import numpy as np
import pytest

from mse import Model, MseError, Procedure, advised, memory, normal, observation, step
from mse.engine.simulator import Simulator


class Pool(Model):
    """Gains 100 t a year. The survey comes after the catch."""

    survey_bias: float = 1.0
    spread: float = 0.0

    fish = memory(1000.0)
    survey = observation("tonnes")
    catch = observation("tonnes")
    tac = advised("tonnes", unset=inf)
    error = normal(once=True)

    def start(self):
        self.fish += self.spread * self.error
        self.survey = self.survey_bias * self.fish

    @step("november")
    def grow(self):
        self.catch = self.tac
        self.fish += 100 - self.tac
        self.survey = self.survey_bias * self.fish


class Latest(Procedure):
    def initial(self, data, advice):
        advice.pool_tac = 0.1 * data.pool_survey[-1]


class LastTwo(Procedure):
    def initial(self, data, advice):
        advice.pool_tac = 0.05 * (data.pool_survey[-1] + data.pool_survey[-2])


class MeanOfKnown(Procedure):
    def initial(self, data, advice):
        total, count = 0.0, 0
        for value in data.pool_survey:
            if not isnan(value):
                total, count = total + value, count + 1
        advice.pool_tac = 0.1 * total / count


class SameInPlainPython(Procedure):
    def initial(self, data, advice):
        known = {year: x for year, x in enumerate(data.pool_survey.tolist()) if not isnan(x)}
        advice.pool_tac = 0.1 * sum(known.values()) / len(known)


class Rollover(Procedure):
    def initial(self, data, advice):
        advice.pool_tac = min(data.pool_tac[-1], 999.0)


@pytest.fixture
def pool(lake):
    def simulator(procedure, model=None, **changes):
        return Simulator(lake(procedure, models=(model or Pool(),), **changes))

    return simulator


def run(simulator):
    if not isinstance(simulator.trial.candidates[0].procedure, SameInPlainPython):
        assert simulator.compile() == []
    return simulator.block(range(8)).run(simulator.trial.candidates[0].label)


@pytest.mark.parametrize("rule", [MeanOfKnown, SameInPlainPython])
def test_a_gap_is_neither_filled_in_nor_loses_the_years_before_it(pool, rule):
    paths = run(pool(rule(), history={"pool_survey": {1994: 200, 1996: 400, 1997: nan, 1998: 900}}))
    assert paths["pool_tac"][:2, 0] == pytest.approx([50, (1500 + 1050) / 40])


def test_a_rule_that_would_take_a_gap_for_the_latest_value_is_refused(pool):
    with pytest.raises(MseError, match=r"no value for 1997, 1999.*isnan.*give 1999 a value"):
        pool(Latest(), history={"pool_survey": {1996: 400, 1998: 900}})


def test_a_wrappers_test_for_a_gap_does_not_excuse_the_rule_inside(pool):
    class Wrapper(Procedure):
        inner: Procedure = Latest()

        def initial(self, data, advice):
            self.inner.initial(data, advice)
            if isnan(data.pool_tac[-1]):
                advice.pool_tac = 0.0

    with pytest.raises(MseError, match="no value for 1999"):
        pool(Wrapper(), history={"pool_survey": {1998: 900}})


def test_older_gaps_get_a_warning_only_for_a_rule_that_looks_back(pool):
    history = {"pool_survey": {1997: 400, 1999: 900}}
    assert pool(Latest(), history=history).plan.cautions() == []
    assert run(pool(Latest(), history=history))["pool_tac"][0, 0] == 90
    assert "no value for 1998" in pool(LastTwo(), history=history).plan.cautions()[0]


@pytest.mark.parametrize(("tacs", "seen"), [({1999: 500}, 500), ({}, 999)])
def test_known_catches_are_taken_and_are_not_shown_as_the_tac(pool, tacs, seen):
    history = {"pool_catch": {1998: 30, 1999: 20}, "pool_tac": tacs}
    simulator = pool(Rollover(), start_year=1998, history=history)
    block = simulator.block(range(8))
    paths = simulator.block(range(8, 16), reuse=block).run("Rollover")
    assert paths.before("pool_survey")[0] == 1000 + 70 + 80
    assert paths["pool_tac"][0, 0] == seen


def test_real_surveys_can_replace_simulated_ones_until_management(pool):
    history = {"pool_catch": {1998: 0, 1999: 0}, "pool_survey": {1997: 500, 1998: 700}}
    simulated = run(pool(MeanOfKnown(), start_year=1998, history=history))
    assert simulated["pool_tac"][0, 0] == pytest.approx((500 + 1100 + 1200) / 30)
    real = run(pool(MeanOfKnown(), start_year=1998, history=history, real_series=("pool_survey",)))
    assert real["pool_tac"][0, 0] == pytest.approx(60)


def test_each_replicate_estimates_its_own_catchability(pool):
    history = {"pool_catch": {1998: 100, 1999: 100}, "pool_survey": {1997: 1, 1999: 4}}
    asked = {"history": history, "catchability": {"pool_survey": "pool.survey_bias"}}
    paths = run(pool(Latest(), Pool(spread=100), start_year=1998, **asked))
    steady = run(pool(Latest(), Pool(spread=100), first_year=1998)).before("pool_survey")
    np.testing.assert_allclose(paths.parameter("pool.survey_bias"), 2 / steady)
    np.testing.assert_allclose(paths["pool_survey"][0], 2 / steady * (steady + 100 - 0.4))
