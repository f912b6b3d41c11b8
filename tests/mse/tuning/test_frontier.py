"""In the dice world the risks are a + b / 2 and b, with limits of 0.4 and 0.3.

So the frontier is the line a = 0.4 - b / 2, and it ends in a corner at a = 0.25, b = 0.3.
"""

import io
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from mse import MseError, Statistic
from mse.cli.main import main
from mse.inputs import resolve_trial
from mse.running import evaluate
from mse.tuning.frontier import frontier

REPLICATES = 4000
# The two risks' errors are independent and binomial; b takes the second, and a the first less half.
B_ERROR = math.sqrt(0.3 * 0.7 / REPLICATES)
A_ERROR = math.sqrt(0.4 * 0.6 / REPLICATES + B_ERROR**2 / 4)


@pytest.fixture(scope="module")
def found(dice):
    return frontier(dice.trial, dice.Rule, ["a", "b"], replicates=REPLICATES)


def along(found):
    return found.table[found.table["point"].isin(["frontier", "corner"])]


def exact(trial, **limits):
    """The trial with the risks' true values in place of their estimates."""
    pressures = {
        "first_risk": lambda paths: paths["dice_a"][0] + paths["dice_b"][0] / 2,
        "second_risk": lambda paths: paths["dice_b"][0],
    }
    statistics = [replace(s, values=pressures.get(s.name, s.values)) for s in trial.statistics]
    return replace(trial, statistics=tuple(statistics), replicates=2)


def test_the_frontier_and_corner_are_those_worked_by_hand(dice):
    found = frontier(exact(dice.trial), dice.Rule, ["a", "b"])
    line = along(found)
    assert len(line) >= 9
    assert np.diff(line["b"]).max() < 0.06
    assert line["b"].iloc[0] == 0
    np.testing.assert_allclose(line["a"], 0.4 - line["b"] / 2, atol=0.004)
    assert found.corner.values == pytest.approx({"a": 0.25, "b": 0.3}, abs=0.001)
    assert set(found.corner.limits) == {"first_risk", "second_risk"}


def test_no_point_on_the_frontier_breaks_a_limit_or_is_beaten(found):
    within = found.tried[(found.tried["first_risk"] <= 0.4) & (found.tried["second_risk"] <= 0.3)]
    assert within.index.equals(found.tried.index[found.tried["breaks"] == ""])
    for point in along(found).itertuples():
        as_good = within[(within["a"] >= point.a) & (within["b"] >= point.b)]
        assert as_good[["a", "b"]].to_numpy().tolist() == [[point.a, point.b]]


def test_the_corner_has_the_standard_errors_worked_by_hand(found):
    corner = found.corner
    assert corner.values["a"] == pytest.approx(0.25, abs=3 * A_ERROR)
    assert corner.values["b"] == pytest.approx(0.3, abs=3 * B_ERROR)
    expected = {"a": A_ERROR, "b": B_ERROR, "first_catch": A_ERROR, "second_catch": B_ERROR}
    assert corner.errors == pytest.approx(expected, rel=0.15)
    rows = found.table.set_index("point")
    assert rows.loc["corner, fresh", "first_risk"] != rows.loc["corner", "first_risk"]
    assert rows.loc["as given", "a"] == 0.1


def test_replicates_are_added_at_the_corner_until_both_risks_are_within_the_tolerance(dice):
    found = frontier(dice.trial, dice.Rule, ["a", "b"])
    a, b = found.corner.values.values()
    assert (a + b / 2, b) == pytest.approx((0.4, 0.3), abs=0.005)
    assert (a, b) == (round(a, 4), round(b, 4))
    assert 0.0015 < found.corner.errors["b"] < 0.005 / 1.96
    row = found.table.set_index("point").loc["corner"]
    assert (row["a"], row["first_risk"] <= 0.4, row["second_risk"] <= 0.3) == (a, True, True)


@pytest.mark.parametrize("seed", [54, 162])
def test_the_corner_is_found_when_polling_stalls_along_a_limit(dice, seed):
    corner = frontier(dice.trial, dice.Rule, ["a", "b"], replicates=1000, seed=seed).corner
    assert corner.values == pytest.approx({"a": 0.25, "b": 0.3}, abs=0.05)


