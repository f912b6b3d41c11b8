import io
import json
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mse.cli.main import main
from mse.engine.simulator import Simulator
from mse.inputs.resolving import resolve_trial
from operating_models.fish.fit.observations import overlaid, shipped
from operating_models.fish.fit.renewal import Renewal, Request
from operating_models.robben.fit.observations import thesis_observations
from operating_models.robben.west_coast import WestCoast

NEWER = {  # invented
    "Year": [2016, 2017, 2018],
    "Sardine survey (kt)": [300, None, 420],
    "Sardine catch (kt)": [70, 50, 40],
    "Sardine TAC (kt)": [None, None, 45],
    "Sardine recruits (billions)": [3, 7, None],
    "Anchovy survey (kt)": [1700, 1500, None],
    "Anchovy landings (kt)": [260, 220, 250],
}


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(capsys, line):
    with pytest.raises(SystemExit) as ended:
        main(line.split())
    return ended.value.code, *capsys.readouterr()


def table(text):
    Path("data.csv").write_text(text)
    return Path("data.csv")


def write_workbook():
    thesis = thesis_observations()
    juveniles = thesis.adults * thesis.juvenile_share / (1 - thesis.juvenile_share)
    counts = {
        "year": range(1988, 2019),
        "adults": [*thesis.adults, 1100, 1000, 950, None, 800, 760],
        "juveniles": [*juveniles, 250, 200, 220, None, 150, 170],
        "adults_cv": [*thesis.adults_cv, 0.06, 0.06, 0.06, None, 0.06, 0.06],
        "sardine_west (kt)": [None] * 25 + [250, 200, 100, 150, 110, 120],
    }
    with pd.ExcelWriter("book.xlsx") as book:
        pd.DataFrame(NEWER).to_excel(book, sheet_name="Fish", index=False)
        pd.DataFrame(counts).to_excel(book, sheet_name="Penguins", index=False)


