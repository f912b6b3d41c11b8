"""Inputs that once gave a plausible wrong number, through the commands that read them."""

import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import mse
from mse import MseError
from mse.cli.main import main
from mse.engine.draws import chosen_rows
from mse.engine.plan import Plan
from mse.inputs import resolve_trial
from mse.inputs.resolving import find_trial
from mse.inputs.user_code import UserCode
from operating_models.colonies.fit import observations as colonies
from operating_models.colonies.variants import TWO_COLONY_VARIANTS, choose
from operating_models.data import by_year
from operating_models.fish.fit.observations import read_series
from operating_models.robben.fit.observations import read_observations
from trials.closures.user_records import read_records

AT_AGE = """
    age,natural_mortality,weight (kg),maturity,selectivity
    1,0.5,0.1,0,0.1
    2,0.4,0.4,0.5,0.6
    3,0.3,0.8,1,1
    4+,0.3,1.4,1,1
"""


@pytest.fixture
def stock(write):
    """Write the trial of a general stock, and give its file's name."""

    def stock(keys="", table='"at_age.csv"', at_age=AT_AGE, values="", rule="constant-f(f=0.2)"):
        write("at_age.csv", at_age)
        text = (
            f'first_year = 2026\nlast_year = 2029\nreplicates = 8\ncandidates = ["{rule}"]\n'
            f'{keys}\n[[models]]\nmodel = "age-structured"\ntable = {table}\n'
            f"set = {{ unfished_recruitment = 100e6, steepness = 0.8, initial_f = 0.2{values} }}"
        )
        return write("trial.toml", text.encode())

    return stock


def command(line):
    with pytest.raises(SystemExit) as ended:
        main(line)
    return ended.value.code


def test_a_table_at_age_keeps_its_units_and_ignores_other_columns(stock, capsys):
    table = '{ file = "at_age.csv", columns = { weight = "Mass (kg)", natural_mortality = "M" } }'
    text = "age,M (per month),Mass (kg),maturity,selectivity,n_fish\n"
    text += "1,0.05,0.1,0,1,4\n2,0.025,0.4,1,1,5"
    (model,) = resolve_trial(stock(table=table, at_age=text)).models
    assert (model.weight, model.natural_mortality) == ((0.0001, 0.0004), (0.6, 0.3))
    assert capsys.readouterr().err == ""


def test_a_fish_of_over_a_tonne_is_questioned_unless_its_unit_is_stated(stock, capsys):
    resolve_trial(stock(at_age=AT_AGE.replace(" (kg)", "")))
    assert "one animal weighs up to 1,400 kg" in capsys.readouterr().err
    table = '{ file = "at_age.csv", columns.weight = "weight (mean)" }'
    resolve_trial(stock(table=table, at_age=AT_AGE.replace("(kg)", "(mean)")))
    assert "one animal weighs up to 1,400 kg" in capsys.readouterr().err
    resolve_trial(stock(at_age=AT_AGE.replace("(kg)", "(t)")))
    assert capsys.readouterr().err == ""


def test_a_bare_amount_far_from_the_models_own_is_questioned(write, capsys):
    write("d.csv", "sardine.risk_threshold\n550\n")
    resolve_trial(write("a.toml", 'extends = "omp08"\ndraws = "d.csv"'))
    assert "risk_threshold is read as 550 tonnes" in capsys.readouterr().err
    resolve_trial("omp08", settings={"sardine.hinge": 900})
    assert "sardine.hinge is read as 900 tonnes" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ({"failure_years": 3}, "failure_start = 2010 with sardine.failure_years = 3 does nothing"),
        ({"failure_years": 5}, "counts only in 2013-2014"),
        ({"failure_start": 2031, "failure_years": 5}, "counts only in 2031-2032"),
        ({"failure_share": 0}, "failure_share does nothing while sardine.failure_years = 0"),
        ({"boom_start": 2040, "boom_years": 2}, "lies outside the years simulated, 2013-2032"),
        ({"missed_november": 2050}, "missed_november = 2050 does nothing"),
        ({"missed_may": 2009}, "missed_may = 2009 does nothing"),
        ({"drift_start": 2050}, "drift_start = 2050 does nothing"),
        ({"failure_start": 2015, "failure_years": 3, "missed_may": 2032, "drift_start": 2000}, ""),
    ],
)
def test_an_event_outside_the_projection_is_mentioned(capsys, values, said):
    resolve_trial("sardine-anchovy", settings={f"sardine.{k}": v for k, v in values.items()})
    printed = capsys.readouterr().err
    assert said in printed
    assert bool(said) == bool(printed)


