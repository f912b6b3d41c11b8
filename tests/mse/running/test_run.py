import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from mse import run, streams
from mse.engine import simulator
from mse.errors import MseError
from mse.inputs.resolving import resolve_trial
from mse.results.stored import load
from mse.running import tasks
from mse.running.evaluation import evaluate
from mse.running.workers.threads import ThreadPool
from mse.trial import Draws

POND = "study.py:trial"


def by_hand(share, growth, replicates):
    """The pond in NumPy: catches and biomasses as (years, replicates), and the drawn growth."""
    numbers = np.arange(replicates)
    growth = growth * np.exp(0.1 * streams.normal(1, "pond.spread", numbers, streams.ONCE)[0])
    stock, catches, stocks = np.full(replicates, 800.0), [], []
    for year in range(2001, 2006):
        catches.append(share * stock)
        stock = stock - catches[-1]
        noise = streams.normal(1, "pond.noise", numbers, year)[0]
        stock = stock * np.exp(growth * (1 - stock / 1000) + 0.2 * noise)
        stocks.append(stock)
    return np.array(catches), np.array(stocks), growth


def test_every_table_holds_what_a_plain_loop_gives():
    results = run(POND, out="out")
    catches, stocks, growth = by_hand(0.3, 0.2, 50)
    ratios = stocks[-1] / by_hand(0, 0.2, 50)[1][-1]

    def read(name):
        return pd.read_parquet(f"out/{name}").query("scenario == 'slow' and procedure == 'heavy'")

    summary = read("summary.parquet").set_index("statistic")
    assert summary.value["catch_mean"] == pytest.approx(catches.mean(), rel=1e-12)
    assert summary.value["final_ratio"] == pytest.approx(np.median(ratios), rel=1e-12)
    assert list(read("replicates").replicate) == list(range(50))
    np.testing.assert_allclose(read("replicates").final_ratio, ratios, rtol=1e-12)
    paths = read("trajectories").pivot(index="year", columns="replicate", values="pond_biomass")
    assert list(paths.index) == list(range(2001, 2006))
    np.testing.assert_allclose(paths, stocks[:, :4], rtol=1e-12)
    np.testing.assert_allclose(results.drawn("slow")["pond.growth"], growth[:4], rtol=1e-12)


def test_the_manifest_says_where_the_numbers_came_from():
    results = run(POND, ["rules.py:Capped"], seed=7, settings={"pond.capacity": 900}, out="out")
    manifest = json.loads(Path("out/manifest.json").read_text())
    assert (manifest["format_version"], manifest["seed"]) == (2, 7)
    assert manifest["versions"]["numpy"] == np.__version__
    files = {Path(file["file"]).name: file["sha256"] for file in manifest["candidates"][1]["files"]}
    for name in ("rules.py", "limits.py"):
        assert manifest["sources"][files[name]].strip() == Path(name).read_text().strip()
    parameters = results.parameters.set_index(["scenario", "parameter"])
    assert parameters.provenance["base", "pond.growth"] == "published"
    assert parameters.value["slow", "pond.growth"] == 0.2
    assert parameters.value["slow", "pond.capacity"] == 900
    assert results.history.pond_survey.to_dict() == {1999: 750, 2000: 800}
    assert results.series.unit["pond_tac"] == "tonnes"
    assert results.statistics.limit["final_ratio"] == 0.5
    assert results.scenarios.weight.to_dict() == {"base": 3, "slow": 1}


def test_a_parameter_from_a_table_of_draws_is_not_reported_as_its_default():
    draws = Draws("posterior", {"pond.capacity": np.array([600.0, 700.0])}, "a fit")
    results = run(replace(resolve_trial(POND), draws=(draws,)))
    row = results.parameters.query("parameter == 'pond.capacity'").iloc[0]
    assert (row.value, row.provenance, row.source) == (None, "drawn", "posterior: a fit")
    assert set(results.drawn()["pond.capacity"]) <= {600, 700}


def test_numbers_do_not_depend_on_shards_threads_or_the_other_candidates(monkeypatch):
    trial = resolve_trial(POND, replicates=12_000)
    stored = run(trial)
    monkeypatch.setattr(tasks, "LARGEST_SHARD", 1_777)
    monkeypatch.setattr(tasks, "CANDIDATES_PER_TASK", 2)
    with ThreadPool(3) as pool:
        assert_frame_equal(evaluate(trial, pool), stored.summary, check_exact=True)
    fewer = run(replace(trial, candidates=trial.candidates[1:]), replicates=2_000)
    expected = stored.read("replicates", "slow", "heavy").head(2_000)
    assert_frame_equal(fewer.read("replicates", "slow", "heavy"), expected, check_exact=True)


def test_tables_are_whole_when_a_shard_comes_in_many_parts(monkeypatch):
    monkeypatch.setattr(simulator, "_LARGEST_PART", 96)
    shares = {f"share-{n}": f"study.py:Share(share={n / 100})" for n in range(1, 21)}
    results = run(replace(resolve_trial(POND, shares, replicates=700), trajectories=250))
    for n in (1, 13, 20):
        catches, stocks, growth = by_hand(n / 100, 0.2, 700)
        rows = results.read("replicates", "slow", f"share-{n}")
        np.testing.assert_allclose(rows["catch_mean"], catches.mean(axis=0), rtol=1e-12)
        rows = results.read("trajectories", "slow", f"share-{n}")
        np.testing.assert_allclose(rows["pond_biomass"], stocks[:, :250].T.ravel(), rtol=1e-12)
    np.testing.assert_allclose(results.drawn("slow")["pond.growth"], growth[:250], rtol=1e-12)


