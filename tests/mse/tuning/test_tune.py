import io
import math
import shlex
from dataclasses import replace
from itertools import pairwise

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mse import Candidate, CandidateFailure, MseError, Scenario
from mse.cli.main import main
from mse.inputs.specs import candidate
from mse.running.evaluation import evaluate
from mse.tuning.crossing import between
from mse.tuning.tune import tune


def measured(trial, procedure, statistic):
    summary = evaluate(replace(trial, candidates=(Candidate("it", procedure),)))
    return summary.set_index(["procedure", "statistic"]).loc["it", statistic]


def said(tuning):
    return " ".join(tuning.notes)


@pytest.mark.parametrize("statistic", ["margin", "first_risk"])
def test_given_replicates_are_obeyed_and_the_value_has_only_the_figures_they_support(
    dice, statistic
):
    produced = measured(dice.trial, dice.Rule(a=0.31416), statistic)
    tuning = tune(dice.trial, dice.Rule, "a", {statistic: produced["value"]}, replicates=400)
    again = measured(dice.trial, tuning.candidate.procedure, statistic)
    assert again["value"] == pytest.approx(produced["value"], abs=produced["se"] / 4)
    assert tuning.interval[0] < 0.31416 < tuning.interval[1]
    assert tuning.value == round(tuning.value, 3)
    assert set(tuning.tried["replicates"]) == {400}


def test_beta_is_recovered_through_a_wrapper_in_the_default_trial():
    from mse.inputs.resolving import resolve_trial

    trial = resolve_trial("omp08", replicates=100)
    procedure = candidate("penguin-rule(inner.beta=0.123)").procedure
    target = {"sardine_catch_mean": measured(trial, procedure, "sardine_catch_mean")["value"]}
    tuning = tune(trial, "penguin-rule(floor=0.7)", "inner.beta", target, replicates=100)
    assert tuning.value == pytest.approx(0.123, abs=(tuning.interval[1] - tuning.interval[0]) / 8)
    assert tuning.spec == f"penguin-rule(floor=0.7, inner.beta={tuning.value})"


def test_over_twenty_seeds_the_true_risk_is_within_the_tolerance(dice):
    """The true risk is a + 0.05. A risk of 0.22 takes 26,400 replicates to be within 0.005."""
    tunings = [tune(dice.trial, dice.Rule, "a", {"first_risk": 0.22}, seed=n) for n in range(20)]
    assert sum(abs(each.value - 0.17) <= each.tolerance <= 0.005 for each in tunings) >= 19
    for each in tunings:
        assert each.value == round(each.value, 4)
        assert 26_400 <= each.tried["replicates"].max() <= 45_000
        assert each.tried["replicates"].sum() < 7 * each.tried["replicates"].max()


def test_a_wider_tolerance_takes_fewer_replicates(dice):
    tuning = tune(dice.trial, dice.Rule, "a", {"first_risk": 0.5}, tolerance=0.02)
    assert 2_400 <= tuning.tried["replicates"].max() <= 4_000  # (1.96 x 0.5 / 0.02)^2 is 2,401
    assert abs(tuning.value - 0.45) <= tuning.tolerance <= 0.02
    with pytest.raises(MseError, match="give only one"):
        tune(dice.trial, dice.Rule, "a", {"first_risk": 0.5}, tolerance=0.02, replicates=10)


@pytest.mark.parametrize(("target", "a"), [("no-fishing - 0.2", 0.15), ("0.4*no-fishing", 0.25)])
def test_a_target_may_be_relative_to_no_fishing(dice, target, a):
    """The median margin is 0.5 with no fishing, and otherwise 0.45 - a."""
    tuning = tune(dice.trial, dice.Rule, "a", {"margin": target}, tolerance=0.01)
    assert tuning.value == pytest.approx(a, abs=0.01)


