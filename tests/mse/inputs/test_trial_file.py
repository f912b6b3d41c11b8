import math
import shutil
import struct
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from mse import MseError
from mse.engine.simulator import Simulator
from mse.inputs.resolving import resolve_trial
from mse.running.evaluation import evaluate

FORMAT_1 = Path(__file__).parent / "format_1"

POND = """
    first_year = 2010
    last_year = 2012
    models = ["pond.py:Pond"]
    candidates = ["constant-catch(stock=pond, tac=0)"]
"""


@pytest.fixture
def read(write):
    """The trial in a file that extends a small one, which is in another folder."""
    write("base/pond.toml", POND)
    shutil.copy(FORMAT_1 / "pond.py", "base")

    def read(text, extends="base/pond.toml", **options):
        return resolve_trial(write("a.toml", f'extends = "{extends}"\n{text}'.encode()), **options)

    return read


def value(trial, path, scenario=None):
    name, _, parameter = path.partition(".")
    models = trial.models_in(trial.scenario(scenario))
    return next(model for model in models if model.name == name).parameters()[parameter].value


def test_a_file_of_format_1_still_gives_the_numbers_worked_by_hand():
    trial = resolve_trial(FORMAT_1 / "trial.toml")
    assert [each.label for each in trial.candidates] == ["0.1 t", "0.2 t", "0.3 t"]
    assert [(each.name, each.weight, each.role) for each in trial.scenarios][1:3] == [
        ("usual, gauge.bias=2", 3, "reference"),
        ("drought, gauge.bias=1", 1, "robustness"),
    ]
    assert (trial.seed, trial.trajectories, trial.cluster["jobs"]) == (7, 4, 2)
    summary = evaluate(replace(trial, cluster={}))
    found = summary.set_index(["scenario", "procedure", "statistic"])["value"]
    # 2,000 fish of 1 t and 1,000 of 2 t gain 10 t a year, and lose 5 t in 2010 and then the TAC.
    assert found["usual, gauge.bias=2", "0.2 t", "final"] == pytest.approx(2 * (4005 + 3 * 9.8))
    assert found["usual, gauge.bias=1", "0.2 t", "middling"] == 0.5
    assert found["drought, gauge.bias=1", "0.3 t", "first"] == pytest.approx(2005 / 2 + 9.7)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("ending", ["\r\n", "\r"])
def test_encodings_line_ends_and_curly_quotes_do_not_matter(read, write, encoding, ending):
    text = "extends = 'base\\pond.toml'\ndescription = \u201cUn étang à poissons\u201d\nseed = 3\n"
    trial = resolve_trial(write("b.toml", text.replace("\n", ending).encode(encoding)))
    assert (trial.name, trial.description, trial.seed) == ("b", "Un étang à poissons", 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("replicats = 5", "replicats is not a key; did you mean replicates"),
        ('replicates = "5"', "replicates must be a whole number, not '5'"),
        ("replicates = 0", "replicates must be a whole number of 1 or more"),
        ("replicates = 1,000", "line 2.*no separators"),
        ("seed = true", "seed must be a whole number"),
        ("last_year = 2000", "last_year must be"),
        ("format = 2", "reads up to 1"),
        ('name = "../up"', "name a folder"),
        ("set.pond.inflw = 1", "set: pond.inflw is not a parameter; did you mean inflow"),
        ("set.pond.survival = 2", "pond.survival must be at most 1"),
        ('[[scenarios]]\nname = "a"\nwieght = 1', r"scenarios\[1\].wieght .* did you mean weight"),
        ('[[scenarios]]\nname = "a"\nweight = -1', r"scenarios\[1\].weight cannot be -1"),
        ('[[scenarios]]\nname = "a"\nweight = 0', "every reference scenario has a weight of 0"),
        ('[[scenarios]]\nname = "a"\nrole = "main"', "'reference' or 'robustness'"),
        ('[[scenarios]]\nname = "a"\nseed = 1', r"move seed above the first \[section\]"),
        ('[[scenarios]]\nname = "a"\npond.inflow = 1', "parameters go under set"),
        ('[[scenarios]]\nname = "a"\nset.pond.inflow = -1', "pond.inflow must be at least 0"),
        ('scenarios = ["bse"]', "did you mean base"),
        ("scenarios = []", "no scenario"),
        ("factors.pond.inflow = [1, 1]", "has a value twice"),
        ("factors.pond.inflow = []", "factors.pond.inflow"),
        ("factors.pond.inflow = [1]\nfactors.b.x.set.pond.inflow = 2", "also sets pond.inflow"),
        ('candidates = [{procedure = "omp08", grid = {bta = [1]}}]', "did you mean beta"),
        ('candidates = [{procedure = "omp08", grid = {beta = 1}}]', "grid.beta needs a list"),
        (
            'candidates = [{procedure = "omp08", grid.beta = {from = 0, to = 1, by = 1e-12}}]',
            "over the limit",
        ),
        ('candidates = [{label = "a"}]', r"candidates\[1\].procedure is missing"),
        ('statistics = [{name = "a", series = "pond_biomas"}]', "did you mean pond_biomass"),
        ('statistics = [{name = "a", series = "pond_tac", period = [1, 2]}]', "within 2010"),
        ('statistics = ["a"]', "a is not a statistic"),
        ('models = ["age-structurd"]', "did you mean age-structured"),
        ('models = ["age-structured"]', "needs a table"),
        ('models = [{name = "pnd"}]', "did you mean pond"),
        ('draws = "absent.csv"', "absent.csv: no such file"),
        ('[cluster]\nkind = "cloud"', "cluster.kind must be"),
    ],
)
def test_a_mistake_is_refused_by_file_and_key(read, text, message):
    with pytest.raises(MseError, match=rf"^a\.toml: .*{message}"):
        read(text)