def test_evaluate_takes_any_range_of_replicates_and_stores_nothing():
    summary = evaluate(resolve_trial(POND), replicates=range(30, 80))
    row = summary.query("scenario == 'base' and procedure == 'light'").iloc[0]
    assert row.value == pytest.approx(by_hand(0.1, 0.5, 80)[0][:, 30:].mean(), rel=1e-12)
    assert row.replicates == 50
    assert not Path("results").exists()


def test_local_processes_survive_the_death_of_one_and_write_the_same_files(numbers, monkeypatch):
    options = {"procedures": ["rules.py:Capped"], "replicates": 4_000}
    run(POND, out="calm", **options)
    Path("trap").touch()
    monkeypatch.setenv("POND_TRAP", str(Path("trap").resolve()))
    run(POND, out="rough", workers=2, **options)
    assert not Path("trap").exists()
    assert numbers("rough") == numbers("calm")


def test_a_script_needs_no_main_guard_and_a_local_run_imports_no_cluster():
    Path("script.py").write_text(
        "import sys, limits, mse, study\n"
        "print('started')\n"
        "class Mine(study.Procedure):\n"
        "    def initial(self, data, advice):\n"
        "        advice.pond_tac = limits.capped(0.2 * data.pond_survey[-1])\n"
        "mse.run(study.trial(), [Mine], workers=1, out='out')\n"
        "print('distributed' in sys.modules)\n"
    )
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert done.stdout.split() == ["started", "False"], done.stderr
    assert "plain Python" not in done.stderr
    expected = run(POND, {"Mine": "rules.py:Capped"}).summary
    assert_frame_equal(load("out").summary, expected, check_exact=True)
    assert_frame_equal(evaluate(load("out").trial()), expected, check_exact=True)


def test_the_stored_trial_is_the_one_that_ran_whatever_becomes_of_the_files(capsys):
    first = run(POND, ["rules.py:Capped"])
    Path("limits.py").write_text("def capped(tonnes):\n    return 1.0\n")
    edited = run(POND, ["rules.py:Capped"])
    Path("study.py").unlink()
    for results in (first, edited):
        assert_frame_equal(evaluate(results.trial()), results.summary, check_exact=True)
    assert not first.summary.equals(edited.summary)


def test_a_stored_trial_that_no_longer_matches_is_refused_but_its_tables_open():
    results = run(POND)
    light, heavy = (each["key"] for each in results.manifest["candidates"][1:])
    folder = results.folder / "definitions"
    (folder / f"{light}.pickle").write_bytes((folder / f"{heavy}.pickle").read_bytes())
    with pytest.raises(MseError, match="candidate light has changed"):
        results.trial()
    (folder / "trial.pickle").write_bytes(b"rubbish")
    with pytest.raises(MseError, match="cannot be replayed"):
        results.trial()
    assert len(load(results.folder).replicates) == 300


def test_a_later_harness_replays_a_run_only_if_it_gives_the_same_numbers(monkeypatch):
    results = run(POND)
    results.manifest["harness"] = "an earlier one"
    assert results.trial().name == "pond"
    fill = streams.fill_normal
    monkeypatch.setattr(streams, "fill_normal", lambda out, seed, *rest: fill(out, 99, *rest))
    with pytest.raises(MseError, match="other numbers"):
        results.trial()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"replicates": 10**12}, "past the limit of 100,000,000"),
        ({"workers": 0}, "workers must be a whole number"),
        ({"workers": 10**6}, "use a cluster"),
        ({"workers": 2, "scheduler": "tcp://127.0.0.1:1"}, "give only one"),
        ({"client": "tcp://127.0.0.1:1"}, "must be a dask.distributed.Client"),
        ({"out": "study.py"}, "is a file"),
        ({"out": "study.py/inside"}, "cannot write to"),
    ],
)
def test_an_impossible_run_is_refused_before_a_folder_is_made(options, message):
    with pytest.raises(MseError, match=message):
        run(POND, **options)
    assert not Path("results").exists()


def test_a_run_that_cannot_fit_on_the_disk_is_refused(monkeypatch):
    usage = shutil.disk_usage(".")._replace(free=10**6)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with pytest.raises(MseError, match="GB free"):
        run(POND, replicates=10**7)


def test_a_dry_run_stores_nothing_and_foresees_the_disk(command):
    size = ["--replicates", "20000"]
    status, out, _ = command("run", POND, *size, "--dry-run", "--format", "json")
    rows = {row["quantity"]: row for row in json.loads(out)}
    assert (status, rows["simulations"]["value"]) == (0, 2 * 3 * 20_000)
    assert "\nreplicates,20000,\n" in command("run", POND, *size, "--dry-run", "--format", "csv")[1]
    assert not Path("results").exists()
    status, out, errors = command("run", POND, *size)
    assert (status, "heavy" in out, str(Path("results/pond")) in errors) == (0, True, True)
    used = sum(path.stat().st_size for path in Path("results").rglob("*") if path.is_file())
    assert rows["estimated disk"]["unit"] == "MB"
    assert rows["estimated disk"]["value"] == pytest.approx(used / 1e6, rel=0.25)
