"""What the figures say, against a pond whose answers are known."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mse
from mse.errors import MseError
from mse.results.report import packing
from mse.results.report.assumptions import assumptions, candidates, reconstructed
from mse.results.report.contents import Contents
from mse.results.report.digests import KNOTS, PERCENTILES, Digest, mixed, quantiles
from mse.results.report.document import page
from mse.results.report.drivers import explained
from mse.results.report.rules import binned, ranks

RELEASED = Path(__file__).parents[3] / "released" / "0.1.0" / "run"


def rows(part):
    return pd.DataFrame(part["data"]["values"])


def panel_of(figure, label):
    return figure.panels[figure.owners.index(label)]["layer"]


def test_the_trade_off_plot_shows_the_weighted_estimates(pond):
    means = pond.replicates.groupby(["scenario", "procedure"])[["pond_catch", "pond_risk"]].mean()
    weighted = (0.75 * means.loc["usual"] + 0.25 * means.loc["=2+2"]).loc["=1+1"]
    (panel,) = pond.figure(procedures="=1+1").panels
    points = rows(panel).set_index("who")["of"]
    assert list(points.index) == ["no-fishing", "=1+1"]
    assert points["=1+1"]["pond_catch"]["value"] == pytest.approx(weighted["pond_catch"])
    assert points["=1+1"]["pond_risk"]["value"] == pytest.approx(100 * weighted["pond_risk"])


def test_a_fan_holds_the_percentiles_single_futures_history_and_threshold(pond):
    figure = pond.figure("projection-pond_biomass", scenario="=2+2")
    singles, fan, past, threshold = map(rows, panel_of(figure, "=1+1"))
    stored = pond.read("trajectories", "=2+2", "=1+1")
    by_year = stored.groupby("year")["pond_biomass"]
    assert list(fan["p05"]) == pytest.approx(list(by_year.quantile(0.05)), rel=1e-6)
    assert list(fan["p50"]) == pytest.approx(list(by_year.median()), rel=1e-6)
    second = stored.loc[stored["replicate"] == 1, "pond_biomass"]
    assert list(singles["one1"]) == pytest.approx(list(second), rel=1e-6)
    assert past.to_dict("list") == {"at": [1998, 1999, 2000], "value": [900, 950, 1000]}
    assert list(threshold["level"]) == [750] * 6


def test_a_threshold_may_be_a_drawn_parameter_or_a_series(run_pond):
    risks = [
        mse.Statistic(name, lambda paths: paths["pond_catch"], threshold=("pond_biomass", level))
        for name, level in (("a", "pond.level"), ("b", "pond_spawning_biomass_msy"))
    ]
    results = run_pond(statistics=tuple(risks))
    *_, drawn, series = map(rows, panel_of(results.figure("projection-pond_biomass"), "=1+1"))
    assert list(drawn["level"]) == pytest.approx([results.drawn()["pond.level"].median()] * 6)
    assert list(series["level"]) == [800] * 6


def test_a_weighted_fan_is_that_of_the_mixture(pond):
    fan = rows(panel_of(pond.figure("projection-pond_biomass"), "=1+1")[1]).set_index("at")
    stored = pond.read("trajectories", procedure="=1+1").query("year == 2004")
    usual, other = (stored.query("scenario == @n")["pond_biomass"] for n in ("usual", "=2+2"))
    expected = np.quantile(np.r_[usual, usual, usual, other], list(PERCENTILES.values()))
    assert list(fan.loc[2004, list(PERCENTILES)]) == pytest.approx(expected, rel=0.01)


@given(st.lists(st.sampled_from([0.0, -1.0, 2.5, 1e6, np.nan]), min_size=1, max_size=30))
def test_quantiles_and_ranks_are_those_of_numpy_and_pandas(values):
    values = np.array([*values, 7.0])
    assert quantiles(values) == pytest.approx(np.nanquantile(values, KNOTS), abs=1e-6)
    expected = pd.Series(values).rank()
    expected = (expected - expected.mean()).fillna(0).to_numpy()
    assert ranks(values) == pytest.approx(expected / (np.linalg.norm(expected) or 1))


def test_a_mixture_keeps_a_point_mass_and_the_gap_between_its_parts():
    closed, open_ = np.zeros(len(KNOTS)), 100 + 100 * KNOTS
    found = mixed(np.array([closed, open_]), np.array([0.4, 0.6]))
    assert found == pytest.approx([0, 0, 100 + 10 / 0.6, 100 + 35 / 0.6, 100 + 55 / 0.6], abs=1e-5)


def test_a_median_between_two_scenarios_is_that_of_their_values_together():
    low, high = 1 + KNOTS, 10 + KNOTS
    assert mixed(np.array([low, high]), np.array([0.5, 0.5]))[2] == np.median([low, high]) == 6


def test_kobe_quadrants_are_counted_and_weighted(pond):
    stored = pond.read("trajectories", procedure="=1+1").query("year == 2005")
    low, hard = stored["pond_biomass"] < 800, stored["pond_catch"] > 330
    inside = {
        "green": ~low & ~hard,
        "yellow": low & ~hard,
        "orange": ~low & hard,
        "red": low & hard,
    }
    shares = pd.DataFrame(inside).groupby(stored["scenario"]).mean()
    expected = 75 * shares.loc["usual"] + 25 * shares.loc["=2+2"]
    figure = pond.figure("kobe-time-pond")
    found = rows(figure.panels[figure.owners.index("=1+1")]).set_index("at").loc[2005]
    assert expected["yellow"] > 10 < expected["red"]
    assert found[expected.index].to_dict() == pytest.approx(expected.to_dict())
    (panel,) = pond.figure("kobe-pond", scenario="usual").panels
    point = rows(panel["layer"][1]).set_index(["who", "at"]).loc["=1+1", 2005]
    usual = stored.query("scenario == 'usual'")[["pond_biomass", "pond_catch"]].median()
    assert [point["xp50"], point["yp50"]] == pytest.approx(list(usual / [800, 330]), rel=1e-5)


def test_the_spider_puts_the_best_outermost_whichever_way_is_better(pond):
    (panel,) = pond.figure("spider", statistics="pond_*").panels
    greedy = rows(panel["layer"][1]).set_index("who").at["=1+1", "of"]
    assert [greedy[name]["merit"] for name in ("pond_catch", "pond_risk")] == [1, 0]


@pytest.mark.parametrize("scenario", ["usual", None])
def test_the_curve_recovers_the_rule_and_what_it_follows(pond, scenario):
    figure = pond.figure("rule-pond_tac", scenario=scenario)
    for panel, share in zip(figure.panels, (0.1, 0.5), strict=True):
        (curve,) = panel["layer"]
        assert curve["layer"][0]["encoding"]["x"]["title"] == ["Pond survey, year before (tonnes)"]
        expected = list(share * rows(curve)["at"])
        assert list(rows(curve)["p50"]) == pytest.approx(expected, rel=1e-3 if scenario else 0.02)


@given(st.lists(st.sampled_from([0.0, 1.0, 2.5, 7.0, 1e6, np.nan]), max_size=60))
def test_a_curve_survives_ties_gaps_and_few_values(values):
    seen = np.array([[*values, 3.0]])
    curve = pd.DataFrame(Digest("curve", binned(seen, 2 * seen)[None], [], []).rows(0, np.ones(1)))
    assert (np.diff(curve["at"]) > 0).all()
    assert (curve["p05"] <= 2 * curve["at"] + 1e-2).all()
    assert (curve["p95"] >= 2 * curve["at"] - 1e-2).all()


def test_fishing_is_measured_against_the_same_future(pond):
    stored = pond.read("trajectories", "usual").query("year == 2006")
    final = stored.pivot(index="replicate", columns="procedure", values="pond_biomass")
    paired = rows(pond.figure("final-pond_biomass", scenario="usual").panels[1])
    ratio = 100 * final["=1+1"] / final["no-fishing"]
    assert paired["p05"][2] == pytest.approx(ratio.quantile(0.05), rel=1e-4)
    assert list(paired["p50"]) == pytest.approx([100, 100 / 1.1, 100 / 1.5], abs=2)


def test_the_real_driver_passes_chance_and_the_idle_one_does_not(pond):
    bars = rows(pond.figure("drivers-1", scenario="usual").panels[0]["layer"][0])
    chance, level, idle = bars.set_index("at").loc[["", "pond.level", "pond.idle"], "r0"]
    catch = pond.read("replicates", "usual", "<script>").set_index("replicate")["pond_catch"]
    spearman = pd.concat([pond.drawn("usual")["pond.level"], catch], axis=1).corr("spearman")
    assert level == pytest.approx(spearman.iloc[0, 1], rel=1e-4)
    assert abs(idle) < chance < level


def test_many_idle_parameters_explain_nothing():
    noise = np.random.default_rng(1).normal(size=(101, 1000))
    assert explained(ranks(noise[1:]), ranks(noise[:1])) < 0.05
    assert np.isnan(explained(ranks(noise[1:, :200]), ranks(noise[:1, :200])))


def test_each_candidate_has_its_own_docstring_and_values(pond):
    first, second, _ = candidates(pond)
    assert first["description"] == "Take a share of the last survey. <b>"
    assert (first["values"], second["values"]) == ("share=0.1", "share=0.5")


def test_only_a_reconstruction_is_called_one(pond):
    assert reconstructed(mse.load(RELEASED)) == ["models", "rules"]
    assert "reconstruction" not in page(Contents(pond))


def test_the_files_that_were_read_are_listed(tmp_path):
    table = "year,<b>Survey (kt),anchovy_survey,ship\n2006,900,2.1e6,Ada\n2007,260,2.5e6,Ada\n"
    (tmp_path / "survey.csv").write_text(table)
    (tmp_path / "trial.toml").write_text(
        'extends = "omp08"\nreplicates = 2\ncandidates = ["no-fishing"]\n'
        'history = { file = "survey.csv", columns.sardine_survey = "<b>Survey (kt)" }'
    )
    text = page(Contents(mse.run(tmp_path / "trial.toml", out=tmp_path / "run")))
    listed = text.partition("Files read")[2].partition("</details>")[0]
    for part in ("survey.csv", "&lt;b&gt;Survey (kt)", "kt to tonnes (x 1000)", "2006-2007"):
        assert part in listed
    for part in ("260,000 to 900,000", "no unit stated, so tonnes", "Ignored: ship"):
        assert part in listed


def test_a_page_with_no_room_drops_menus_then_candidates_and_says_so(run_pond, monkeypatch):
    results = run_pond({f"share {n}": n / 100 for n in range(1, 9)}, replicates=30)
    monkeypatch.setattr(packing, "ROOM", 0)
    text = page(Contents(results, procedures=["share 4", "share 5"]))
    assert "figures of futures have only share 4, share 5." in text
    assert "no room for the other series" in text


def test_assumptions_give_provenance_and_what_each_scenario_changes(pond):
    models, changes, _ = assumptions(pond).values()
    level = ("pond.level", "1000; varied by replicate", "tonnes", "published", "a survey <script>")
    assert models[0].rows[0] == level
    assert [row[0] for row in changes[0].rows] == ["pond.level"]
    assert changes[0].rows[0][1].startswith("1100")


def test_a_partial_run_says_so_and_offers_only_what_it_has(partial):
    contents = Contents(partial)
    assert (contents.opening, "=2+2" in contents.begun) == ("usual", False)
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
    assert "The trade-offs" in page(contents)


def test_a_failed_candidate_is_named_and_not_ranked(run_pond):
    results = run_pond({"sound": 0.1, "negative": -1.0}, fails=True)
    assert "negative failed and has no results" in page(Contents(results))
    assert [each["label"] for each in candidates(results)] == ["sound", "no-fishing"]
