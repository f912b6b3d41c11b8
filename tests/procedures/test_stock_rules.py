"""The ready-made rules, by hand and beside the programs that they are named for."""

from math import exp, inf, nan
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares

from mse import Candidate, MseError, Trial, run
from mse.inputs import resolve_trial
from operating_models.general.stock import AgeStructuredStock
from operating_models.importing import import_assessment
from procedures import (
    AverageCatch,
    FortyTen,
    IndexRule,
    IndexSlope,
    IndexSteps,
    IndexTarget,
    NOverM,
    Rfb,
    SurplusProduction,
    fit_schaefer,
    hockey_stick,
    limit_change,
    log_slope,
    recent_mean,
)


def decide(rule, survey=(), catch=(100,), tac=inf, year=2001, ahead=0, **others):
    series = {"stock_survey": survey, "stock_catch": catch, "stock_tac": [tac], **others}
    data = SimpleNamespace(year=year, **{k: np.array(v, float) for k, v in series.items()})
    data.last_year = lambda name: year - 1 + ahead * (name == "stock_survey")
    advice = SimpleNamespace()
    rule.initial(data, advice)
    return advice


def fresh(rule):
    rule.reset_memory()
    return rule


def tac(rule, *series, **more):
    return decide(fresh(rule), *series, **more).stock_tac


@given(st.lists(st.floats(0.01, 100) | st.just(nan), max_size=9), st.floats(0.01, 100))
def test_a_log_slope_is_that_of_least_squares_on_the_known_years(middle, last):
    values = np.array([3.0, *middle, last])
    known = np.flatnonzero(~np.isnan(values))
    expected = np.polyfit(known, np.log(values[known]), 1)[0]
    longer = np.array([50, *values, nan])
    assert log_slope(longer, len(values)) == pytest.approx(expected, abs=1e-9)


def test_the_pieces_by_hand():
    assert [hockey_stick(x, 40, 10) for x in (5, 10, 25, 40, 90)] == [0, 0, 0.5, 1, 1]
    assert hockey_stick(0, 0) == 1
    assert [limit_change(x, 100, 0.25, 0.5) for x in (10, 110, 900)] == [75, 110, 150]
    assert limit_change(7, 0, 1, inf) == 7
    series = np.array([1, 2, nan, 4, 8, nan])
    assert (recent_mean(series), recent_mean(series, 3), recent_mean(series, 3, 2)) == (8, 6, 1.5)


def test_too_short_a_history_is_not_averaged_over_fewer_years():
    with pytest.raises(MseError, match="more years than the series has"):
        tac(NOverM(), [1, 2, 3, 4])
    with pytest.raises(MseError, match="none of the years"):
        tac(NOverM(n=1, m=1), [1, nan, 3])


def test_a_rule_follows_the_latest_known_value_of_the_index_that_it_is_given():
    rule = fresh(IndexRule(tac=10, index="acoustic_index"))
    assert decide(rule, acoustic_index=[4, nan]).stock_tac == 10
    assert decide(rule, acoustic_index=[4, nan, 6, nan]).stock_tac == 15


def test_n_over_m_limits_the_change_before_the_safeguard_cuts_it():
    falling = [10, 10, 10, 6, 4]
    assert tac(NOverM(largest_cut=1), falling, tac=200) == pytest.approx(100)
    assert tac(NOverM(), falling, tac=200) == pytest.approx(160)
    assert tac(NOverM(trigger=20), falling, tac=200) == pytest.approx(40)
    assert tac(NOverM(), falling[::-1]) == pytest.approx(120)  # from the catch, with no TAC


def test_rfb_limits_its_change_only_above_the_trigger():
    rule = Rfb(target_length=40)
    steady = [5, 10, 10, 10, 11, 11]
    assert tac(rule, steady, lengths_mean=[38]) == pytest.approx(100 * 1.1 * 0.95 * 0.95)
    assert tac(rule, steady, lengths_mean=[20]) == pytest.approx(70)
    low = [10, 10, 10, 5, 5]
    assert tac(rule, low, lengths_mean=[40]) == pytest.approx(100 * 0.5 * 0.95 / 1.4)


def test_the_target_rule_and_the_average_catch_keep_the_years_before_management():
    rule = fresh(IndexTarget(years=1, target=2, limit=1))
    assert decide(rule, [1, 3], [80]).stock_tac == pytest.approx(60)
    assert decide(rule, [1, 3, 1], [80, 60]).stock_tac == pytest.approx(10)
    rule = fresh(AverageCatch(multiplier=0.5))
    assert (
        decide(rule, catch=[10, 30]).stock_tac == decide(rule, catch=[10, 30, 99]).stock_tac == 10
    )


