"""`mse fit robben` and `mse fit moult`, as a user runs them."""

import io
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mse
from mse.cli.main import main
from mse.results import charts
from operating_models.data import table
from operating_models.robben.fit.observations import read_observations

HELD = ["--set=beta=0.589", "--set=gamma=0.173", "--set=delta=0.041", "--set=sigma_tilde=0.05"]


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main(list(arguments))
        return ended.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def workbook(tmp_path):
    """A colony three times the size of the real one, under a title row, by season."""
    counts = pd.DataFrame(table("robben_moult_counts")).query("year >= 2002")
    sheet = {
        "Season": [f"{year:.0f}/{year + 1:.0f}" for year in counts["year"]],
        " Adults ": 3 * counts["adults"],
        "CV (%)": 100 * counts["adults_cv"],
        "JUVENILES": 3 * counts["juveniles"],
    }
    with pd.ExcelWriter(tmp_path / "my counts.xlsx") as writer:
        pd.DataFrame(sheet).to_excel(writer, index=False, startrow=2)
        writer.sheets["Sheet1"]["A1"] = "Moult totals"
    return "my counts.xlsx"


def test_a_spreadsheet_goes_through_fit_and_run_to_a_table(command, workbook, tmp_path):
    code, printed, _ = command(
        "fit", "robben", "--data", workbook, "--out=fit", "--format=csv", *HELD
    )
    estimates = pd.read_csv(io.StringIO(printed), index_col="parameter")
    assert code == 0
    assert estimates["r_hat"].max() < 1.01
    for plot in "fit", "residuals", "chains":
        assert (tmp_path / "fit" / f"{plot}.png").read_bytes().startswith(b"\x89PNG")

    assert command("run", "fit/trial.toml", "--replicates=100", "--out=run")[0] == 0
    code, printed, _ = command("table", "run", "--format=csv")
    assert code == 0
    assert "robben_ratio_10y_median" in printed
    # The run starts from this colony and not from the shipped one, which is a third of its size.
    paths = mse.load("run").trajectories
    first = paths[paths["year"] == 2013]["robben_moult_count"].median()
    assert first == pytest.approx(estimates.loc["moult_count_2012", "median"], rel=0.3)
    assert first > 4500


def test_an_unconverged_fit_fails_and_leaves_nothing_to_run(
    command, workbook, tmp_path, monkeypatch
):
    monkeypatch.setattr(charts, "save_chart", lambda *arguments: None)
    code, printed, said = command(
        "fit", "robben", "--data", workbook, "--out=fit", "--iterations=20", *HELD
    )
    assert code == 1
    assert "NOT CONVERGED" in printed
    assert "No draws were written" in said
    assert not {"draws.csv", "trial.toml"} & {path.name for path in (tmp_path / "fit").iterdir()}
    assert not pd.read_csv("fit/estimates.csv")["converged"].any()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--trial=two-colonies"], "does not have the 2013 Robben Island model"),
        (["--data=absent.csv"], "absent.csv"),
        (["--set=ete=0.5"], "did you mean eta"),
    ],
)
def test_mistakes_are_refused_before_any_work(command, tmp_path, arguments, words):
    code, _, said = command("fit", "robben", *arguments)
    assert code != 0
    assert words in said
    assert not list(tmp_path.iterdir())


def test_dated_counts_become_totals_that_the_colony_fit_reads(command, tmp_path):
    days = np.arange(5, 360, 14)
    shape = 0.8 * stats.norm.pdf(days, 160, 20) + 0.2 * stats.norm.pdf(days, 190, 50)
    random = np.random.default_rng(1)
    rows = [
        (datetime(year, 7, 1) + timedelta(int(day)), count)
        for year in range(2002, 2010)
        for day, count in zip(days, random.poisson(12.7 * 8000 * shape), strict=True)
    ]
    pd.DataFrame([*rows, (datetime(2010, 12, 1), 9)], columns=["Date", "Adults"]).to_excel(
        "visits.xlsx", index=False
    )
    code, _, said = command("fit", "moult", "visits.xlsx", "--out=totals")
    assert code == 1
    assert "No total for the adults in 2010/2011: too few counts" in said
    data = read_observations(tmp_path / "totals" / "totals.csv", 2012, shipped=False)
    assert data.years[0] == 2002
    assert data.adults[:8] == pytest.approx(8000, rel=0.04)