def test_a_percentage_with_no_unit_is_questioned(stock, capsys):
    resolve_trial(stock(at_age=AT_AGE.replace("0.5,0.6", "0.5,60")))
    assert "stock.selectivity reaches 60 (proportion)" in capsys.readouterr().err
    resolve_trial("omp08", settings=["sardine.adult_mortality=80"])
    assert "sardine.adult_mortality reaches 80 (per year)" in capsys.readouterr().err


class Later(mse.Procedure):
    opens: int = mse.assumed(2040, "year")

    def initial(self, data, advice):
        advice.stock_tac = 1000.0 * (data.year >= self.opens)


def test_a_procedures_event_after_the_projection_is_mentioned(stock, capsys):
    resolve_trial(stock(), [Later(opens=2029)])
    assert not capsys.readouterr().err
    resolve_trial(stock(), [Later()])
    assert "opens = 2040 lies after 2029" in capsys.readouterr().err


def test_draws_that_are_replaced_are_mentioned(write, capsys):
    write("m.csv", "sardine.adult_mortality\n0.7\n0.8\n")
    write("a.toml", b'extends = "omp08"\ndraws = "m.csv"')
    resolve_trial("a.toml", settings=["sardine.adult_mortality=0.5"])
    assert "replaces its draws from m.csv" in capsys.readouterr().err
    scenarios = 'scenarios = [{ name = "a", draws = "m.csv" }, { name = "b", weight = 1 }]'
    factors = 'factors."sardine.adult_mortality" = [0.7, 0.9]'
    write("a.toml", f'extends = "omp08"\n{scenarios}\n{factors}'.encode())
    resolve_trial("a.toml")
    assert "the draws of sardine.adult_mortality in scenario a," in capsys.readouterr().err


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("2011,12e4\n2012,13e4", "ends in 2012, and the simulation starts in 2026"),
        ("24,12e4\n25,13e4", "ends in 25,"),
        ("2023,12e4\n2024,0\n2025,13e4", "is 0 in 2024"),
        ("2020,12e4\n2023,13e4", ""),
    ],
)
def test_a_history_that_stops_early_or_has_zeros_is_questioned(stock, write, capsys, rows, said):
    write("h.csv", f"year,stock_survey\n{rows}\n")
    find_trial(stock('history = "h.csv"'), UserCode())
    err = capsys.readouterr().err
    assert said in err
    assert bool(err) == bool(said)


def test_years_before_the_models_own_record_are_not_set_against_the_simulation(write, capsys):
    write("h.csv", "year,sardine_survey\n1975,2e4\n1980,3e4\n")
    write("a.toml", b'extends = "sardine-anchovy"\nhistory = "h.csv"')
    assert resolve_trial("a.toml").history["sardine_survey"][1980] == 3e4
    assert "Warning" not in capsys.readouterr().err


def test_a_history_unlike_the_trials_own_record_is_questioned(write, capsys):
    own = by_year("robben_moult_counts", "adults")
    rows = "".join(f"{year},{0.4 * own[year]}\n" for year in range(2008, 2012))
    write("h.csv", f"year,robben_moult_count\n{rows}")
    write("a.toml", b'extends = "omp13"\nhistory = "h.csv"')
    find_trial("a.toml", UserCode())
    assert "is 0.4 times the trial's own in 2008-2011" in capsys.readouterr().err


def test_an_event_added_to_a_list_before_the_projection_is_mentioned(capsys):
    resolve_trial("four-colonies", settings={"robben.spill_years": [1994, 2005]})
    assert "spill_years = 2005 does nothing" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["omp08-robustness", "omp13", "four-colonies", "pressures"])
def test_the_built_in_trials_raise_no_doubt(name, capsys):
    resolve_trial(name)
    assert "Warning" not in capsys.readouterr().err


