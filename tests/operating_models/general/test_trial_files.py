"""What a trial file makes of the general stock, before anything is run."""

from dataclasses import replace
from pathlib import Path

import pytest

from mse import MseError
from mse.inputs import resolve_trial

EXAMPLE = Path(__file__).parents[3] / "examples/general_stock/trial.toml"


@pytest.fixture
def extend(tmp_path):
    def resolve(text, parent=EXAMPLE, name="trial.toml", **more):
        (tmp_path / name).write_text(f"extends = '{parent}'\n{text}")
        return resolve_trial(tmp_path / name, **more)

    return resolve


def test_the_example_gives_no_warning(capsys):
    resolve_trial(EXAMPLE)
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(("text", "settings"), [("set.stock.blim = 5e4", ()), ("", "stock.blim=1")])
def test_blim_brings_the_three_risks_though_an_earlier_file_left_them_out(extend, text, settings):
    few = extend('statistics = ["stock_catch_mean"]', name="few.toml")
    assert [each.name for each in few.statistics] == ["stock_catch_mean", "stock_fit_failures"]
    trial = extend(text, "few.toml", settings=[settings] if settings else None)
    shown = [each.name for each in trial.statistics if each.headline]
    assert shown == ["stock_catch_mean", "stock_risk1", "stock_risk2", "stock_risk3"]


def test_a_year_before_management_with_no_advice_or_catch_is_refused(extend, tmp_path):
    rows = "".join(f"{year},9000,\n" for year in range(2016, 2024))
    (tmp_path / "past.csv").write_text(f"year,stock_catch,stock_tac\n{rows}2025,,9000\n")
    with pytest.raises(MseError, match=r"neither a TAC nor an F for 2024\."):
        extend('set.stock.past_f = []\nhistory = "past.csv"')


@pytest.mark.parametrize(
    ("season", "decisions", "problem"),
    [
        (2, 'initial = "january"', "in july, but the calendar has no decision"),
        (1, 'initial = "july"', "in january, but the calendar has no decision"),
        (2, 'initial = "january", revised = "july"', "constant-catch.* decides nothing"),
    ],
)
def test_a_tac_that_would_always_revise_the_running_one_is_refused(
    extend, season, decisions, problem
):
    text = f"set.stock.season_starts = [1, 7]\ncalendar.decisions = {{ {decisions} }}\n"
    with pytest.raises(MseError, match=problem):
        extend(f"{text}set.stock.tac_season = {season}")
    extend(f"{text}set.stock.tac_season = {3 - season}\nset.stock.interim_f = 0.2")


def test_advice_in_december_is_questioned_and_needs_the_year_befores(extend, capsys):
    with pytest.raises(MseError, match="neither a TAC nor an F for 2025"):
        extend('calendar.decisions.initial = "december"')
    assert "a year after" in capsys.readouterr().err
    extend('calendar = { first_month = "december", decisions.initial = "december" }')
    assert capsys.readouterr().err == ""


def test_what_is_seldom_meant_is_questioned_once_for_all_scenarios(extend, capsys):
    trial = extend("set.stock.recruitment_residuals = [0.8, 1.2]")
    assert capsys.readouterr().err.count("If they are ratios") == 1
    known = replace(trial, history={"stock_catch": {2015: 9.0, 2016: 9.0}})
    assert "given F in 2016, so" in next(trial.models[0].validate_in(known))


def test_a_statistic_that_is_listed_but_will_not_be_printed_is_named(extend, capsys):
    extend('statistics = ["stock_msy", "stock_catch_mean"]')
    assert "leaves out stock_msy," in capsys.readouterr().err


def test_even_the_default_steepness_cannot_be_set_beside_a_curve(extend):
    curve = "set.stock = { unfished_recruitment = 0, curve_a = [1e8], curve_b = [1e4] }"
    with pytest.raises(MseError, match="steepness has no effect"):
        extend(f'{curve}\nscenarios = [{{ name = "a", set.stock.steepness = 0.7 }}]')


@pytest.mark.parametrize(
    "matrix",
    [
        "year,1,2+\n2021,9,9\n2022,1,4\n2023,2,5\n2024,3,6\n",
        '"X1" "X2"\n"2021" 9 9\n"2022" 1 4\n"2023" 2 5\n"2024" 3 6\n',
        '"",2021,2022,2023,2024\n"1",9,1,2,3\n"2",9,4,5,6\n',
    ],
)
def test_weights_may_come_only_as_a_matrix_of_years_and_ages(tmp_path, capsys, matrix):
    (tmp_path / "a.csv").write_text("age,natural_mortality,maturity,selectivity\n1,1,0,1\n2,1,1,1")
    (tmp_path / "w.txt").write_text(matrix)
    (tmp_path / "trial.toml").write_text(
        """
        first_year = 2025
        last_year = 2030
        [[models]]
        model = "age-structured"
        table = ["a.csv", { file = "w.txt", columns.weight = { column = "value", unit = "kg" } }]
        set = { unfished_recruitment = 1e6 }
        """
    )
    (stock,) = resolve_trial(tmp_path / "trial.toml").models
    assert stock.weight_by_year == (0.009, 0.009, 0.001, 0.004, 0.002, 0.005, 0.003, 0.006)
    assert (stock.table_year, *stock.weight) == pytest.approx((2021, 0.002, 0.005))
    assert "mean of 2022-2024" in capsys.readouterr().err
