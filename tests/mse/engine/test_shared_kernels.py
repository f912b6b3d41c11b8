"""Scenarios and candidates share a kernel only if every array in it has the same size."""

import numpy as np
import pytest

from mse import Candidate, Model, Procedure, Scenario, Trial, memory, output, step, streams, uniform
from mse.engine.simulator import Simulator

ORDERS = [(2, 6), (6, 2)]


class Sized(Model):
    name = "sized"
    count: int = 1
    total = output("")


class Deviates(Sized):
    noise = uniform(size="count")

    @step("june")
    def add_up(self):
        self.total = np.sum(self.noise)


class Outputs(Sized):
    many = output("", size="count")

    @step("june")
    def add_up(self):
        self.many[:] = 1.0
        self.total = np.sum(self.many)


class Remembers(Procedure):
    """Its constructor leaves its memory off the instance."""

    ones = memory(1.0, size="count")
    last = memory(0.0)

    def __init__(self, count=1):
        self.count = count

    def initial(self, data, advice):
        self.last = np.sum(self.ones)
        advice.tac = 0.0

    def revised(self, data, advice):
        advice.tac = self.last


def totals(model, counts):
    """With no witness, which would see only the first use of a kernel."""
    scenarios = tuple(Scenario(str(count), {"sized.count": count}) for count in counts)
    trial = Trial("sizes", "", (model,), 2001, 2001, scenarios=scenarios).with_twin()
    for count, scenario in zip(counts, scenarios, strict=True):
        simulator = Simulator(trial, scenario)
        assert all(each.program for each in simulator.plan.steps)
        yield count, simulator.block(range(5)).run("no-fishing")["sized_total"][0]


@pytest.mark.parametrize("counts", ORDERS)
def test_a_scenario_may_change_the_number_of_deviates(counts):
    for count, total in totals(Deviates(), counts):
        drawn = streams.uniform(1, "sized.noise", np.arange(5), 2001, count)
        np.testing.assert_allclose(total, drawn.sum(axis=0))


@pytest.mark.parametrize("counts", ORDERS)
def test_a_scenario_may_change_the_size_of_an_output(counts):
    for count, total in totals(Outputs(), counts):
        assert list(total) == [count] * 5


@pytest.mark.parametrize("counts", ORDERS)
def test_candidates_may_differ_in_the_size_of_their_memory(lake, counts):
    candidates = tuple(Candidate(str(count), Remembers(count)) for count in counts)
    simulator = Simulator(lake(candidates=candidates))
    assert all(each.program for each in simulator.plan.steps)
    block = simulator.block(range(5))
    for count in counts:
        assert set(block.run(str(count))["tac"].ravel()) == {count}