def test_a_files_value_that_erases_a_scenario_is_mentioned(write, capsys):
    text = 'extends = "omp13"\nset.west.first_sample_year = 1990\n'
    resolve_trial(write("a.toml", text))
    assert "gives west.first_sample_year to every scenario" in capsys.readouterr().err
    other = '{ name = "new", set.west.first_sample_year = 1985 }'
    resolve_trial(write("a.toml", f'{text}scenarios = ["west-1984-1998", {other}]'))
    assert "no longer sets west-1984-1998 apart" in capsys.readouterr().err
    resolve_trial(write("a.toml", 'extends = "omp13"\nset.sardine.adult_mortality = 0.7'))
    assert capsys.readouterr().err == ""


def drawn(stock, write, text, more="", columns='"stock.steepness" = "h"'):
    write("chain_1.csv", text)
    keys = f'draws = {{ file = "chain_*.csv", columns = {{ {columns} }}{more} }}'
    return [list(each) for each in resolve_trial(stock(keys)).draws[0].columns.values()]


WARM, DRAWS = "lp__,h,H\n-90,0.5,1\n-60,nan,1\n", "-7,0.8,1\n-7.2,0.82,inf\n"
ADAPTED = f"# save_warmup = 1\n{WARM}# Adaptation terminated\n# 0.5, 0.3\n{DRAWS}#  Elapsed Time\n"


@pytest.mark.parametrize(
    ("text", "more", "values"),
    [
        (ADAPTED, "", [0.8, 0.82]),
        (ADAPTED, ", skip = 2", [0.8, 0.82]),
        (ADAPTED, ", skip = 3", [0.82]),
        (ADAPTED * 2, "", [0.8, 0.82] * 2),
        (f"# num_warmup = 9\nlp__,h,H\n# Adaptation terminated\n{DRAWS}" * 2, "", [0.8, 0.82] * 2),
        (f"#  num_warmup = 3\n#  save_warmup = true\n#  thin = 2\n{WARM}{DRAWS}", "", [0.8, 0.82]),
        (f"# warmup=2\n# save_warmup=1\n{WARM}{DRAWS}", "", [0.8, 0.82]),
        (f"# num_warmup = 2\n# save_warmup = false\nlp__,h,H\n{DRAWS}", "", [0.8, 0.82]),
        ("# num_warmup = 1\n# save_warmup = 1\nh\n0.5\n0.8\n", "", [0.8]),
        ("chain,warmup,h\n1,TRUE,0.5\n1,FALSE,0.8\n2,TRUE,0.4\n2,FALSE,0.9\n", "", [0.8, 0.9]),
        (f"# method = variational\nlp__,h,H\n0,0.81,1\n{DRAWS}", "", [0.8, 0.82]),
    ],
)
def test_stan_files_are_read_without_their_warm_up(stock, write, text, more, values):
    assert drawn(stock, write, text, more) == [values]


def test_stan_chains_are_joined_and_one_of_warm_up_alone_is_refused(stock, write):
    write("chain_2.csv", ADAPTED.replace("0.82", "0.9"))
    assert drawn(stock, write, ADAPTED) == [[0.8, 0.82, 0.8, 0.9]]
    with pytest.raises(MseError, match="only warm-up"):
        drawn(stock, write, f"# num_warmup = 1000\n# save_warmup = 1\n{WARM}")


def test_stan_rows_that_may_not_be_draws_are_questioned(stock, write, capsys):
    drawn(stock, write, "lp__,stepsize__,h\n-90,1,0.5\n-50,0.2,0.6\n-7,0.4,0.8\n-7,0.4,0.9\n")
    assert "changes at every row in 2 rows" in capsys.readouterr().err
    drawn(stock, write, "# method = optimize\nlp__,h\n-9,0.5\n-1,0.8\n")
    assert "are not draws" in capsys.readouterr().err
    with pytest.raises(MseError, match="row 3: 2 values under 3 names"):
        drawn(stock, write, "lp__,h,k\n-9,0.85,1\n-1,0.8")


def test_one_item_of_a_stan_vector_can_be_mapped(stock, write):
    text = "lp__,theta.1,theta.2\n-7,0.7,0.02\n-8,0.8,0.03\n"
    assert drawn(stock, write, text, columns='"stock.steepness" = "theta.1"') == [[0.7, 0.8]]
    text = text.replace("theta.", "theta.1.")
    assert drawn(stock, write, text, columns='"stock.steepness" = "theta[1,1]"') == [[0.7, 0.8]]