def test_the_check_is_on_fresh_replicates_and_the_interval_is_the_binomial_one(dice):
    tuning = tune(dice.trial, dice.Rule, "a", {"first_risk": 0.5}, replicates=10_000)
    fresh = replace(dice.trial, seed=2, replicates=10_000)
    expected = measured(fresh, tuning.candidate.procedure, "first_risk")
    assert (tuning.achieved, tuning.se) == (expected["value"], expected["se"])
    assert tuning.achieved != 0.5
    se = math.sqrt(0.25 / 10_000)
    assert tuning.value == pytest.approx(0.45, abs=3 * se)
    assert tuning.interval[1] - tuning.interval[0] == pytest.approx(2 * 1.96 * se, rel=0.2)


@pytest.mark.parametrize("target", [3e-7, 0.0123456, 250_000.0])
def test_the_bracket_widens_as_far_as_it_must(dice, target):
    tuning = tune(dice.trial, dice.Rule, "a", {"first_catch": target})
    assert tuning.value == pytest.approx(target, rel=2e-4)


def test_a_parameter_with_no_lower_limit_may_go_below_zero(dice):
    tuning = tune(dice.trial, dice.Rule(shift=0.5), "shift", {"first_catch": 0.04})
    assert tuning.value == pytest.approx(-0.06)
    assert "changed sign" in said(tuning)


def test_a_hump_gives_the_nearer_solution_and_names_the_other(dice):
    humped, target = dice.Rule(bend=1.0), {"first_catch": 0.21}  # a (1 - a) at 0.3 and 0.7
    tuning = tune(dice.trial, humped, "a", target)
    assert tuning.value == pytest.approx(0.3)
    assert "also met between 0.4 and 0.8" in said(tuning)
    assert tune(dice.trial, humped, "a=0.5:1", target).value == pytest.approx(0.7)


def test_a_peak_between_the_first_values_tried_is_found(dice):
    tuning = tune(dice.trial, dice.Rule(bend=1.0), "a", {"first_catch": 0.2499})
    assert tuning.value == pytest.approx(0.49, abs=1e-3)


def test_a_step_over_the_target_gives_its_better_side_and_says_so(dice):
    stepped = dice.Rule(lot=0.25)
    tuning = tune(dice.trial, stepped, "a", {"first_risk": 0.42})  # 0.3 below a = 0.5, then 0.55
    assert 0.499 < tuning.value < 0.5
    assert "No value meets the target exactly" in said(tuning)
    assert tune(dice.trial, stepped, "a", {"first_catch": 0.3}).achieved == 0.5
    with pytest.raises(MseError, match=r"cannot be met: landed steps over .* 0\.25 .* 0\.5"):
        tune(dice.trial, stepped, "a", {"landed": 0.3})


def test_a_flat_stretch_at_the_target_gives_its_middle_or_its_edge(dice):
    tuning = tune(dice.trial, dice.Rule(lot=0.25), "a", {"first_catch": 0.5})
    assert 0.55 < tuning.value < 0.7
    assert "flat at the target for a from 0.5 to 0.749" in said(tuning)
    assert tune(dice.trial, dice.Rule(shift=-0.3), "a", {"first_catch": 0}).value == 0.3


def test_a_whole_number_stays_whole(dice):
    assert tune(dice.trial, dice.Rule, "boats", {"first_catch": 3.7}).spec == "Rule(boats=37)"
    assert tune(dice.trial, dice.Rule, "boats", {"first_catch": 3.72}).value == 38


def test_one_item_of_a_list_can_be_tuned(dice):
    rule = dice.Rule(a=0.1, broken=(0.0, 0.05))
    tuning = tune(dice.trial, rule, "broken[1]", {"first_catch": 0.1})
    assert tuning.candidate.procedure.broken == (0.0, 0.05)
    assert "does not respond" in said(tuning)
    assert "failed at" in said(tuning)


@pytest.mark.parametrize("broken", [(0.33, 1e30), (0.05, 0.3), (0.321, 0.39)])
def test_values_at_which_the_candidate_fails_are_passed_over_and_reported(dice, broken):
    tuning = tune(dice.trial, dice.Rule(broken=broken), "a", {"first_catch": 0.32})
    assert tuning.value == pytest.approx(0.32)
    assert "The candidate failed at" in said(tuning)


def test_a_candidate_that_always_fails_says_why(dice):
    with pytest.raises(CandidateFailure, match="dice_a"):
        tune(dice.trial, dice.Rule(broken=(-1.0, 1e30)), "a", {"first_catch": 0.3})