@pytest.mark.slow
def test_the_default_corners_error_follows_the_slope_of_long_runs():
    corner = frontier("omp08", "omp08", ["beta", "alpha"]).corner
    beta, alpha = corner.values.values()
    sides = [f"omp08(beta={beta + step:.4f}, alpha={alpha})" for step in (-0.015, 0.015)]
    summary = evaluate(resolve_trial("omp08", sides, 100_000, 99))
    _, low, high = summary.query("statistic == 'sardine_risk'")["value"]
    # The default tolerance leaves a standard error of about 0.002 in the risk.
    assert corner.errors["beta"] == pytest.approx(0.002 * 0.03 / (high - low), rel=0.3)


@pytest.mark.slow
def test_the_corners_intervals_have_their_coverage(dice):
    covered = []
    for seed in range(0, 200, 2):
        corner = frontier(dice.trial, dice.Rule, ["a", "b"], replicates=1000, seed=seed).corner
        for name, truth in {"a": 0.25, "b": 0.3}.items():
            covered.append(abs(corner.values[name] - truth) <= 1.96 * corner.errors[name])
    assert 0.89 <= np.mean(covered) <= 0.99


def test_a_curved_frontier_with_one_limit_has_no_corner(dice):
    def radius(paths):
        return np.hypot(paths["dice_a"][0], paths["dice_b"][0])

    circle = Statistic("radius", radius, better="lower", limit=0.5)
    trial = replace(dice.trial, statistics=(*dice.trial.statistics, circle), replicates=2)
    found = frontier(trial, dice.Rule, ["a", "b"], limits={"first_risk": None, "second_risk": None})
    assert found.corner is None
    line = along(found)
    np.testing.assert_allclose(line["radius"], 0.5, atol=0.005)
    assert min(line["a"].max(), line["b"].max()) > 0.495


def test_limits_that_do_not_meet_make_no_corner(dice):
    found = frontier(exact(dice.trial), dice.Rule, ["a", "b"], limits={"second_risk": 0.95})
    assert found.corner is None
    assert "no corner" in " ".join(found.notes)


def test_three_parameters_with_a_whole_one_and_failures_reach_the_same_corner(dice):
    rule = dice.Rule(broken=(0.3, 1e9))
    found = frontier(exact(dice.trial), rule, ["a=0:0.5", "b", "boats=1:3"])
    values = found.corner.values
    assert isinstance(values["boats"], int)
    assert (values["a"] * values["boats"], values["b"]) == pytest.approx((0.25, 0.3), abs=0.002)
    assert "The candidate failed at" in " ".join(found.notes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"limits": {"first_catch": 0.9}}, "the limits cannot be met .* The nearest is Rule"),
        ({"limits": {"first_risk": 40}}, "as 0.18 for 18%"),
        ({"limits": {"landed": 1}}, "needs better="),
        ({"statistics": ["first_catch"]}, "name two"),
        ({"statistics": ["first_catch", "landed"]}, "higher or lower"),
    ],
)
def test_what_cannot_be_done_is_said_plainly(dice, options, message):
    with pytest.raises(MseError, match=message):
        frontier(exact(dice.trial), dice.Rule, ["a", "b"], **options)


def test_the_command_prints_a_table_and_draws_a_figure(dice, tmp_path, capsys):
    figure = tmp_path / "frontier.svg"
    command = ["frontier", f"{dice.file}:dice_trial", "--procedure", dice.spec, "--out", figure]
    command += ["--parameter", "a=0:1", "--parameter", "b", "--limit", "second_risk=0.2"]
    figure.write_text("my own drawing")
    for extra, code in [([], 1), (["--force", "--format", "csv"], 0)]:
        assert figure.read_text() == "my own drawing"
        with pytest.raises(SystemExit) as ended:
            main([*map(str, command), *extra])
        assert ended.value.code == code
    table = pd.read_csv(io.StringIO(capsys.readouterr().out)).set_index("point")
    assert table.loc["corner", "second_risk"] == pytest.approx(0.2, abs=0.01)
    assert f"Corner: a {table.loc['corner', 'a']}, b " in figure.read_text()


def test_by_default_a_risk_is_not_traded_against_another_risk(dice):
    unlimited = tuple(replace(each, limit=None) for each in dice.trial.statistics)
    found = frontier(replace(dice.trial, statistics=unlimited), dice.Rule, ["a"], replicates=50)
    assert {"first_risk", "first_catch"} <= set(found.table)
    assert "second_risk" not in found.table