def test_draws_in_a_long_table_are_paired_by_their_number(stock, write):
    text = ".draw,.variable,.value\n1,h,0.7\n2,h,0.8\n2,f,0.2\n1,f,0.1\n"
    found = drawn(stock, write, text, columns='"stock.steepness" = "h", "stock.initial_f" = "f"')
    assert sorted(found) == [[0.1, 0.2], [0.7, 0.8]]


def test_stock_synthesis_posteriors_are_read_by_their_leading_names(stock, write, capsys):
    header = "Iter Objective_function  SR_LN(R0) SSB_Virgin SSB_Initial\n"
    text = f"{header}1 120.5 11.4 \n2 121.1 11.6 \n"
    columns = (
        '"stock.unfished_recruitment" = {column = "SR_LN(R0)", transform = "exp", scale = 1e3}'
    )
    (found,) = drawn(stock, write, text, columns=columns)
    assert found == pytest.approx([1000 * math.exp(11.4), 1000 * math.exp(11.6)])
    assert "Warning" not in capsys.readouterr().err
    drawn(
        stock,
        write,
        text.replace("  ", " ").replace(" ", "\t"),
        columns=columns.replace(", scale = 1e3", ""),
    )
    assert "Stock Synthesis counts in thousands" in capsys.readouterr().err
    with pytest.raises(MseError, match=r"no column SSB_Virgin.*derived_posteriors\.sso"):
        drawn(stock, write, text, columns='"stock.steepness" = "SSB_Virgin"')
    with pytest.raises(MseError, match="row 4: a run with other parameters"):
        drawn(stock, write, text + text.replace("SR_LN(R0)", "NatM"), columns=columns)
    with pytest.raises(MseError, match=r"row 4: 2 values.*cut short"):
        drawn(stock, write, text + "3 119.0", columns=columns)


def test_the_two_posterior_files_of_one_synthesis_run_stay_paired(stock, write):
    write("posteriors.sso", "Iter Objective_function h\n1 120.5 0.7\n2 121.1 0.8\n")
    write("derived.sso", "Iter Objective_function F_1\n1 120.5 0.1\n2 121.1 0.2\n")
    first = '{ file = "posteriors.sso", columns."stock.steepness" = "h" }'
    second = '{ file = "derived.sso", columns."stock.initial_f" = "F_1" }'
    one, other = resolve_trial(stock(f"draws = [{first}, {second}]")).draws
    assert one.name == other.name


def test_a_mapped_header_of_draws_keeps_its_unit(write):
    write("d.csv", "draw,Threshold (kt)\n1,550\n2,560\n")
    draws = '{ file = "d.csv", columns."sardine.risk_threshold" = "Threshold (kt)" }'
    trial = resolve_trial(write("a.toml", f'extends = "omp08"\ndraws = {draws}'))
    assert list(trial.draws[-1].columns["sardine.risk_threshold"]) == [550_000, 560_000]


def test_a_replicate_takes_one_row_of_a_file_in_every_scenario(write):
    write("d.csv", "a,b\n" + "".join(f"0.{n},0.{n}\n" for n in range(1, 10)))
    write("e.csv", "a\n" + "".join(f"0.{n}1\n" for n in range(1, 10)))
    first = '{ file = "d.csv", columns."sardine.adult_mortality" = "a" }'
    second = '{ file = "d.csv", columns."anchovy.adult_mortality" = "b" }'
    other = first.replace("d.csv", "e.csv")
    write(
        "a.toml", f'extends = "sardine-anchovy"\nscenarios = [{{ name = "one", draws = {first} }}]'
    )
    listed = f'["one", {{ name = "two", draws = [{second}, {other}] }}]'
    trial = resolve_trial(write("b.toml", f'extends = "a.toml"\nscenarios = {listed}'))
    one, two, unrelated = (
        chosen_rows(table.name, 9, trial.seed, np.arange(40)).tolist()
        for scenario in trial.scenarios
        for table in trial.draws_in(scenario)
    )
    as_released = chosen_rows("draws of sardine.adult_mortality", 9, trial.seed, np.arange(40))
    assert one == two == as_released.tolist() != unrelated


