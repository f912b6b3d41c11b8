"""`mse new`, `check`, `advise` and `explain`, as a user runs them."""

import io
from pathlib import Path

import pandas as pd
import pytest

import mse
from mse.cli.main import main

SURVEYS = """year,sardine_survey,anchovy_survey,sardine_tac,anchovy_tac
2010,508392,2080000,90000,573000
2011,1037060,754000,90000,390000
"""
IN_SEASON = """\
year,sardine_survey,anchovy_survey,sardine_tac,anchovy_tac,sardine_recruits,anchovy_recruits,\
anchovy_catch_before_survey,may_bycatch_ratio
2011,1037060,754000,90000,390000,,,,
2012,,,,,8e9,210e9,30000,0.1
"""
COUNTER = """
from mse import Procedure, memory

class Counter(Procedure):
    years = memory()

    def initial(self, data, advice):
        self.years += 1
        advice.sardine_tac = self.years
        advice.anchovy_tac = data.anchovy_survey[-1] / data.sardine_survey[-1]
"""


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        with pytest.raises(SystemExit) as ended:
            main(line.split())
        printed = capsys.readouterr()
        assert ended.value.code == status, printed.err
        return printed

    return run


def table(printed):
    return pd.read_csv(io.StringIO(printed.out))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("run") / "run"
    return mse.run("omp08", procedures=["omp08"], replicates=40, out=out).folder


def test_the_starter_passes_its_check_and_is_never_overwritten(command):
    command("new")
    assert "gave valid advice" in command("check my_rule.py:MyRule").err
    assert "already exists" in command("new", status=1).err


def test_check_finds_a_division_that_only_a_collapse_would_reach(command):
    Path("rule.py").write_text(COUNTER)
    printed = command("check rule.py:Counter --format csv", status=1)
    results = table(printed).set_index("case")["result"]
    assert (results["sardine_survey zero"], results["anchovy_survey zero"]) == ("FAILS", "ok")
    assert "division by zero" in printed.err
    assert "rule.py, line 10" in printed.err


def test_omp08_gives_the_real_tac_of_2012(command):
    Path("surveys.csv").write_text(SURVEYS)
    printed = command("advise omp08 --data surveys.csv --year 2012 --format csv")
    advice = table(printed).set_index(["step", "quantity"])["value"]
    assert round(advice["initial", "sardine_tac"]) == 100_595
    assert set(advice.index.get_level_values("step")) == {"initial"}
    assert "later steps must wait" in printed.err


def test_the_may_survey_opens_the_later_steps(command):
    Path("surveys.csv").write_text(IN_SEASON)
    advice = table(command("advise omp08 --data surveys.csv --year 2012 --format csv"))
    anchovy = advice[advice["quantity"] == "anchovy_tac"]
    assert list(anchovy["step"]) == ["initial", "revised", "final"]
    assert anchovy["value"].is_monotonic_increasing


def test_an_old_survey_is_never_used_for_a_missing_one(command):
    Path("surveys.csv").write_text(SURVEYS)
    printed = command("advise omp08 --data surveys.csv --year 2013", status=1)
    assert "has no sardine_survey for 2012" in printed.err


def test_all_that_a_table_lacks_is_named_at_once(command):
    Path("surveys.csv").write_text("year,sardine_survey\n2011,1037060\n")
    printed = command("advise omp08 --data surveys.csv --year 2012", status=1)
    lacking = "no anchovy_survey for 2011, no sardine_tac for 2011, no anchovy_tac for 2011"
    assert " ".join(printed.err.split()).endswith(lacking)


def test_memory_that_is_set_before_it_is_read_needs_no_notice(command):
    Path("surveys.csv").write_text(IN_SEASON)
    printed = command("advise omp08-penguin-20 --data surveys.csv --year 2012 --format csv")
    assert "final" in printed.out
    assert "memory" not in printed.err


def test_memory_is_rebuilt_from_the_year_given(command):
    Path("surveys.csv").write_text(SURVEYS)
    Path("rule.py").write_text(COUNTER)
    line = "advise rule.py:Counter --data surveys.csv --year 2012 --format csv"
    assert "started afresh" in command(line).err
    advice = table(command(f"{line} --since 2011")).set_index("quantity")["value"]
    assert advice["sardine_tac"] == 2


def test_real_data_give_what_the_simulation_advised(command, folder):
    rows = mse.load(folder).read("trajectories", procedure="omp08").query("replicate == 3")
    series = mse.load(folder).series
    rows[["year", *series.index[series["kind"] != "true"]]].to_csv("seen.csv", index=False)
    advice = table(command("advise omp08 --data seen.csv --year 2015 --format csv"))
    for quantity, value in advice[advice["step"] == "final"][["quantity", "value"]].to_numpy():
        assert value == pytest.approx(rows.set_index("year").loc[2015, quantity], rel=1e-6)


def test_an_observation_outside_the_simulated_range_is_flagged(command, folder):
    line = f"advise omp08 --data surveys.csv --year 2012 --run {folder}"
    Path("surveys.csv").write_text(SURVEYS)
    assert "REVIEW: anchovy_survey in 2010" not in command(line).out
    Path("surveys.csv").write_text(SURVEYS.replace("2080000", "40000000"))
    assert "REVIEW: anchovy_survey in 2010 was 40,000,000" in command(line).out


def test_a_replay_lists_truth_sight_advice_and_catch(command, folder):
    printed = command(f"explain {folder} --replicate 7 --year 2012 --format csv")
    last = table(printed).groupby(["kind", "series"])["value"].last()
    stored = mse.load(folder).read("trajectories", procedure="omp08").query("replicate == 7")
    stored = stored.set_index("year")
    assert last["seen", "sardine_survey"] == pytest.approx(stored.loc[2011, "sardine_survey"])
    for kind, name in (
        ("true", "sardine_biomass"),
        ("advised", "anchovy_tac"),
        ("observed", "anchovy_catch"),
    ):
        assert last[kind, name] == pytest.approx(stored.loc[2012, name])
    assert "matches the stored trajectory" in printed.err
    assert "give 0 to 39" in command(f"explain {folder} --replicate 40", status=1).err


def test_a_run_that_shares_no_year_with_the_table_gives_no_reassurance(command, folder):
    Path("surveys.csv").write_text(SURVEYS.replace("2010", "2000").replace("2011", "2001"))
    printed = command(f"advise omp08 --data surveys.csv --year 2002 --run {folder}").out
    assert "Nothing was compared" in printed
    assert "none fell" not in " ".join(printed.split())
