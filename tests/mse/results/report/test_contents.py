"""What the sentences and figures say, against a pond whose answers are known."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mse
from mse.errors import MseError
from mse.results.report.assumptions import assumptions
from mse.results.report.contents import Contents
from mse.results.report.document import page
from mse.results.report.drivers import explained
from mse.results.report.findings import findings, robustness
from mse.results.report.rules import binned, ranks


def columns(layer):
    return layer["data"]["values"][0]


def said(results, **options):
    return dict(findings(Contents(results, **options).outcome))


def test_the_sentences_name_who_breaks_a_limit_and_who_leads(pond):
    # A share h of last year's survey leaves 1000 / (1 + h): 909 and 667, against a floor of 750.
    sentences = said(pond, scenario="usual")
    assert (
        sentences["Limits"] == "<script> meets the limit. =1+1 breaks the limit on Risk <script>."
    )
    assert sentences["Catch"].startswith("highest under =1+1 (which breaks a limit), at 0.3")
    assert sentences["Risk <script>"].startswith("lowest under <script>, at ")
    assert "cannot separate" not in sentences["Risk <script>"]


def test_the_sentences_count_breaches_in_the_robustness_tests(pond):
    ((_, text),) = robustness(Contents(pond).outcome)
    assert text == "<script> and =1+1 clearly break a limit in the one test."


def test_no_leader_is_named_on_a_difference_within_its_error(run_pond):
    results = run_pond({"a": 0.25, "b": 0.26})
    risk = results.table(statistics="pond_risk", baseline="a").set_index("procedure").loc["b"]
    assert risk["difference"] > 0 > risk["difference_low"]
    sentences = said(results, limits={"pond_risk": risk["value"]})
    assert "no clear leader" in sentences["Risk <script>"]
    assert sentences["Limits"].startswith("No candidate clearly meets the limit. a and b are too")
    # The catches' own errors overlap, but they differ the same way in every future.
    assert sentences["Catch"].startswith("highest under b")


def test_the_trade_off_plot_shows_the_weighted_estimates(pond):
    means = pond.replicates.groupby(["scenario", "procedure"])[["pond_catch", "pond_risk"]].mean()
    weighted = (0.75 * means.loc["usual"] + 0.25 * means.loc["=2+2"]).loc[["<script>", "=1+1"]]
    (panel,) = pond.figure().panels
    points = columns(panel["layer"][-1])
    assert points["who"] == ["<script>", "=1+1"]
    assert points["x"] == pytest.approx(list(weighted["pond_catch"]), rel=1e-4)
    assert points["y"] == pytest.approx(list(100 * weighted["pond_risk"]), rel=1e-4)


def test_a_fan_holds_the_percentiles_single_futures_and_history(pond):
    figure = pond.figure("projection-pond_biomass", scenario="=2+2")
    future, past, _ = figure.panels[figure.owners.index("=1+1")]["layer"]
    rows = pond.read("trajectories", "=2+2", "=1+1")
    by_year = rows.groupby("year")["pond_biomass"]
    assert columns(future)["p05"] == pytest.approx(list(by_year.quantile(0.05)), rel=1e-4)
    assert columns(future)["p50"] == pytest.approx(list(by_year.median()), rel=1e-4)
    second = rows.loc[rows["replicate"] == 1, "pond_biomass"]
    assert columns(future)["one1"] == pytest.approx(list(second), rel=1e-4)
    assert columns(past) == {"year": [1998, 1999, 2000], "value": [900, 950, 1000]}


def test_the_curve_recovers_the_rule_and_what_it_follows(pond):
    figure = pond.figure("rule-pond_tac")
    for panel, share in zip(figure.panels, (0.1, 0.5), strict=True):
        (curve,) = panel["layer"]
        assert curve["layer"][0]["encoding"]["x"]["title"] == ["Pond survey, year before (tonnes)"]
        expected = [share * seen for seen in columns(curve)["seen"]]
        assert columns(curve)["p50"] == pytest.approx(expected, rel=1e-3)


@given(st.lists(st.sampled_from([0.0, 1.0, 2.5, 7.0, 1e6]), min_size=1, max_size=60))
def test_a_curve_survives_ties_and_few_values(values):
    curve = binned(np.array(values), 2 * np.array(values))
    assert len(curve["seen"]) > 0
    assert (np.diff(curve["seen"]) > 0).all()
    assert curve["p50"] == pytest.approx(2 * curve["seen"])


def test_fishing_is_measured_against_the_same_future(pond):
    rows = pond.read("trajectories", "usual").query("year == 2006")
    final = rows.pivot(index="replicate", columns="procedure", values="pond_biomass")
    paired = columns(pond.figure("final-pond_biomass").panels[1]["layer"][0])
    ratio = 100 * final["=1+1"] / final["no-fishing"]
    assert paired["p05"][1] == pytest.approx(ratio.quantile(0.05), rel=1e-4)
    assert paired["p50"] == pytest.approx([100 / 1.1, 100 / 1.5], abs=2)


def test_the_real_driver_is_dark_and_the_idle_one_pale(pond):
    bars = columns(pond.figure("drivers-1").panels[0]["layer"][0])
    assert (bars["name"], bars["clear"]) == (["pond.level", "pond.idle"], [True, False])
    catch = pond.read("replicates", "usual", "<script>").set_index("replicate")["pond_catch"]
    spearman = pd.concat([pond.drawn("usual")["pond.level"], catch], axis=1).corr("spearman")
    assert bars["r"][0] == pytest.approx(spearman.iloc[0, 1], rel=1e-4)


def test_many_idle_parameters_explain_nothing():
    noise = np.random.default_rng(1).normal(size=(1000, 101))
    assert explained(ranks(noise[:, 1:]), ranks(noise[:, :1])[:, 0]) < 0.05
    assert explained(ranks(noise[:200, 1:]), ranks(noise[:200, :1])[:, 0]) is None


def test_assumptions_give_provenance_and_what_each_scenario_changes(pond):
    models, changes, _ = assumptions(pond).values()
    level = ("pond.level", "1000; varied by replicate", "tonnes", "published", "a survey <script>")
    assert models[0].rows[0] == level
    assert [row[0] for row in changes[0].rows] == ["pond.level"]
    assert changes[0].rows[0][1].startswith("1100")


def test_a_partial_run_says_so_and_offers_only_what_it_has(partial):
    contents = Contents(partial)
    assert [view[:5] for view in contents.views] == ["usual", "</scr"]
    assert "This run is partial" in page(contents)
    assert all("partial run" in figure.context for figure in contents.figures().values())
    with pytest.raises(MseError, match="no results yet"):
        Contents(partial, "=2+2")


@pytest.mark.parametrize(
    ("changes", "figures"),
    [
        ({"trajectories": 0}, {"trade-off"}),
        ({"candidates": (mse.Candidate("no-fishing", mse.NoFishing()),)}, {"trade-off"}),
        ({"replicates": 1}, {"trade-off", "rule-pond_tac"}),
        ({"last_year": 2001}, {"projection-pond_biomass"}),
        ({"statistics": (mse.Statistic("plain", lambda p: p["pond_catch"]),)}, {"trade-off"}),
    ],
)
def test_sparse_runs_have_a_page(run_pond, changes, figures):
    contents = Contents(run_pond(**changes))
    assert figures <= contents.figures().keys()
    assert "reconstructions" in page(contents)
    assert "nan" not in " ".join(dict(findings(contents.outcome)).values())


def test_a_failed_candidate_is_named_and_not_ranked(run_pond):
    results = run_pond({"sound": 0.1, "negative": -1.0}, fails=True)
    assert "negative failed and has no results" in page(Contents(results))
    assert "negative" not in " ".join(said(results).values())