def test_an_index_on_another_scale_is_refused_and_one_a_little_off_is_questioned(
    stock, write, capsys
):
    trial = stock('history = "h.csv"')
    write("h.csv", "year,stock_survey\n2023,1.1\n2024,0.9\n2025,1.0\n")
    with pytest.raises(MseError, match=r"ends at 1 in 2025.*about 131,136.*estimate_catchability"):
        resolve_trial(trial)
    write("h.csv", "year,stock_survey\n2025,50000\n")
    resolve_trial(trial)
    assert "Warning: the real stock_survey ends at 50,000" in capsys.readouterr().err
    write("h.csv", "year,stock_survey,stock_tac\n2025,130000,30\n")
    resolve_trial(trial)
    assert capsys.readouterr().err.startswith("Warning: stock_tac is about 30 t")
    write("h.csv", "year,stock_survey,stock_catch\n2025,,30\n")
    resolve_trial(stock('start_year = 2025\nhistory = "h.csv"'))
    printed = capsys.readouterr().err
    assert "has no value of stock_survey" in printed
    assert "stock_catch is about 30 t" in printed


def test_an_index_whose_catchability_is_estimated_may_be_in_any_unit(stock, write):
    write("h.csv", "year,stock_survey (kg/tow)\n2025,1.25\n")
    trial = stock('history = { file = "h.csv", estimate_catchability = "stock_survey" }')
    assert resolve_trial(trial).history["stock_survey"] == {2025: 1.25}


@pytest.mark.slow
def test_an_estimated_catchability_gives_the_advice_of_the_models_own_scale(stock, write):
    write("h.csv", "year,stock_survey\n2023,1.1\n2024,0.9\n2025,1.0\n")
    rule = "index-rule(tac=15000)"
    own = mse.run(stock(rule=rule), out="own").trajectories
    keys = 'history = { file = "h.csv", estimate_catchability = "stock_survey" }'
    real = mse.run(stock(keys, rule=rule), out="real").trajectories
    np.testing.assert_allclose(real["stock_catch"], own["stock_catch"], rtol=1e-6)
    np.testing.assert_allclose(real["stock_survey"] * 131_136, own["stock_survey"], rtol=1e-5)


@pytest.mark.parametrize("series", ["stock_tac", "stock_catch"])
def test_known_catches_get_no_implementation_error(stock, write, series):
    write("h.csv", f"year,{series}\n2024,12000\n2025,30000\n")
    keys = 'start_year = 2024\nhistory = "h.csv"'
    stepper = mse.Stepper(stock(keys, values=", implementation_sd = 0.3"), "constant-f(f=0.2)")
    while stepper.year <= 2026:
        stepper.advance()
    np.testing.assert_allclose(stepper.paths().before("stock_catch"), 30_000)
    np.testing.assert_allclose(stepper.paths()["stock_spawning_biomass"][0], 102_829, atol=0.5)


def test_a_biennial_survey_is_given_as_it_is_and_the_files_are_listed(stock, write, capsys):
    write("h.csv", "year,stock_survey (kt)\n2020,120\n2022,135\n2024,130\n")
    trial = stock('history = "h.csv"', rule="index-rule(tac=15000)")
    results = mse.run(trial, out="run")
    fished = results.trajectories.query("replicate == 0 and procedure != 'no-fishing'")
    # With no survey in 2025, that of 2024 is both the reference and the latest.
    assert fished["stock_tac"].tolist()[:2] == pytest.approx([15000, 15000 * 131_136 / 130e3], 1e-5)
    stored = json.loads(Path("run/manifest.json").read_text())["trial"]["readings"]
    assert [each["file"] for each in stored] == ["at_age.csv", "h.csv"]
    assert command(["run", trial, "--dry-run"]) == 0
    line = "kt to tonnes (x 1000); 2020, 2022, 2024; 120,000 to 135,000"
    assert line in capsys.readouterr().out


SEASONS = """
    season,sardine_survey,anchovy_survey,sardine_tac,anchovy_tac,robben_moult_count
    2010/11,500000,2000000,90000,400000,4100
    2011/12,1300000,1500000,90000,400000,2400
"""


def test_a_season_is_one_year_to_advice_a_history_and_the_fits(write):
    write("a.csv", SEASONS)
    answer = mse.advise("triggered-closure", "a.csv", 2012, trial="closures")
    advice = answer.table.set_index("quantity")["value"]
    assert (advice["robben_closed"], advice["sardine_tac"]) == (1, pytest.approx(126_100))
    write("a.toml", 'extends = "omp13"\nhistory = "a.csv"')
    history = find_trial("a.toml", UserCode()).history
    robben = read_observations(Path("a.csv"), 2011)
    assert history["robben_moult_count"][2011] == robben.adults[robben.years.index(2011)] == 2400
    fish = read_series(Path("a.csv"), "sardine")[0]["sardine"]
    assert fish["survey"] == history["sardine_survey"] == {2010: 500_000, 2011: 1_300_000}
    assert list(fish["tac"]) == list(history["anchovy_tac"]) == [2011, 2012]


