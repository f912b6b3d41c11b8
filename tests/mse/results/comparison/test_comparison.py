import math

import numpy as np
import pytest
from scipy import stats

from mse.errors import MseError
from mse.results.comparison.selection import REFERENCE_SET
from mse.results.comparison.trade_off import table

NOISE = np.random.default_rng(1).normal(size=(3, 100))


def rows(results, **options):
    return table(results, **options).set_index(["scenario", "procedure", "statistic"]).sort_index()


@pytest.fixture(scope="module")
def scenarios(made):
    levels = {"low": (0, 0.3), "high": (1000, 0.1), "drought": (-50, 0.5), "overrun": (900, 0.7)}
    outcomes = {
        name: {"a": made.outcome(level + np.arange(100.0), risk)}
        for name, (level, risk) in levels.items()
    }
    return made.results(outcomes, {"low": 3, "high": 1}, robustness=["drought", "overrun"])


def test_the_reference_set_is_a_mixture_of_scenarios_with_shared_random_numbers(scenarios):
    weighted = rows(scenarios).loc[REFERENCE_SET, "a"]
    assert weighted.loc["catch", "value"] == 0.75 * 49.5 + 0.25 * 1049.5
    assert weighted.loc["risk", "value"] == pytest.approx(0.25)
    # Two thirds of the way through the low scenario; the mean of the medians would be 299.5.
    assert weighted.loc["catch_median", "value"] == pytest.approx(66.2, abs=0.5)
    # The scenarios move together, so weighting them removes none of the error.
    assert weighted.loc["catch", "se"] == pytest.approx(stats.sem(np.arange(100)))


def test_equal_weights_give_the_quantile_of_the_pooled_values(scenarios):
    weighted = rows(scenarios, weights={"low": 1}).loc[REFERENCE_SET, "a"]
    assert weighted.loc["catch_median", "value"] == (99 + 1000) / 2


def test_a_weight_of_zero_leaves_a_scenario_out(scenarios):
    found = rows(scenarios, weights={"low": 0})["value"]
    assert found[REFERENCE_SET].tolist() == found["high"].tolist()


def test_the_worst_robustness_scenario_is_found_for_each_statistic(scenarios):
    frame = table(scenarios, statistics=["catch", "risk"])
    worst = frame[frame["worst"]]
    assert dict(zip(worst["statistic"], worst["scenario"], strict=True)) == {
        "catch": "drought",
        "risk": "overrun",
    }


def test_patterns_choose_statistics_and_scenarios(scenarios):
    frame = table(scenarios, statistics=["risk", "catch*"], scenarios="high")
    assert frame["statistic"].tolist() == ["risk", "catch", "catch_median"]
    assert set(frame["scenario"]) == {"high"}


def test_limits_allow_for_sampling_error_and_direction(made):
    risks = {"a": 0.05, "b": 0.19, "c": 0.22, "d": 0.4}
    results = made.results({"base": {k: made.outcome(50 / r, r) for k, r in risks.items()}})
    status = table(results, limits={"catch": 250}).groupby("statistic")["limit_status"].agg(list)
    assert status["risk"] == ["met", "probably met", "probably broken", "broken"]
    assert status["catch"] == ["met", "met", "broken", "broken"]


def test_dominance_names_a_candidate_that_is_not_itself_dominated(made):
    points = {"poor": (80, 0.3), "fair": (90, 0.2), "good": (90, 0.1), "same": (90, 0.1)}
    points |= {"bold": (200, 0.5)}
    results = made.results({"base": {k: made.outcome(*point) for k, point in points.items()}})
    beaten = table(results).dropna(subset="dominated_by").groupby("procedure")["dominated_by"]
    assert beaten.first().to_dict() == {"poor": "good", "fair": "good"}


def test_a_difference_of_means_is_the_paired_t_interval(made):
    catches = {"a": 100 * NOISE[0], "b": 100 * NOISE[0] + 5 + NOISE[1], "same": 100 * NOISE[0]}
    catches["near"] = catches["a"] + 0.05 + stats.zscore(NOISE[2], ddof=1)
    results = made.results({"base": {k: made.outcome(c) for k, c in catches.items()}})
    found = rows(results, baseline="a").xs(("base", "catch"), level=["scenario", "statistic"])
    expected = stats.ttest_rel(catches["b"], catches["a"]).confidence_interval()
    assert found.loc["b", ["difference_low", "difference_high"]].tolist() == pytest.approx(expected)
    assert math.isnan(found.loc["b", "replicates_needed"])
    assert found.loc["near", "replicates_needed"] == 3200  # (2.80 / 0.05)^2 = 3,140
    assert found.loc["same", "replicates_needed"] == math.inf


def test_cost_per_gain_is_given_only_for_a_clear_gain(made):
    birds = {"open": 0, "closed": 20 + stats.zscore(NOISE[0]), "harmful": -20}
    birds["unclear"] = 0.01 + stats.zscore(NOISE[1])
    outcomes = {k: made.outcome(5000 if k == "open" else 4000, birds=b) for k, b in birds.items()}
    results = made.results({"base": {"no-fishing": made.outcome(0, birds=25), **outcomes}})
    found = table(results).dropna(subset="cost_per_gain").set_index("procedure")
    assert found["cost_per_gain"].to_dict() == {"no-fishing": 200, "closed": pytest.approx(50)}
    assert set(found["baseline"]) == {"open"}
    gain = stats.ttest_1samp(birds["closed"], 0).confidence_interval()
    interval = found.loc["closed", ["cost_per_gain_low", "cost_per_gain_high"]]
    assert interval.tolist() == pytest.approx([1000 / gain.high, 1000 / gain.low])


def test_a_partial_run_is_compared_only_on_shared_replicates(made):
    rising = np.arange(100.0)
    outcomes = {
        "first": {"a": made.outcome(rising), "b": made.outcome(rising[:40] + 1, replicates=40)},
        "second": {"a": made.outcome(rising[:10], replicates=10)},
    }
    frame = table(made.results(outcomes), statistics="catch", baseline="a")
    found = frame.set_index(["scenario", "procedure"])
    assert found.loc[("first", "b"), "difference"] == 1
    assert found.loc[(REFERENCE_SET, "a"), ["value", "replicates"]].tolist() == [4.5, 10]
    assert (REFERENCE_SET, "b") not in found.index
    assert "only replicates that all their parts have" in frame.attrs["notes"][0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"statistics": ["catch_medain"]}, "did you mean catch_median"),
        ({"scenarios": ["drougth"]}, "did you mean drought"),
        ({"baseline": "z"}, "baseline z has no results; choose from a"),
        ({"weights": {"drought": 1}}, "not a reference scenario"),
        ({"weights": {"low": -1}}, "0 or more"),
        ({"weights": {"low": math.nan}}, "0 or more"),
        ({"weights": {"low": 0, "high": 0}}, "weight of 0"),
        ({"limits": {"risc": 0.1}}, "did you mean risk"),
        ({"limits": {"risk": 18}}, "0.18 for 18%"),
        ({"limits": {"catch": math.inf}}, "finite number"),
        ({"period": (2000, 2010)}, "within the projection, 2008-2027"),
        ({"period": (2012, 2010)}, "must run forwards"),
    ],
)
def test_impossible_requests_are_refused(options, message, scenarios):
    with pytest.raises(MseError, match=message):
        table(scenarios, **options)