def test_a_file_cannot_extend_itself(read):
    with pytest.raises(MseError, match="extends itself"):
        read("", extends="a.toml")


def test_the_command_line_beats_a_scenario_which_beats_the_files_own_values(read):
    text = 'set.pond.inflow = 1\nscenarios = ["base", {name = "wet", set.pond.inflow = 2}]'
    trial = read(text)
    assert [value(trial, "pond.inflow", name) for name in ("base", "wet")] == [1, 2]
    assert value(read(text, settings=["pond.inflow=3"]), "pond.inflow", "wet") == 3


def test_a_new_value_is_not_hidden_by_an_inherited_scenario_or_draw(read, write):
    write("base/draws.csv", "pond.survival\n0.1\n")
    write("base/b.toml", 'extends = "pond.toml"\ndraws = "draws.csv"\nfactors.pond.inflow = [1]')
    trial = read("set.pond = {inflow = 5, survival = 0.7}", extends="base/b.toml")
    assert value(trial, "pond.inflow") == 5
    assert trial.draws_in(trial.scenario()) == ()


def test_factors_multiply_weights_and_pass_on_roles(read):
    trial = read(
        """
        factors.rain.dry = {weight = 0.25}
        factors.rain.wet = {weight = 0.75, set.pond.inflow = 9}
        factors.otters.few = {weight = 2}
        factors.otters.many = {role = "robustness", set.pond.survival = 0.1}
        """
    )
    assert [each.weight for each in trial.scenarios] == [0.5, 0.25, 1.5, 0.75]
    last = trial.scenarios[-1]
    assert (last.name, last.role) == ("rain=wet, otters=many", "robustness")
    assert last.settings == {"pond.inflow": 9, "pond.survival": 0.1}


def test_statistics_are_added_unless_some_are_chosen(read):
    own = '{name = "mine", series = "sardine_catch"}'
    added = read(f"statistics = [{own}]", extends="sardine-anchovy")
    assert {"mine", "anchovy_risk"} < {each.name for each in added.statistics}
    chosen = read(f'statistics = ["sardine_risk", {own}]', extends="sardine-anchovy")
    assert [each.name for each in chosen.statistics] == ["sardine_risk", "mine"]


def test_a_chosen_statistic_that_the_years_cannot_give_is_refused(read):
    chosen = 'statistics = ["robben_ratio_10y_median"]'
    enough = read(f"last_year = 2017\n{chosen}", extends="omp08")
    assert enough.statistics[0].name == "robben_ratio_10y_median"
    with pytest.raises(MseError, match="needs 10 years, and the trial has 9"):
        read(f"last_year = 2016\n{chosen}", extends="omp08")


def test_a_rows_values_stay_together(read, write):
    header = "chain;Pond.Inflow;pond.numbers_at_start[1];pond.numbers_at_start[0]\n"
    write("d.csv", header + "".join(f"1;{row};{10 * row};{100 * row}\n" for row in range(1, 6)))
    trial = read('draws = "d.csv"\nset.pond.survival = 1')
    paths = Simulator(trial).block(range(64)).run(trial.candidates[0].label)
    inflow = paths.parameter("pond.inflow")
    assert set(inflow) == {1, 2, 3, 4, 5}
    np.testing.assert_array_equal(paths["pond_biomass"][0], 111 * inflow)


PSV = """
    [[draws]]
    file = "m.psv"
    names = ["logit_s", "log_n[1..2]"]
    columns."pond.survival" = { column = "logit_s", transform = "logistic" }
    columns."pond.numbers_at_start" = { column = "log_n[1..2]", transform = "exp", scale = 10 }
"""