def test_years_before_the_first_catch_change_neither_the_average_nor_the_fit():
    assert tac(AverageCatch(), catch=[nan, 0, 10, 0, 20]) == 10
    catches, biomass = schaefer(0.4, 1000, 0.4 * DOWN_AND_UP, start=0.5)
    fit = fit_schaefer(np.r_[nan, 0, catches], biomass[:-1], 0.5)
    assert fit == pytest.approx((1, 0.2, 1000, biomass[-1]), 1e-3)


def test_the_slope_rule_restarts_once_from_the_mean_catch():
    rule, rising = fresh(IndexSlope(years=2)), [1, exp(0.5)]
    tacs = [decide(rule, rising, [40, 60], 100, year).stock_tac for year in (2001, 2002, 2003)]
    assert tacs == pytest.approx([120, 48, 120])


DLMTOOL = {
    "AvC": AverageCatch(),
    "Iratio": NOverM(basis="catch", largest_cut=1, largest_rise=inf),
    "Islope1": IndexSlope(),
    "Islope2": IndexSlope(multiplier=0.7),
    "Islope3": IndexSlope(multiplier=0.6),
    "Islope4": IndexSlope(multiplier=0.6, gain=0.2),
    "Itarget1": IndexTarget(),
    "Itarget2": IndexTarget(target=2),
    "Itarget3": IndexTarget(target=2.5),
    "Itarget4": IndexTarget(target=2.5, multiplier=0.7),
    "IT5": IndexSteps(target=50),
    "IT10": IndexSteps(target=50, largest_change=0.1),
}


def test_the_tacs_are_dlmtools(shared_data):
    data = pd.read_csv(shared_data / "reference_outputs" / "data.csv", index_col="year")
    cases = pd.read_csv(shared_data / "reference_outputs" / "dlmtool_tacs.csv")
    assert set(cases["rule"]) == set(DLMTOOL)
    for (name, _), rows in cases.groupby(["rule", "last_historical_year"]):
        rule = fresh(DLMTOOL[name])
        for row in rows.itertuples():
            known, year = data.loc[: row.last_data_year], row.last_data_year + 1
            advice = decide(rule, known["index"], known["catch"], row.previous_tac, year)
            assert advice.stock_tac == pytest.approx(row.tac, rel=1e-10), row


def test_the_production_fit_and_its_tacs_are_samtools(shared_data):
    data = pd.read_csv(shared_data / "reference_outputs" / "data.csv", index_col="year")
    fits = pd.read_csv(shared_data / "reference_outputs" / "samtool_sp_fits.csv")
    for row in fits.query("n_seas == 1").itertuples():
        catch, index = data.loc[: row.last_data_year].to_numpy(float).T
        converged, f, capacity, biomass = fit_schaefer(catch, index)
        assert converged
        ours = [f * capacity / 2, f, biomass]
        ours += [tac(rule, index, catch) for rule in (SurplusProduction(), FortyTen())]
        theirs = [row.MSY, row.FMSY, row.B_next, row.tac_msy, row.tac_40_10]
        assert ours == pytest.approx(theirs, rel=1e-4)


def schaefer(r, k, harvests=None, catches=None, start=1.0):
    biomass, taken = [start * k], []
    for value in harvests if catches is None else catches:
        now = biomass[-1]
        taken.append(value * now if catches is None else value)
        biomass.append(max(now + r * now * (1 - now / k) - taken[-1], 1e-9))
    return np.array(taken), np.array(biomass)


DOWN_AND_UP = np.interp(range(35), [0, 15, 22, 34], [0.1, 0.9, 0.5, 0.2])


@given(st.floats(0.1, 0.9), st.floats(1, 1e7), st.floats(0.4, 1))
def test_the_fit_recovers_a_stock_from_exact_data_with_gaps(r, k, start):
    catches, biomass = schaefer(r, k, r * DOWN_AND_UP, start=start)
    index = 0.003 * biomass[5:-1]
    index[1::3] = nan
    assert fit_schaefer(catches, index, start) == pytest.approx((1, r / 2, k, biomass[-1]), 1e-3)


@pytest.mark.parametrize("ahead", [-2, 1])
def test_an_index_that_ends_in_another_year_than_the_catches_is_lined_up(ahead):
    """Five indices are the fewest that are fitted, so none of these can have been dropped."""
    catches, biomass = schaefer(0.4, 1000, 0.4 * DOWN_AND_UP)
    index = np.full(35 + ahead, nan)
    index[::-7][:5] = biomass[: 35 + ahead][::-7][:5]
    advised = tac(SurplusProduction(), index, catches, ahead=ahead)
    assert advised == pytest.approx(biomass[-1] * (1 - exp(-0.2)), rel=1e-3)


