from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from mse import run
from mse.errors import CandidateFailure
from mse.inputs.resolving import resolve_trial
from mse.results.stored import load
from mse.running import tasks
from mse.running.evaluation import evaluate
from mse.statistics.statistic import Statistic

POND = "study.py:trial"
BOTH = {"fragile": "rules.py:Fragile(threshold=1850)", "share": "study.py:Share"}


@pytest.fixture
def first_failure():
    """Fragile fishes nothing until it fails, so the twin's surveys say where it will."""
    twin = run(replace(resolve_trial(POND, [], 3_000), trajectories=3_000), out="twin")
    seen = twin.read("trajectories", "base").query("pond_survey > 1850 and year < 2005")
    replicate, year = seen.replicate.iloc[0], seen.year.iloc[0] + 1
    assert seen.year.min() + 1 < year, "a later replicate should fail in an earlier year"
    return replicate, year


def test_the_lowest_failing_replicate_is_reported_whatever_the_blocks(first_failure, monkeypatch):
    replicate, year = first_failure
    trial = resolve_trial(POND, BOTH, 3_000)
    messages = set()
    for size in (37, 3_000):
        monkeypatch.setattr(tasks, "SMALLEST_SHARD", size)
        monkeypatch.setattr(tasks, "LARGEST_SHARD", size)
        with pytest.raises(CandidateFailure) as failure:
            evaluate(trial)
        messages.add(str(failure.value))
    (message,) = messages
    for fact in ("fragile", "base", f"replicate {replicate}", str(year)):
        assert fact in message


def test_the_others_are_stored_and_the_mended_class_needs_no_overwrite(command, assert_agreement):
    arguments = ["run", POND, "--replicates", "3000", "--out", "out"]
    arguments += ["--procedure", "rules.py:Fragile", "--procedure", "study.py:Share"]
    status, out, errors = command(*arguments)
    assert status == 1
    assert "Share" in out
    assert "Fragile" in errors
    results = load("out")
    assert (results.procedures, list(results.failures)) == (["no-fishing", "Share"], ["Fragile"])
    assert_frame_equal(results.summary, run(POND, ["study.py:Share"], replicates=3_000).summary)
    assert "failed" in command("status", "out")[1]
    assert_agreement("out")
    Path("rules.py").write_text(Path("rules.py").read_text().replace("1500.0", "1e9"))
    assert command(*arguments)[0] == 0
    assert load("out").procedures == ["no-fishing", "Fragile", "Share"]


def test_replicates_from_before_a_failure_are_set_aside_not_summarised(
    first_failure, assert_agreement
):
    survivors = int(first_failure[0])
    trial = resolve_trial(POND, BOTH)
    trial = replace(trial, scenarios=trial.scenarios[:1])
    earlier = run(trial, replicates=survivors, out="out").read("replicates", procedure="fragile")
    with pytest.raises(CandidateFailure, match="other candidates are stored"):
        run(trial, replicates=3_000, out="out")
    assert set(load("out").summary.procedure) == {"no-fishing", "share"}
    assert_agreement("out")
    aside = pd.read_parquet("out/set-aside/replicates")
    assert_frame_equal(aside.head(survivors), earlier)


def test_evaluate_can_collect_failures_and_leaves_no_rows_for_them():
    failures = {}
    summary = evaluate(resolve_trial(POND, BOTH, 3_000), failures=failures)
    assert list(failures) == ["fragile"]
    assert set(summary.procedure) == {"no-fishing", "share"}


def test_a_statistic_that_fails_for_one_candidate_fails_only_that_one():
    def limited(paths):
        return np.where(paths["pond_catch"][0] > 200, np.nan, 1.0)

    trial = replace(resolve_trial(POND), statistics=(Statistic("limited", limited),))
    with pytest.raises(CandidateFailure, match=r"heavy in scenario base: .* replicate 0"):
        run(trial, out="out")
    assert load("out").procedures == ["no-fishing", "light"]


def test_a_failure_with_no_fishing_stops_the_run_and_leaves_the_folder_free():
    misspelt = Statistic("catch", lambda paths: paths["pond_cach"])
    with pytest.raises(CandidateFailure, match="no-fishing in scenario base"):
        run(replace(resolve_trial(POND), statistics=(misspelt,)), out="out")
    assert "It stopped because" in load("out").notes[0]
    assert run(POND, out="out").complete
