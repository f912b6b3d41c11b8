import io
import math
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mse.results.comparison.rounding import Figures
from mse.results.comparison.trade_off import as_html, print_trade_off, table
from mse.results.printing import Format

SPREAD = np.tile([-1.0, 1.0], 50) * 99**0.5  # a mean of 0, with a standard error of 1


@pytest.fixture
def printed(capsys):
    def run(results, format=Format.text, **options):
        print_trade_off(results, format, **options)
        return capsys.readouterr().out

    return run


@pytest.fixture(scope="module")
def pair(made):
    candidates = {
        "open": made.outcome(190_400 + 3000 * SPREAD, 0.5, birds=100),
        "closed": made.outcome(180_400 + 3000 * SPREAD, 0.1, birds=140),
    }
    return made.results({"base": candidates})


def test_text_is_in_thousand_tonnes_and_marks_a_broken_limit(pair, printed):
    text = printed(pair)
    assert "toy, 2008-2027, 100 replicates" in text
    assert re.search(r"Catch \(thousand tonnes\) +190 ±3 +180 ±3", text)
    assert re.search(r"Risk \(at most 20%\) +50.0% ±5.0! +10.0% ±3.0 *\n", text)
    assert re.search(r"Tonnes per bird +250", text)


def test_csv_is_in_tonnes_and_holds_every_statistic(pair, printed):
    frame = pd.read_csv(io.StringIO(printed(pair, Format.csv)))
    values = frame.set_index(["procedure", "statistic"])["value"]
    assert values["open", "catch"] == pytest.approx(190_400)
    assert len(values) == 8


@pytest.mark.parametrize(("count", "width"), [(2, 40), (6, 100), (12, 60), (12, 80), (30, 240)])
@pytest.mark.parametrize("baseline", [False, True])
def test_any_number_of_candidates_fits_the_terminal_with_numbers_and_names_whole(
    count, width, baseline, made, printed, monkeypatch
):
    monkeypatch.setenv("COLUMNS", str(width))
    wordy = [
        replace(made.statistics[0], name=f"catch{n}", label="A long description of the catch " * 2)
        for n in range(9)
    ]
    labels = [f"status-quo rule (beta=0.{n:03}, cut=0.25)"[: width - 6] for n in range(count)]
    outcomes = {k: made.outcome(2e6 + 1000 * n + 12e3 * SPREAD) for n, k in enumerate(labels)}
    results = made.results({"base": outcomes}, statistics=wordy)
    text = printed(results, baseline=labels[0] if baseline else None)
    assert 0.75 * width < max(map(len, text.splitlines())) <= width
    assert all(text.count(f"2,{n:03} ±12") == 9 for n in range(count))
    assert text.count("status-quo") == sum(map(text.count, labels)) >= count


def test_a_rule_tuned_to_a_limit_is_at_it_and_chance_makes_no_winner(made, printed):
    risks = {"over": 0.22, "under": 0.18, "untuned": 0.22, "far off": 0.5}
    outcomes = {k: made.outcome(1000 + (k == "over"), risk) for k, risk in risks.items()}
    tuned = [(k, "risk", 0.2, 0.005, True, {"beta": 0.15}) for k in risks if k != "untuned"]
    results = made.results({"base": outcomes}, tuned=tuned)
    risk = table(results, statistics=["risk", "catch"]).query("statistic == 'risk'")
    assert list(risk["limit_status"]) == ["at limit", "at limit", "probably broken", "broken"]
    assert list(risk["dominated_by"].fillna("")) == ["", "over", "over", "over"]
    text = printed(results)
    assert re.findall(r"\d% ±[\d.]+([=!?]+)", text) == ["=", "=", "!?", "!"]
    assert "Tuned to Risk of 20%, on other replicates than these: over (beta=0.15);" in text
    assert "at limit" not in set(table(results, limits={"risk": 0.21})["limit_status"])


def test_other_weights_than_those_tuned_with_are_judged_as_usual(made):
    outcomes = {name: {"a": made.outcome(1, 0.22)} for name in ("wet", "dry")}
    results = made.results(outcomes, tuned=[("a", "risk", 0.2, 0.005, True, {"beta": 0.15})])
    statuses = ["probably broken", "probably broken", "at limit"]
    assert list(table(results, statistics="risk")["limit_status"]) == statuses
    assert "at limit" not in set(table(results, weights={"wet": 2})["limit_status"])


