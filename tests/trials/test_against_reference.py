"""The compiled `omp08` loop against a plain implementation that shares no model code with it."""

from dataclasses import replace

import pytest

from benchmarks import reference
from benchmarks import reference_inputs as inputs
from mse.engine.simulator import Simulator
from mse.inputs.resolving import resolve_trial

SCARCE = {"sardine.median_recruitment": 9e9, "anchovy.median_recruitment": 50e9}


@pytest.mark.parametrize("settings", [{}, SCARCE], ids=["base", "collapse"])
def test_the_engine_agrees_with_the_reference(settings):
    trial = replace(resolve_trial("omp08"), settings=settings)
    simulator, replicates = Simulator(trial), range(1000, 1030)
    block, deviates = simulator.block(replicates), inputs.deviates(trial, replicates)
    fishing = trial.candidates[1:]
    assert len(fishing) == 4
    for candidate in fishing:
        paths = block.run(candidate.label)
        results = inputs.empty_results(simulator, len(replicates))
        models = inputs.models(simulator, paths)
        reference.simulate(inputs.rule(candidate.procedure), *models, *deviates, results)
        assert inputs.largest_difference(paths, results) < 1e-9
        assert not settings or paths["sardine_exceptional"].any()
        assert not settings or paths["anchovy_exceptional"].any()


def test_every_built_in_candidate_of_the_default_trial_compiles():
    assert Simulator(resolve_trial("omp08")).compile() == []