def test_a_rule_is_told_when_it_sees_the_models_estimate_of_a_count(write):
    def cautions(trial, rule):
        resolved = resolve_trial(trial, [rule])
        return " ".join(Plan(resolved, resolved.scenarios[0]).cautions())

    class Counting(mse.Procedure):
        def initial(self, data, advice):
            advice.sardine_tac = advice.anchovy_tac = data.robben_moult_count[-1]

    assert "sees the model's estimate for 2012" in cautions("omp13", Counting)
    assert "estimate" not in cautions("omp13", "omp08")
    assert "estimate" not in cautions("omp08", Counting)


def test_pairs_are_not_taken_for_birds(write):
    write("a.csv", SEASONS.replace("count", "count (pairs)"))
    with pytest.raises(MseError, match="'pairs' cannot be converted to birds"):
        mse.advise("triggered-closure", "a.csv", 2012, trial="closures")
    with pytest.raises(MseError, match="'nests' cannot be converted to birds"):
        read_observations(Path(write("a.csv", "year,adults (nests)\n2011,1900")), 2011)


class MeanOfAll(mse.Procedure):
    def initial(self, data, advice):
        advice.anchovy_tac = 0.0
        advice.sardine_tac = max(0.0, 0.1 * data.sardine_survey.mean())


class MeanOfKnown(mse.Procedure):
    def initial(self, data, advice):
        advice.anchovy_tac = 0.0
        advice.sardine_tac = 0.1 * np.nanmean(data.sardine_survey)


def test_advice_keeps_the_years_before_a_gap_and_never_rests_on_one(write):
    write("a.csv", "year,sardine_survey (kt)\n2007,300\n2009,500\n2011,1000\n")
    for year in (2012, 2013):
        advice = mse.advise(MeanOfKnown, "a.csv", year).table.set_index("quantity")["value"]
        assert advice["sardine_tac"] == pytest.approx(60_000)
    with pytest.raises(MseError, match="has no sardine_survey for 2013"):
        mse.advise(MeanOfKnown, "a.csv", 2014)
    with pytest.raises(MseError, match="depends on sardine_survey in some of 2008, 2010"):
        mse.advise(MeanOfAll, "a.csv", 2012)


def test_a_colony_fit_refuses_a_table_of_which_it_reads_nothing(write):
    write("a.csv", "Year,Robben Island\n2001,5000\n")
    with pytest.raises(MseError, match="no counts or prey that this fit reads"):
        in_colonies_fit("a.csv")


def test_rows_for_each_chick_are_averaged(write):
    chicks = "2008,Dassen,C,1,0.4\n2008,Dassen,C,2,-0.1\n2008,Robben,O,3,0.3\n2008,Robben,O,4,0.2\n"
    write("a.csv", f"year,island,closure,ChickID,condition\n{chicks}")
    (records,) = read_records(Path("a.csv"))
    assert records.rows["value"].tolist() == pytest.approx([0.15, 0.25])
    write("a.csv", f"year,island,closure,chick_id,condition\n{chicks.replace('C,2', 'O,2')}")
    with pytest.raises(MseError, match="row 3, column closure: O differs from C in row 2"):
        read_records(Path("a.csv"))


class Echo(mse.Procedure):
    def initial(self, data, advice):
        advice.anchovy_tac = data.sardine_survey[-3]
        advice.sardine_tab = data.sardine_survey[-2]
        advice.sardine_tac = data.sardine_survey[-1]


def in_toml(table, keys):
    text = ", ".join(f"columns.{json.dumps(k)} = {json.dumps(v)}" for k, v in keys.items())
    return f'{{ file = "{table}"{", " * bool(text)}{text} }}'


def in_history(table):
    Path("a.toml").write_text(f'extends = "sardine-anchovy"\nhistory = {table}')
    return find_trial("a.toml", UserCode()).history["sardine_survey"].values()


def in_advice(table):
    advice = mse.advise(Echo, table, 2004, trial="sardine-anchovy").table
    return advice.sort_values("quantity")["value"]