@pytest.mark.parametrize("scenarios", [["base"], ["wet", "dry"]])
def test_a_mean_that_a_few_replicates_dominate_is_marked(scenarios, made, printed):
    # One replicate in a hundred holds 99,000 t of the 198,000 t. Half at 0 is wide, but no tail.
    candidates = {
        "tail": made.outcome(np.r_[99_000, np.full(99, 1000.0)], risk=0.01),
        "wide": made.outcome(np.tile([0.0, 4000.0], 50)),
    }
    results = made.results(dict.fromkeys(scenarios, candidates))
    flagged = table(results).dropna(subset="top_share")
    assert set(zip(flagged["procedure"], flagged["statistic"], strict=True)) == {("tail", "catch")}
    assert list(flagged["top_share"]) == pytest.approx([0.5] * len(flagged))
    text = printed(results)
    assert re.search(r"1.98 ±0.98\* +2.00 ±0.20\n", text)
    assert "the largest 1% give up to 50% of it" in text


def test_a_tail_beyond_the_kept_replicates_is_noticed(made):
    catches = np.r_[np.ones(10_099), 10_099.0]
    results = made.results({"base": {"a": made.outcome(catches, replicates=10_100)}})
    assert table(results, statistics="catch")["top_share"][0] == pytest.approx(0.5, abs=0.01)


def test_a_cost_that_is_negative_or_undefined_is_put_in_words(made, printed):
    candidates = {
        "open": made.outcome(10_000, birds=100),
        "both": made.outcome(12_000, birds=110),
        "free": made.outcome(10_050 + 100 * SPREAD, birds=110),
        "worse": made.outcome(9_000, birds=90),
        "unsure": made.outcome(9_000, birds=101 + SPREAD),
    }
    cells = printed(made.results({"base": candidates}), Format.markdown).splitlines()[-1]
    words = "gains at no cost | no clear cost (at most 14.8) | no gain | no clear gain |"
    assert cells.endswith(words)


def test_a_partial_run_and_a_failed_candidate_are_told(made, printed):
    results = made.results({"base": {"a": made.outcome(1)}}, notes=["b failed in 2011"])
    text = printed(results)
    assert "incomplete run" in text
    assert "b failed in 2011" in text


def test_the_worst_scenario_is_named(made, printed):
    risks = {"base": 0.1, "drought": 0.6, "overrun": 0.3}
    outcomes = {name: {"a": made.outcome(1, risk)} for name, risk in risks.items()}
    results = made.results(outcomes, robustness=["drought", "overrun"])
    assert re.search(r"60.0% ±4.9!\s+drought", printed(results))
    assert re.search(r"overrun +30.0%", printed(results, statistics="risk", scenarios="*"))


def test_names_stay_text(made, printed):
    results = made.results({"base": {k: made.outcome(1) for k in ("<script>", "=1+1", "[bold]")}})
    assert "[bold]" in printed(results)
    assert "<script>" not in as_html(results) + printed(results, Format.markdown)
    assert ",=1+1" not in printed(results, Format.csv)


@pytest.mark.parametrize("format", list(Format))
def test_one_replicate_prints_in_every_format(format, made, printed):
    outcomes = {k: made.outcome(7000, 1, birds=n, replicates=1) for n, k in enumerate("ab")}
    text = printed(made.results({"base": outcomes, "other": outcomes}), format, baseline="a")
    assert "7000" in text or "7.00" in text
    assert "nan" not in text.lower()


@given(st.floats(1e-30, 1e30), st.floats(1e-9, 1), st.sampled_from([1, -1]))
def test_a_printed_estimate_keeps_its_value_and_never_hides_its_error(size, share, sign):
    value, error = sign * size, size * share
    shown = Figures.suited_to("", [value], [error]).estimate(value, error)
    read, read_error = (float(part.replace(",", "")) for part in shown.split(" ±"))
    assert math.isclose(read, value, rel_tol=0.005)
    assert read_error >= error / 2