@pytest.mark.parametrize("seed", range(8))
def test_the_fit_to_noisy_data_is_scipys(seed):
    catches, biomass = schaefer(0.4, 1000, 0.4 * DOWN_AND_UP)
    index = biomass[:-1] * np.random.default_rng(seed).lognormal(0, 0.3, 35)

    def residuals(x):
        errors = np.log(index / schaefer(*np.exp(x), catches=catches)[1][:-1])
        return errors - errors.mean()

    r, k = np.exp(least_squares(residuals, np.log([0.4, 1000]), ftol=1e-14, xtol=1e-14).x)
    assert fit_schaefer(catches, index)[:3] == pytest.approx((1, r / 2, k), rel=1e-3)


def test_forty_ten_scales_f_by_the_fitted_depletion():
    catches, biomass = schaefer(0.4, 1000, 0.4 * DOWN_AND_UP[:22])
    assert 100 < biomass[-1] < 400
    advice = decide(FortyTen(), biomass[:-1], catches)
    f = 0.2 * (biomass[-1] - 100) / 300
    assert advice.stock_tac == pytest.approx(biomass[-1] * (1 - exp(-f)), rel=1e-4)
    assert advice.stock_fit_failed == 0


@pytest.mark.parametrize(
    ("index", "catch"),
    [(np.arange(1, 21), [10] * 20), ([5, 4, 3, 2], [10] * 20), ([5] * 20, [0] * 20)],
    ids=["rising while fished from unfished", "too few indices", "never fished"],
)
def test_a_failed_fit_is_recorded_and_falls_back(index, catch):
    advice = decide(SurplusProduction(fallback=0.8), index, catch, tac=50)
    assert (advice.stock_fit_failed, advice.stock_tac) == (1, 40)


@pytest.mark.slow
def test_failed_fits_are_counted_in_a_run_and_named_under_its_table(tmp_path):
    """With no past, four years give too few indices for any fit."""
    at_age = {"natural_mortality": (0.3, 0.3), "weight": (1, 2), "maturity": (0, 1)}
    stock = AgeStructuredStock(
        age=(1, 2), selectivity=(1, 1), unfished_recruitment=1e3, initial_f=0.1, **at_age
    )
    rules = (Candidate("Fitted", SurplusProduction()), Candidate("Flat", AverageCatch()))
    trial = Trial("t", "", (stock,), 2001, 2004, candidates=rules, statistics=stock.statistics())
    results = run(trial, replicates=3, out=tmp_path / "run")
    failures = results.summary.query("statistic == 'stock_fit_failures'")
    assert failures.groupby("procedure")["value"].max().to_dict() == {
        "Fitted": 1,
        "Flat": 0,
        "no-fishing": 0,
    }
    assert "failed fit: Fitted, 100%. In" in " ".join(str(results).split())


READY_MADE = [
    "constant-catch(tac=1e4)",
    "constant-f(f=0.2)",
    "average-catch",
    "index-rule(tac=1e4)",
    "ramped-f(f=0.2, trigger=1e5)",
    "index-slope",
    "index-target",
    "index-steps(target=1e5)",
    "n-over-m",
    "rfb(target_length=40)",
    "ices-rule(f=0.3, trigger=6e4, blim=4e4)",
    "escapement(escapement=6e4, f_cap=0.4)",
    "escapement(escapement=6e4, f_cap=0.4, spawning='same-year')",
    "surplus-production",
    "forty-ten",
]


@pytest.mark.slow
def test_every_ready_made_rule_compiles_and_manages_an_imported_stock(tmp_path, capsys):
    import_assessment(Path(__file__).parents[2] / "examples" / "assessment", tmp_path / "stock")
    file = tmp_path / "stock" / "trial.toml"
    lengths = "asymptotic_length = 70, growth_rate = 0.3, bins = [0, 20, 30, 40, 50, 80]"
    file.write_text(f'{file.read_text()}[[models]]\nmodel = "length-sample"\nset = {{ {lengths} }}')
    trial = resolve_trial(file, procedures=READY_MADE)
    summary = run(trial, replicates=8, workers=1, out=tmp_path / "run").summary
    assert "plain Python" not in capsys.readouterr().err
    catches = summary.query("statistic == 'stock_catch_mean'")["value"]
    assert (catches > 0).sum() == len(READY_MADE)