def in_draws(table):
    Path("a.toml").write_text(f'extends = "sardine-anchovy"\ndraws = {table}')
    return sorted(resolve_trial("a.toml").draws[0].columns["sardine.hinge"])


def in_table_at_age(table):
    model = f'{{ name = "anchovy", table = {table} }}'
    Path("a.toml").write_text(f'extends = "sardine-anchovy"\nmodels = [{model}]')
    return find_trial("a.toml", UserCode()).models[-1].weight


def in_fish_fit(table):
    return read_series(Path(table), "sardine")[0]["sardine"]["survey"].values()


def in_robben_fit(table):
    found = read_observations(Path(table), 2011)
    return [found.adults[found.years.index(year)] for year in (2001, 2002, 2003)]


def in_colonies_fit(table):
    area = choose(TWO_COLONY_VARIANTS, "refitted").area
    return colonies.read_observations(Path(table), ["robben"], area).counts["robben_pairs"].values()


MASSES = {"": 1, "t": 1, "kt": 1e3, "'000 tonnes": 1e3, "kg": 1e-3}
COUNTS = {"": 1, "thousands": 1e3, "n": 1}
SURVEYS, BIRDS = [250_000, 510_500, 1_001_000], [13_000, 14_250, 15_000]
READERS = {
    in_history: ("year", "sardine_survey", MASSES, SURVEYS),
    in_advice: ("year", "sardine_survey", MASSES, SURVEYS),
    in_draws: ("draw", "sardine.hinge", MASSES, SURVEYS),
    in_table_at_age: ("age", "weight", {"t": 1, "kg": 1e-3, "g": 1e-6}, [1e-5, 2e-5, 3e-5, 4e-5]),
    in_fish_fit: ("year", "sardine_survey", MASSES, SURVEYS),
    in_robben_fit: ("year", "adults", COUNTS, BIRDS),
    in_colonies_fit: ("year", "robben_pairs", COUNTS | {"nests": 1}, BIRDS),
}


@pytest.mark.parametrize("reader", READERS, ids=lambda reader: reader.__name__)
@settings(max_examples=20, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.data())
def test_any_spelling_map_unit_shape_and_order_give_the_same_values(write, reader, data):
    def one_of(*options):
        return data.draw(st.sampled_from(options))

    key, name, units, values = READERS[reader]
    unit, mapped = one_of(*units), one_of("no", "whole header", "name alone")
    spelt = one_of(name, name.upper(), name.replace("_", " ").title(), name.replace("_", "."))
    spelt = spelt if mapped == "no" else "My Data"
    header = (
        one_of(
            "{} ({})",
            "{} [{}]",
            "{}_{}",
            "{} in {}",
            *["{1} of {0}"] * (mapped == "whole header" and unit not in ("g", "n")),
        ).format(spelt, unit)
        if unit
        else spelt
    )
    first = 2001 if key == "year" else 1
    rows = [(first + n, f"{value / units[unit]:.10g}") for n, value in enumerate(values)]
    frame = pd.DataFrame(data.draw(st.permutations(rows)), columns=[key.title(), header])
    shape = one_of("wide", "long", *["across"] * (key != "draw"))
    if shape == "long":
        frame = frame.melt(key.title())
    if shape == "across":
        frame.T.to_csv("a.csv", header=False)
    else:
        frame.assign(comment="checked").to_csv("a.csv", index=False)
    keys = {} if mapped == "no" else {name: header if mapped == "whole header" else spelt}
    assert list(reader(in_toml("a.csv", keys))) == pytest.approx(values, rel=1e-12)


@settings(max_examples=15, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.permutations(range(6)), st.sampled_from(["catch (t)", "Catch (kt)", "total_catch_kg"]))
def test_the_closure_analysis_reads_any_unit_and_order_alike(write, order, header):
    size = {"c": 1, "C": 1e3, "t": 1e-3}[header[0]]
    rows = [f"{2001 + n // 2},{'ab'[n % 2]},{100 * (n + 1) / size},{n + 1}\n" for n in order]
    write("a.csv", f"Yr,Site,{header},Mass\n{''.join(rows)}")
    (records,) = read_records(Path(in_toml("a.csv", {"fledging": "Mass"})))
    assert records.rows["value"].tolist() == [1, 3, 5, 2, 4, 6]
    assert records.rows["total"].tolist() == [100, 300, 500, 200, 400, 600]
