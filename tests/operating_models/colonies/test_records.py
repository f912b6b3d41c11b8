"""The typed tables against the totals and summaries that their papers give."""

import numpy as np
import pytest

from operating_models.colonies import records
from operating_models.colonies.fit.likelihood import information_criteria
from operating_models.colonies.prey import LARGEST_RECRUITS, STRATUM_B
from operating_models.data import by_year, table

COUNTS = table("colony_counts")


def test_the_four_colonies_are_most_of_the_western_cape_and_never_more():
    four = sum(COUNTS[f"{name}_pairs"] for name in ("robben", "dassen", "dyer", "boulders"))
    shares = (four / COUNTS["western_cape_pairs"])[~np.isnan(four)]
    assert len(shares) == 18
    assert shares.max() < 1
    assert shares.min() > 0.8
    assert shares.mean() > 0.9


def test_robben_and_dassen_are_65_percent_of_the_western_cape_in_2008():
    both = COUNTS["robben_pairs"][-1] + COUNTS["dassen_pairs"][-1]
    assert both / COUNTS["western_cape_pairs"][-1] == pytest.approx(0.65, abs=0.01)


def test_dassens_capacity_follows_from_its_largest_moult_count():
    assert 5 * np.nanmax(COUNTS["dassen_female_moulters"]) / 0.35 == pytest.approx(186_400)


def test_fledging_has_the_means_and_maxima_in_the_text():
    robben = [n for year, n in by_year("colony_counts", "robben_fledged").items() if year <= 2005]
    assert np.mean(robben) == pytest.approx(0.63, abs=0.007)
    assert max(robben) == 0.97
    attempts = COUNTS["dassen_fledged_per_attempt"]
    assert np.nanmean(attempts) == pytest.approx(0.9, abs=0.005)
    np.testing.assert_allclose(1.27 * attempts, COUNTS["dassen_fledged"], atol=0.006)


def test_moult_seasons_fall_in_the_year_of_their_december():
    """Robinson 2013, Table 2.3, has 3,459 adults in 1988/89 and 17,424 in 2003/04."""
    counts = records.historical_counts()
    assert counts["robben_moult_count"][1988] == pytest.approx(3459, abs=1)
    assert counts["robben_moult_count"][2003] == 17_424
    assert counts["robben_juvenile_proportion"][2003] == pytest.approx(3440 / 20_864, abs=5e-4)
    assert counts["robben_pairs"][1987] == 476


@pytest.mark.parametrize("column", ["base", "no_relationship"])
def test_information_criteria_are_those_of_table_1(column):
    paper = records.estimates("two_colony_estimates", column)
    ours = information_criteria(paper["negative_log_likelihood"], paper["parameters"], 109)
    assert ours["aic"] == pytest.approx(paper["aic"], abs=1e-3)
    assert ours["aicc"] == pytest.approx(paper["aicc"], abs=1e-3)


def test_the_four_colony_likelihood_terms_add_up_to_their_total():
    paper = records.estimates("four_colony_estimates")
    terms = [value for name, value in paper.items() if name.startswith("term.")]
    assert sum(terms) == pytest.approx(paper["negative_log_likelihood"], abs=0.005)


def test_prey_is_scaled_by_the_papers_maxima():
    assert STRATUM_B.largest_biomass == pytest.approx(933_350)
    assert pytest.approx(716.94e9) == LARGEST_RECRUITS
