"""The engine on one core, against the reference implementation compiled by numba as a scalar loop.

python -m benchmarks.engine
"""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numba
import numpy as np

from benchmarks import reference
from benchmarks import reference_inputs as inputs
from benchmarks.measuring import best_seconds, report
from mse import Candidate
from mse.compiler.machine import vector_bits
from mse.engine.simulator import Simulator
from mse.inputs.resolving import resolve_trial
from procedures.omp08 import OMP08

REPLICATES = range(16_384)


class Mine(OMP08):
    """A user's class that does what OMP-08 does, through code of its own."""

    def initial(self, data, advice):
        super().initial(data, advice)

    def gamma(self, data):
        return 0.1 + 0.1 / (1.0 + np.exp(-2.5e-6 * (self.sardine_survey(data) - 2e6)))


def simulator_of(trial, procedures, keep=reference.RESULTS.names):
    """By default it keeps, year by year, the same series as the reference does."""
    candidates = tuple(Candidate(str(number), each) for number, each in enumerate(procedures))
    simulator = Simulator(replace(trial, candidates=candidates), keep=keep)
    assert simulator.compile() == []
    return simulator


def exhaust(simulator, replicates=REPLICATES):
    """Simulate every candidate on each block in turn, leaving the results in the block."""
    block = None
    for first in replicates[:: simulator.block_size]:
        block = simulator.block(replicates[first : first + simulator.block_size], reuse=block)
        for candidate in simulator.trial.candidates:
            block.run(candidate.label)


def against_reference(trial):
    procedures = [OMP08(beta=beta) for beta in np.linspace(0.04, 0.135, 20)]
    many, one = simulator_of(trial, procedures), simulator_of(trial, procedures[:1])
    block = many.block(REPLICATES)
    models = inputs.models(many, block.run("0"))
    once, noise = inputs.deviates(trial, REPLICATES)
    results = inputs.empty_results(many, len(REPLICATES))
    rules = list(map(inputs.rule, procedures))
    scalar = numba.njit(reference.simulate, error_model="numpy")
    worst = 0.0
    for number, rule in enumerate(rules):
        scalar(rule, *models, once, noise, results)
        worst = max(worst, inputs.largest_difference(block.run(str(number)), results))
    assert worst < 1e-9, worst
    print(f"largest relative difference from the reference: {worst:.1e}")
    generator = np.random.default_rng(1)

    def scalar_loop(rules):
        """Like the engine, it works on a block at a time, and its candidates share deviates."""
        size = many.block_size
        block = once[:size], noise[:size], results[:size]
        for first in REPLICATES[::size]:
            for table in block[:2]:
                generator.standard_normal(out=np.asarray(table).view(float))
            block[1]["west"]["pick"] = generator.random(block[1].shape)
            for rule in rules:
                scalar(rule, *models[:-1], models[-1][first : first + size], *block)

    for measure, simulator, count, target in (
        (
            "20 candidates, times faster than the scalar loop",
            many,
            20,
            7 if vector_bits() == 512 else 4.5,
        ),
        ("one candidate with its random numbers, times faster", one, 1, 2),
    ):
        ours, theirs = best_seconds(
            lambda simulator=simulator: exhaust(simulator),
            lambda count=count: scalar_loop(rules[:count]),
            rounds=9,
        )
        years = count * results.size
        detail = f"{ours / years * 1e9:.0f} against {theirs / years * 1e9:.0f} ns a replicate-year"
        report(measure, theirs / ours, at_least=target, detail=detail)


def users_class(trial):
    theirs, ours = simulator_of(trial, [Mine()] * 5), simulator_of(trial, [OMP08()] * 5)
    catches = [each.block(range(500)).run("0")["anchovy_catch"] for each in (theirs, ours)]
    assert np.array_equal(*catches)
    mine, built_in = best_seconds(lambda: exhaust(theirs), lambda: exhaust(ours), rounds=25)
    report("a user's class, time over the built-in's", mine / built_in, at_most=1.1)


def other_models():
    """No reference stands beside these, so they are rates and not ratios."""
    general = Path(__file__).parents[1] / "examples" / "general_stock" / "trial.toml"
    for name in ("omp08", "pressures", "pressures-alone", general):
        trial = resolve_trial(name)
        simulator = simulator_of(trial, [trial.candidates[-1].procedure], keep=None)
        replicates = range(4096)
        (seconds,) = best_seconds(partial(exhaust, simulator, replicates))
        rate = len(replicates) * len(trial.simulated_years) / seconds
        print(f"{trial.name}, one candidate with its random numbers: {rate:,.0f} replicate-years/s")


def main():
    trial = resolve_trial("omp08")
    against_reference(trial)
    users_class(trial)
    other_models()


if __name__ == "__main__":
    main()
