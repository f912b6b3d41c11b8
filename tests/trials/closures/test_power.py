from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.closure_power import refit_each
from mse.errors import MseError
from mse.running.workers.choice import open_pool
from trials.closures import power as simulation
from trials.closures.estimates import fishing_effect
from trials.closures.power import experiment, power, years_to_reach
from trials.closures.refits import significant
from trials.closures.regression import fit
from trials.closures.schedules import open_years


@pytest.fixture(scope="module")
def fledging():
    return fishing_effect("fledging", "total", 20, "random")


@pytest.fixture(scope="module")
def pool():
    with open_pool() as threads:
        yield threads


def test_power_is_the_non_central_t_when_the_design_is_fixed(closure_file, pool):
    fitted, replicates = fishing_effect(year_effect="random", data=closure_file), 20_000
    planned = experiment(
        fitted, "north=CO,south=CCO", 12, effect=-0.2, residual_sd=0.1, future_only=True
    )
    table = power(planned, pool, replicates).set_index(["island", "years"])
    x = np.c_[np.ones(12), [0, 1] * 6, [0, 0, -1] * 4]
    for years in (4, 7, 12):
        errors = 0.1 * np.sqrt(2 * np.diag(np.linalg.inv(x[:years].T @ x[:years])))
        critical = stats.t.ppf(0.975, years - 3)
        for island, error in zip(("north", "south"), errors[1:], strict=True):
            shifted = stats.nct(years - 3, 0.2 / error)
            exact = {
                "power": shifted.sf(critical) + shifted.cdf(-critical),
                "false_positives": 0.05,
            }
            for column, chance in exact.items():
                margin = 3.5 * np.sqrt(chance * (1 - chance) / replicates)
                assert table[column][island, years] == pytest.approx(chance, abs=margin)
    assert (table["power"][:, 3] == 0).all()


def test_every_refit_is_the_one_that_statsmodels_gives(fledging):
    planned = experiment(fledging, "alternate", 8)
    statistics, freedom = planned.test(range(12))
    expected, p = refit_each(fledging, planned, range(12))
    np.testing.assert_allclose(statistics, expected, atol=1e-8)
    assert (significant(statistics, freedom, 0.05) == (p < 0.05)).all()
    assert 0 < (p < 0.05).mean() < 1


def test_three_islands_are_refitted_rightly_too(closure_file):
    lines = [f"{2001 + i},West,{'OCC'[i % 3]},{0.5 + i % 4 / 10}" for i in range(8)]
    closure_file.write_text(closure_file.read_text() + "\n".join(lines))
    fitted = fishing_effect(year_effect="random", data=closure_file)
    planned = experiment(fitted, "west=OC", 4)
    expected, _ = refit_each(fitted, planned, range(3))
    np.testing.assert_allclose(planned.test(range(3))[0], expected, atol=1e-8)


def test_a_small_estimate_is_raised_to_a_tenth_and_keeps_its_sign(fledging):
    dassen, robben = (term.estimate for term in fledging.effects.values())
    assert -0.1 < robben < 0 < 0.1 < dassen
    assert experiment(fledging).effects == pytest.approx([dassen, -0.1])


def test_catch_is_in_units_of_its_mean_over_the_open_years(tmp_path):
    lines = ["year,island,closure,catch,fledging"]
    for year in range(9):
        north, south = (0, 1000, 3000)[year % 3], 500 + 100 * (year % 4)
        lines += [
            f"{2001 + year},North,{'COO'[year % 3]},{north},{np.exp(-north / 5e3 + year % 2 / 50)}",
            f"{2001 + year},South,O,{south},{1 + year % 5 / 50}",
        ]
    (tmp_path / "data.csv").write_text("\n".join(lines))
    fitted = fishing_effect(year_effect="random", data=tmp_path / "data.csv")
    planned = experiment(fitted, horizon=3)
    assert sorted(set(planned.fishing[0])) == pytest.approx([0.5, 1.5])
    assert planned.effects[0] == pytest.approx(-2000 / 5e3, abs=0.02)
    expected, _ = refit_each(fitted, planned, range(3))
    np.testing.assert_allclose(planned.test(range(3))[0], expected, atol=1e-8)


