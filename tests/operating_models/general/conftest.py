import pytest

from mse import Candidate, Trial
from mse.engine.simulator import Simulator


@pytest.fixture(scope="session")
def simulate():
    """The paths of some models under one rule, managed from 2001."""

    def run(models, procedure, years=3, replicates=1, **changes):
        candidates = (Candidate("a", procedure),)
        trial = Trial("", "", tuple(models), 2001, 2000 + years, candidates=candidates, **changes)
        simulator = Simulator(trial)
        in_plain_python = simulator.compile()
        paths = simulator.block(range(replicates)).run("a")
        assert in_plain_python == []
        return paths

    return run
