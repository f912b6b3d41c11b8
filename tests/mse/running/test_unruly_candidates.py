"""A candidate that ends, fills or blocks its process is named, and the others are stored."""

import threading
from dataclasses import replace
from pathlib import Path

import psutil
import pytest

from mse import Procedure, load, run
from mse.errors import CandidateFailure, MseError
from mse.inputs.resolving import resolve_trial

POND = "study.py:trial"
slow = pytest.mark.slow


@pytest.mark.parametrize(
    ("bad", "seconds", "message"),
    [
        ("Unruly(act=exit)", "1", r"ended its process \(exit status 3\)"),
        ("Endless", "0.2", "within 0.2 seconds.*\n.*unruly.py, line"),
        ("Growing", "0.2", "within 0.2 seconds.*\n.*unruly.py, line"),
        pytest.param("Vast", "30", "of memory.*MSE_CANDIDATE_MEMORY", marks=slow),
        pytest.param("Unruly(act=crash)", "1", "ended its process", marks=slow),
        pytest.param("Unruly(act=hoard)", "30", "of memory.*MSE_CANDIDATE_MEMORY", marks=slow),
        pytest.param("Unruly(act=block)", "1", "MSE_STEP_SECONDS", marks=slow),
        pytest.param("Unruly(act=seize)", "1", "MSE_STEP_SECONDS", marks=slow),
    ],
)
def test_it_is_named_with_its_replicate_and_year(bad, seconds, message, numbers, monkeypatch):
    monkeypatch.setenv("MSE_STEP_SECONDS", seconds)
    monkeypatch.setenv("MSE_CANDIDATE_MEMORY", "500MB")
    trial = resolve_trial(POND, {"bad": f"unruly.py:{bad}", "good": "study.py:Share"})
    trial = replace(trial, scenarios=trial.scenarios[:1])
    with pytest.raises(CandidateFailure, match=message):
        run(trial, out="rough")
    failure = load("rough").failures["bad"]
    assert all(fact in failure for fact in ("bad", "base", "replicate 0", "2003"))
    run(replace(trial, candidates=trial.candidates[1:]), out="calm")
    assert numbers("rough") == numbers("calm")


def test_a_plain_candidate_prints_here_and_gives_the_compiled_one_s_numbers(capsys):
    results = run(POND, {"plain": "unruly.py:Unruly", "compiled": "study.py:Share"}, replicates=3)
    assert capsys.readouterr().out.count("a word from the step") == 2 * 3
    plain, compiled = (results.read("replicates", procedure=p) for p in ("plain", "compiled"))
    assert list(plain.final_ratio) == list(compiled.final_ratio)


def test_a_plain_candidate_that_cannot_leave_this_process_still_runs(capsys):
    lock = threading.Lock()

    class Rooted(Procedure):
        def initial(self, data, advice):
            with lock:
                advice.pond_tac = 1.0

    assert set(run(POND, [Rooted], replicates=2).replicates.catch_mean) == {0, 1}
    assert capsys.readouterr().err.count("with no limits, because") == 1


@slow
def test_a_program_that_a_stopped_step_called_is_ended_too():
    trial = replace(resolve_trial(POND, ["unruly.py:Unruly(act=call)"]), step_seconds=2)
    with pytest.raises(CandidateFailure, match="within 2 seconds"):
        run(replace(trial, scenarios=trial.scenarios[:1]))
    sleeper = int(Path("sleeper").read_text())
    assert not psutil.pid_exists(sleeper) or psutil.Process(sleeper).status() == "zombie"


@slow
def test_with_a_plain_model_the_blame_still_falls_where_it_belongs(numbers):
    candidates = {"good": "study.py:Share", "bad": "unruly.py:Unruly(act=exit)"}
    with pytest.raises(CandidateFailure, match=r"^bad in scenario base, replicate 0, year 2003"):
        run("unruly.py:plain_pond", candidates, out="rough")
    unwatched = resolve_trial("unruly.py:plain_pond", {"good": "study.py:Share"})
    run(replace(unwatched, step_seconds=float("inf")), out="calm")
    assert numbers("rough") == numbers("calm")
    with pytest.raises(MseError, match=r"^no-fishing in scenario base, replicate 0, year 2003"):
        run("unruly.py:plain_pond", settings={"pond.act": "exit"})


@pytest.mark.parametrize("variable", ["MSE_CANDIDATE_MEMORY", "MSE_STEP_SECONDS"])
@pytest.mark.parametrize("value", ["lots", "0", "-1", "nan"])
def test_a_senseless_limit_is_refused(variable, value, monkeypatch):
    monkeypatch.setenv(variable, value)
    with pytest.raises(MseError, match=f"{variable} must be"):
        run(POND)