@pytest.mark.parametrize("future_only", [False, True])
def test_every_random_year_refit_is_the_one_that_a_single_fit_gives(fledging, future_only):
    planned = experiment(fledging, "alternate", 6, future_only=future_only, year_effect="random")
    statistics, (fishing, response) = planned.test(range(4))[0], planned.future(range(4))
    past = fledging.design.rows
    for replicate, years in product(range(4), (2, 6)):
        future = {
            "island": np.repeat(planned.islands, years),
            "series": np.repeat(past["series"].unique()[planned.series], years),
            "year": np.tile(planned.years[:years], 2),
            "fishing": fishing[:, :years, replicate].ravel(),
            "response": response[:, :years, replicate].ravel(),
        }
        rows = pd.concat([past] * (not future_only) + [pd.DataFrame(future)], ignore_index=True)
        terms = fit(replace(fledging.design, rows=rows)).effects.values()
        expected = [term.estimate / term.se for term in terms]
        np.testing.assert_allclose(statistics[:, years - 1, replicate], expected, atol=2e-3)


def test_the_random_year_test_keeps_its_level_in_the_long_run(fledging, pool):
    planned = experiment(fledging, horizon=40, future_only=True, year_effect="random")
    last = power(planned, pool, 250).query("years == 40")
    assert last["false_positives"].mean() == pytest.approx(0.05, abs=0.03)


def test_future_catches_are_the_series_own_and_zero_when_closed(fledging):
    fishing, _ = experiment(fledging, "robben=CO", 2).future(range(500))
    rows = fledging.design.rows
    assert (fishing[1, 0] == 0).all()
    own = rows["fishing"][rows["series"] == "robben2"]
    assert np.unique(fishing[1, 1]) == pytest.approx(np.unique(own))


def test_results_depend_on_the_seed_and_not_on_tasks_or_horizon(fledging, pool, monkeypatch):
    whole = power(experiment(fledging, horizon=6), pool, 300)
    monkeypatch.setattr(simulation, "TASK", 70)
    short = power(experiment(fledging, horizon=4), pool, 300)
    assert short.equals(whole[whole["years"] <= 4].reset_index(drop=True))
    assert not power(experiment(fledging, horizon=6, seed=2), pool, 300).equals(whole)


def test_a_schedule_that_cannot_separate_the_islands_has_no_power(closure_file, pool):
    fitted = fishing_effect(year_effect="random", data=closure_file)
    planned = experiment(fitted, "alternate", 12, effect=1.0, future_only=True)
    table = power(planned, pool, 50)
    assert planned.undetermined().all()
    assert (table["power"] == 0).all()
    assert years_to_reach(table, "north", 0.8) is None


def test_alternation_carries_on_the_real_experiment():
    west = open_years("alternate", ("dassen", "robben"), range(2012, 2019))
    assert west.tolist() == [[1, 1, 0, 0, 0, 1, 1], [0, 0, 1, 1, 1, 0, 0]]
    east = open_years("alternate", ("st_croix", "bird"), range(2013, 2017))
    assert east.tolist() == [[1, 1, 0, 0], [0, 0, 1, 1]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"schedule": "closed"}, "give open, alternate, or a letter"),
        ({"schedule": "robin=CO"}, "did you mean robben"),
        ({"schedule": "robben=C,robben=O"}, "two patterns"),
        ({"year_effect": "may"}, "--year-effect cannot be may"),
        ({"horizon": 0}, "--years must be from 1"),
        ({"effect": float("nan")}, "--effect must be a finite"),
        ({"residual_sd": 0.0}, "--residual-sd must be above 0"),
    ],
)
def test_bad_plans_are_refused(fledging, options, message):
    with pytest.raises(MseError, match=message):
        experiment(fledging, **options)