@pytest.mark.parametrize(
    ("values", "parameter", "target", "message"),
    [
        ({}, "unused", {"first_catch": 0.3}, "cannot be met: first_catch stays at 0.1 "),
        ({}, "b", {"second_catch": 2}, "for b from 0 to 1, the highest found is 1, at b=1"),
        ({"bend": 1.0}, "a", {"first_catch": 0.3}, r"the highest found is 0\.25, at a=0\.5\."),
        ({}, "a=0:0.2", {"first_catch": 0.3}, r"for a from 0 to 0\.2"),
        ({}, "a", {"first_risk": 18}, "as 0.18 for 18%"),
        ({}, "a", {"first_risk": math.nan}, "finite number"),
        ({}, "a", {"first_risk": "no-fishing+"}, "relative to no fishing, as in"),
        ({}, "a", {"first_risk": "no-fishing+5"}, "as 0.18 for 18%"),
        ({}, "a", {"first_rsk": 0.1}, "did you mean first_risk"),
        ({}, "bnd", {"first_risk": 0.1}, "did you mean bend"),
        ({}, "broken", {"first_risk": 0.1}, r"as in broken\[0\]"),
        ({}, "b=0:2", {"first_risk": 0.1}, "must lie from 0 to 1"),
        ({}, "b=0.5", {"first_risk": 0.1}, "with a range"),
        ({}, "b=0.5:0.1", {"first_risk": 0.1}, "the lower first"),
    ],
)
def test_what_cannot_be_done_is_said_plainly(dice, values, parameter, target, message):
    with pytest.raises(MseError, match=message):
        tune(dice.trial, dice.Rule(**values), parameter, target)


def test_scenarios_are_weighted_over_the_reference_set_unless_one_is_named(dice):
    scenarios = (
        Scenario("tough", weight=3),
        Scenario("frail", {"dice.frailty": 2.0}),
        Scenario("doomed", {"dice.frailty": 10.0}, role="robustness"),
    )
    trial = replace(dice.trial, scenarios=scenarios, replicates=10_000)
    # The risk is the frailty times a, and the weighted frailty is 1.25.
    for scenario, frailty in [(None, 1.25), ("doomed", 10)]:
        tuning = tune(trial, dice.Rule(b=0.0), "a", {"first_risk": 0.5}, scenario=scenario)
        assert tuning.value == pytest.approx(0.5 / frailty, rel=0.03)


def test_workers_give_the_same_answer(dice):
    arguments = f"{dice.file}:dice_trial", dice.spec, "a", {"margin": 0.2}
    assert tune(*arguments, replicates=2500, workers=2) == tune(*arguments, replicates=2500)


def test_the_command_prints_its_columns_and_a_spec_that_works(dice, capsys):
    command = ["tune", f"{dice.file}:dice_trial", "--procedure", f"{dice.spec}(boats=2)"]
    with pytest.raises(SystemExit) as ended:
        main([*command, "--parameter", "a", "--target", "first_catch=0.7", "--format", "csv"])
    out, err = capsys.readouterr()
    assert ended.value.code == 0
    assert pd.read_csv(io.StringIO(out)).to_dict("records") == [
        {"parameter": "a", "value": 0.35, "statistic": "first_catch", "achieved": 0.7, "se": 0}
    ]
    procedure = candidate(shlex.split(err.splitlines()[-1])[-1]).procedure
    assert (procedure.a, procedure.boats) == (0.35, 2)

    with pytest.raises(SystemExit) as ended:
        main([*command, "--parameter", "b", "--target", "second_catch=2", "--format", "csv"])
    out, err = capsys.readouterr()
    assert (ended.value.code, out) == (1, "")
    assert "cannot be met" in err


@given(st.floats(-1e9, 1e9), st.floats(1e-9, 10))
def test_round_numbers_divide_any_gap_finely(low, share):
    high = low + share * max(abs(low), 1e-6)
    values = [low, *between(low, high), high]
    assert len(values) <= 13
    assert all(0 < b - a <= (high - low) / 4 for a, b in pairwise(values))