def test_an_admb_file_is_read_by_the_names_given(read, write):
    content = struct.pack("<i6d", 3, 0, 0, math.log(2), math.log(3), math.log(4), math.log(5))
    write("m.psv", content)
    columns = read(PSV).draws[0].columns
    np.testing.assert_allclose(columns["pond.survival"], [0.5, 0.75])
    np.testing.assert_allclose(columns["pond.numbers_at_start"], [[10, 20], [40, 50]])
    with pytest.raises(MseError, match="holds 3 parameters, but names lists 4"):
        read(PSV.replace('["logit_s",', '["extra", "logit_s",'))
    write("m.psv", content[:-8])
    with pytest.raises(MseError, match="middle of a draw"):
        read(PSV)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("pond.inflw,pond.survival\n1,1\n", "pond.inflw .* did you mean pond.inflow"),
        ("pnd.inflow,pond.survival\n1,1\n", "did you mean pond.inflow"),
        ("pond.weight[1],pond.weight[2]\n1,1\n", "lists count from 0"),
        ("pond.weight[0]\n1\n", r"no pond.weight\[1\]"),
        ("pond.survival\n0.5\n1.5\n", "row 3: pond.survival must be at most 1"),
        ("pond.inflow,pond.survival\n1,NA\n", "row 2, column pond.survival: .* missing"),
        ("M,K\n1,2\n", "say which is which"),
    ],
)
def test_a_wrong_table_of_draws_is_refused(read, write, table, message):
    write("d.csv", table)
    with pytest.raises(MseError, match=message):
        read('draws = "d.csv"')


def test_years_move_only_with_the_starting_numbers(read, write):
    with pytest.raises(MseError, match="starting numbers are for 2010"):
        read("first_year = 2015")
    with pytest.raises(MseError, match=r"pond\.numbers_at_start would still be for 2010"):
        read("start_year = 2015")
    write("d.csv", "start_year,pond.numbers_at_start[0],pond.numbers_at_start[1]\n2015,1,2\n")
    assert read('draws = "d.csv"').simulated_years == range(2015, 2018)
    with pytest.raises(MseError, match=r"2016 in the trial file, but 2015 in d\.csv"):
        read('start_year = 2016\ndraws = "d.csv"')
    with pytest.raises(MseError, match="would still be for 2010"):
        read('scenarios = ["base", {name = "new", draws = "d.csv"}]')
    with pytest.raises(MseError, match="must give pond_tac for 2015"):
        Simulator(read('first_year = 2016\ndraws = "d.csv"'))


def test_new_surveys_and_numbers_start_the_fishery_in_a_later_year(read, write, capsys):
    rows = "".join(f"{year};400,5;2000;9;250;80;300\n" for year in range(2007, 2017))
    write(
        "new.csv",
        "Year;Sardine survey (kt);Anchovy survey (kt);Sardine recruits (billions);"
        f"Anchovy recruits (billions);Sardine TAC (kt);Anchovy TAC (kt)\n{rows}",
    )
    trial = read(
        """
        start_year = 2016
        history = "new.csv"
        set.sardine.numbers_at_start = [5e9, 2e9, 1e9, 5e8, 3e8]
        set.anchovy.numbers_at_start = [1e11, 4e10, 1e10, 1e10]
        set.sardine.deviation_at_start = 0
        set.anchovy.deviation_at_start = 0
        """,
        extends="sardine-anchovy",
    )
    assert "sardine_survey from 2016 on is not used" in capsys.readouterr().err
    history = Simulator(trial).history
    assert (trial.first_year, trial.last_year) == (2016, 2035)
    assert value(trial, "fleet.managed_from") == 2016
    assert (history["sardine_survey"][2015], history["sardine_recruits"][2015]) == (400_500, 9e9)
    assert min(history["sardine_survey"]) == 1984


def test_the_fishery_composed_from_its_models_matches_the_built_in_one(write, capsys):
    composed = """
        start_year = 2007
        first_year = 2008
        last_year = 2027
        models = ["fleet", "sardine", "anchovy"]
        candidates = ["omp08"]
        statistics = ["trials.statistics:fishery_statistics"]
        calendar.first_month = "december"
        calendar.decisions = { initial = "december", revised = "june", final = "september" }
    """
    trial = resolve_trial(write("a.toml", composed), replicates=20)
    assert "sardine.numbers_at_start is the model's own" in capsys.readouterr().err
    built_in = resolve_trial("trials.fishery:fishery_2006", ["omp08"], replicates=20)
    assert evaluate(trial).equals(evaluate(built_in))


def test_a_trial_with_no_statistics_measures_each_series(read):
    assert [each.name for each in read("").statistics] == ["pond_biomass_mean"]