@pytest.mark.parametrize("penguins", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_spreadsheet_goes_through_fit_and_run_to_a_table(capsys, penguins):
    write_workbook()
    line = "fit sardine --data book.xlsx#Fish --out fit --format json"
    code, out, _ = run(capsys, line + penguins * " --penguins book.xlsx#Penguins")
    assert code == 0
    estimates = pd.DataFrame(json.loads(out))
    assert estimates["converged"].all()
    assert set(estimates["model"]) == {"sardine", "anchovy", *penguins * ["robben"]}

    trial = resolve_trial("fit/trial.toml")
    assert (trial.start_year, trial.first_year, trial.last_year) == (2019, 2019, 2038)
    history = trial.history
    assert [history["sardine_survey"][year] for year in NEWER["Year"]] == [300e3, 300e3, 420e3]
    assert [history["sardine_survey_missed"][year] for year in NEWER["Year"]] == [0, 1, 0]
    assert [history["sardine_tac"][year] for year in (2012, 2017, 2018)] == [100_595, 50e3, 45e3]
    assert trial.scenarios[0].name == ("west-2013-2018" if penguins else "base")
    assert history.get("robben_moult_count", {}).get(2018) == (760 if penguins else None)

    paths = Simulator(trial).block(range(200)).run("interim-omp13")
    for species in "sardine", "anchovy":
        draws = pd.read_csv(f"fit/{species}/draws.csv")
        thresholds = pd.Series(paths.parameter(f"{species}.risk_threshold"))
        assert thresholds.round().isin(draws[f"{species}.risk_threshold"].round()).all()
        fitted = pd.read_csv(f"fit/{species}/years.csv", index_col="year")["biomass"][2018]
        assert pd.Series(paths.before(f"{species}_biomass")).median() == pytest.approx(fitted, 0.15)
    # Eq. 5.1 gives the minimum TAC at this survey, whatever the replicate.
    assert paths["sardine_tac"][0] == pytest.approx(90_000)

    code, _, errors = run(capsys, "run fit/trial.toml --replicates 50 --workers 1 --out run")
    assert code == 0, errors
    code, out, _ = run(capsys, "table run --format csv")
    assert code == 0
    assert "interim-omp13" in pd.read_csv(io.StringIO(out)).to_string()
    assert ("robben_ratio_10y_median" in out) == penguins


def test_an_unconverged_fit_leaves_no_draws_and_no_trial(capsys):
    code, out, errors = run(capsys, "fit anchovy --last-year 1999 --iterations 20 --out fit")
    assert code == 1
    assert "NOT CONVERGED" in out
    assert "No trial file was written" in errors
    assert not [*Path("fit").rglob("draws.csv"), *Path("fit").rglob("trial.toml")]


def test_one_stock_is_fitted_alone_if_the_trial_keeps_its_first_year():
    renewal = Renewal(Request("sardine", {}, last_year=2012))
    assert (renewal.extends, list(renewal.problems)) == ("omp13", ["sardine"])


def test_a_stock_without_new_data_is_carried_forward_and_the_user_is_told():
    renewal = Renewal(Request("sardine", {}, table("year,survey,catch\n2016,3e5,7e4\n")))
    assert (renewal.extends, renewal.start_year) == ("sardine-anchovy", 2017)
    usual = (120 + 307 + 78.8 + 240 + 238) / 5 * 1e3
    assert renewal.problems["anchovy"].data.catch[2016] == pytest.approx(usual)
    assert any(note.startswith("ASSUMED: anchovy catches of 196,760 t") for note in renewal.notes)


def test_breeding_success_is_held_if_no_juveniles_were_counted():
    counts = table("year,adults\n" + "".join(f"{year},5000\n" for year in range(2003, 2013)))
    alone = {"robben.shipped_counts": False}
    renewal = Renewal(Request("sardine", alone, penguins=counts, last_year=2012))
    assert renewal.problems["robben"].held_parameters()["robben.eta"] == 0.512


def test_a_short_gap_in_the_catches_is_bridged_and_said_to_be_assumed():
    data = table("year,survey,catch\n2014,4e5,9e4\n2015,4e5,\n2016,3e5,6e4\n2017,,\n2018,2e5,2e4\n")
    renewal = Renewal(Request("sardine", {}, data))
    catch = renewal.problems["sardine"].data.catch
    assert [catch[2015], catch[2017]] == pytest.approx([96_300, 40_000])  # 2015 is shipped
    assert any("ASSUMED: sardine catches of 40,000 t a year in 2017" in n for n in renewal.notes)


def test_data_that_begin_years_after_the_shipped_ones_end_are_joined_to_them():
    renewal = Renewal(Request("sardine", {}, table("year,survey,catch\n2021,3e5,36300\n")))
    catch = renewal.problems["sardine"].data.catch
    assert [catch[year] for year in range(2015, 2022)] == pytest.approx(
        range(96_300, 36_000, -10_000)
    )
    assert any(
        "ASSUMED: sardine catches of 66,300 t a year in 2016-2020" in n for n in renewal.notes
    )


def test_a_trial_runs_although_its_last_western_survey_is_unknown(monkeypatch):
    """The colony reads each November's survey only after it has been simulated."""

    def adults():
        return Simulator(resolve_trial("omp13")).block(range(2)).run("no-fishing")["robben_adults"]

    usual = adults()
    monkeypatch.setattr(WestCoast, "history", lambda self: {"survey": {2010: 3e5, 2011: 2e5}})
    assert (adults() == usual).all()


def test_a_may_survey_after_the_last_november_informs_the_first_year_class():
    data = table("year,survey,catch,recruits\n2016,3e5,7e4,\n2017,,,4e9\n")
    problem = Renewal(Request("sardine", {}, data)).problems["sardine"]
    assert (problem.years[-1], problem.next_may_survey) == (2016, 4e9)


@given(st.dictionaries(st.integers(1980, 2030), st.floats(1e4, 1e7), min_size=1))
def test_a_users_series_is_never_mixed_with_the_shipped_one_within_its_span(surveys):
    merged, record = overlaid("sardine", {"survey": surveys}), shipped("sardine").survey
    for year in range(1975, 2035):
        own = min(surveys) <= year <= max(surveys)
        assert merged.survey.get(year) == (surveys if own else record).get(year)
        assert not (own and year in merged.survey_cv)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("year,survey\n2019,3e5\n", "", "sardine_catch is unknown for 2016-2019"),
        ("year,survey,take\n2019,3e5,7e4\n", "", "Columns not read as fish data: take"),
        ("year,survey,catch\n2016,0,7e4\n", "", "row 2: sardine_survey is 0"),
        ("year,survey,catch\n2016,300,70\n", "", "looks a thousand times off"),
        ("year,survey,catch,cv\n2016,,7e4,0.3\n", "", "has no sardine_survey beside it"),
        ("year,anchovy_survey\n2015,2e6\n", "", "no surveys or catches of sardine"),
        ("year,survey\n2015,3e5\n", "--trial omp13", "fit it too with --penguins"),
        ("year,survey\n2015,3e5\n", "--trial two-colonies", "2007; end the fit with"),
        ("year,survey\n2015,3e5\n", "--last-year 1988", "the fit needs 8"),
        ("year,survey\n2015,3e5\n", "--set robben.eta=0.5", "robben is not fitted here"),
    ],
)
def test_mistakes_are_refused_before_any_folder_is_made(capsys, text, options, message):
    code, _, errors = run(capsys, f"fit sardine --data {table(text)} --out fit {options}")
    assert code != 0
    assert message in " ".join(errors.split())
    assert not Path("fit").exists()
