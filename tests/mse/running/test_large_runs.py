"""Past the stored trajectories a large run keeps fewer series, which must change no result."""

from dataclasses import replace

import pytest

from mse import Statistic, run
from mse.engine.simulator import Simulator
from mse.inputs.resolving import resolve_trial
from mse.running import batch
from mse.running.batch import Batch
from mse.running.tasks import Task


@pytest.fixture
def both_ways(monkeypatch, numbers):
    """Check a run against the same one treated as large, and give the series that this kept."""

    def check(trial):
        run(trial, out="small")
        kept, outcomes = set(), Simulator.outcomes

        def watched(simulator, *arguments):
            kept.update(simulator.plan.keep or ())
            return outcomes(simulator, *arguments)

        monkeypatch.setattr(Simulator, "outcomes", watched)
        monkeypatch.setattr(batch, "_WORTH_A_LEAN_SIMULATOR", 1)
        run(trial, out="large")
        assert numbers("large") == numbers("small")
        return kept

    return check


def test_the_files_are_the_same(both_ways):
    kept = both_ways(replace(resolve_trial("omp08", replicates=1_700), trajectories=37))
    assert "sardine_catch" in kept
    assert "sardine_survey" not in kept


def test_a_statistic_may_ask_for_another_series_late_in_the_run(both_ways):
    def late(paths):
        if paths.replicates[-1] < 1_500:
            return 0.0 * paths.replicates
        try:
            return paths["sardine_survey"][-1] * (paths.replicates >= 1_500)
        except Exception:
            return -1.0 * paths.replicates

    trial = resolve_trial("omp08", ["omp08"], replicates=1_700)
    statistics = (*trial.statistics, Statistic("late", late))
    kept = both_ways(replace(trial, statistics=statistics, trajectories=37))
    assert kept
    assert "sardine_survey" not in kept


def test_keeping_fewer_series_changes_none_of_them():
    trial = resolve_trial("omp08")
    keep = ["sardine_catch", "robben_adults"]
    full, lean = (Simulator(trial, keep=each).block(range(100)) for each in (None, keep))
    for candidate in trial.candidates:
        for name in keep:
            assert (lean.run(candidate.label)[name] == full.run(candidate.label)[name]).all()


def test_a_statistic_may_read_a_series_in_only_some_of_a_large_run():
    def late_reader(paths):
        try:
            return paths["anchovy_survey"][-1] if paths.replicates[-1] else paths["sardine_tac"][0]
        except Exception:
            return paths["sardine_tac"][0]

    statistics = (
        Statistic("late", late_reader),
        Statistic("all", lambda p: p["anchovy_survey"][-1]),
    )
    trial = resolve_trial("omp08", ["omp08"])
    batch = Batch(replace(trial, statistics=statistics[:1]).with_twin())
    task = Task(0, range(25_000), ("no-fishing", "omp08"))
    (late,) = batch.measure(task)["omp08"].summary()
    (direct,) = (
        Batch(replace(batch.trial, statistics=statistics[1:])).measure(task)["omp08"].summary()
    )
    assert late.value == direct.value > 0
