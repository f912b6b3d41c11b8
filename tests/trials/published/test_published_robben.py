"""The thesis's Robben Island figures."""

import runpy
from pathlib import Path

import numpy as np
import pytest

from operating_models.data import table
from operating_models.robben.colony import RobbenColony
from operating_models.robben.shipped import shipped_draws
from trials.calibration.robben import fitted_row
from trials.published import robben


def test_the_published_curves_give_the_published_totals():
    assert [check.agrees for check in robben.moult_checks()] == [True, True]


def test_table_4_2_fits_the_counts_as_well_as_the_thesis_says():
    checks = {check.figure: check for check in robben.term_checks()}
    assert checks["Negative log posterior of breeding success"].agrees
    assert checks["Observable adult females in 2012"].agrees
    assert checks["Negative log posterior of adult moult counts"].agrees


def test_the_start_of_omp13_is_checked_as_it_ships():
    draws = shipped_draws(2013)
    moulters = draws["numbers_at_start"][2:].sum(0) * np.exp(draws["mortality_before_start"] / 12)
    assert robben.start_check().ours == pytest.approx(0.9 * np.median(moulters), rel=0.02)


def test_the_error_of_counts_is_eq_4_24_at_the_median_cv():
    cv = np.median(table("robben_moult_counts")["adults_cv"])
    assert RobbenColony().count_sd == pytest.approx(np.hypot(cv, 0.05), abs=5e-4)


def test_table_5_1_is_reproduced_but_for_one_known_figure():
    missed = {check.figure for check in robben.projection_checks() if not check.agrees}
    assert missed <= {"Penguins in 2022 over 2012, west-1999-2012, no-fishing, sigma_tilde 0.088"}


def test_every_variation_of_table_5_2_changes_the_projection_as_published(monkeypatch):
    monkeypatch.setattr(robben, "REPLICATES", 1000)
    ratios = [check for check in robben.variation_checks() if "2022" in check.figure]
    assert len(ratios) == 11
    assert [check.ours for check in ratios] == pytest.approx(
        [c.published for c in ratios], rel=0.06
    )


def test_a_shipped_variation_is_what_the_script_fits():
    shipped, name = table("robben_variation_fits"), "breeding-at-3"
    row = shipped["variation"].tolist().index(name)
    fitted = fitted_row(name)
    assert fitted == pytest.approx({column: shipped[column][row] for column in fitted}, rel=0.01)


@pytest.mark.slow
def test_the_counts_alone_fall_within_table_4_3_but_for_delta_and_one_immigration():
    missed = {check.figure for check in robben.estimate_checks() if not check.agrees}
    assert missed <= {"Median delta", "Median log_immigrants_1991_1993"}


def test_the_real_decline_since_2012_is_set_beside_each_scenario(shared_data):
    example = runpy.run_path(Path(__file__).parents[3] / "examples" / "robben_since_2012.py")
    table = example["compare"](shared_data / "penguin_colony_pairs_1979_2023.csv", 200)
    hopeful, recent = table[table["year"] == 2023].itertuples()
    assert hopeful.real == pytest.approx(931 / 1669)
    assert recent.median < recent.real < hopeful.median
