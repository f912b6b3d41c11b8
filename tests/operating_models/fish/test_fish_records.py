import csv
from math import exp

import numpy as np
import pytest
from numpy.testing import assert_allclose

from operating_models.data import by_year, table
from operating_models.fish import records
from operating_models.fish.anchovy import Anchovy
from operating_models.fish.sardine import Sardine


def mean_over(record, first, last):
    return np.mean([record[year] for year in range(first, last + 1)])


def test_sardine_survey_shares_are_west_over_total():
    survey = table("sardine_november_survey")
    assert list(survey["year"]) == list(range(1984, 2013))
    assert_allclose(survey["west"] / survey["total"], survey["west_share"], atol=0.00051)
    shares = by_year("sardine_november_survey", "west_share")
    periods = [(1984, 1998), (1999, 2007), (2008, 2012)]  # Robinson 2013, section 5.2
    assert [round(100 * mean_over(shares, *period)) for period in periods] == [74, 26, 48]


@pytest.mark.parametrize(
    ("name", "rounding"), [("stratum_b_biomass", 2e-5), ("assessed_recruits", 6e-4)]
)
def test_assessment_tables_agree_with_their_own_sums_and_indices(name, rounding):
    columns = table(name)
    assert list(columns["year"]) == list(range(1985, 2007))
    assert_allclose(columns["anchovy"] + columns["sardine"], columns["combined"], atol=0.011)
    for column in ("anchovy", "sardine", "combined"):
        index = columns[column] / columns[column].max()
        assert_allclose(index, columns[f"{column}_index"], atol=rounding)


def test_anchovy_surveys_average_what_the_omp_divides_by():
    assert mean_over(records.november_survey("anchovy"), 1984, 1999) == pytest.approx(
        1_380_280, 1e-3
    )


def test_the_anchovy_threshold_and_the_largest_year_classes_are_on_the_tables_scale():
    assert Anchovy().risk_threshold == pytest.approx(97_000, rel=0.005)
    assert records.largest_year_class("sardine", 1.0) == pytest.approx(330e9, rel=0.005)
    assert records.largest_year_class("anchovy", 0.9) == pytest.approx(855e9, rel=0.005)


def test_assessed_sardine_gives_the_published_risk_threshold_and_starting_biomass():
    biomass, sardine = records.assessed_biomass("sardine"), Sardine()
    assert mean_over(biomass, 1991, 1994) == pytest.approx(sardine.risk_threshold, rel=1e-3)
    assert np.dot(sardine.numbers_at_start, sardine.weight) == pytest.approx(
        biomass[2006], rel=0.05
    )
    assert not {1995, 2004, 2005} & set(biomass)


def test_sardine_weights_give_the_published_carrying_capacity():
    survivors = np.exp(-1.0 - 0.8 * np.arange(5))
    survivors[-1] /= 1 - exp(-0.8)
    capacity = 78e9 * exp(0.409**2 / 2) * np.dot(survivors, Sardine().weight)
    assert capacity == pytest.approx(2_871_000, rel=0.005)


def test_year_classes_are_thinned_and_scaled_to_the_biomass():
    recruits = {2001: 16.0, 2002: 8.0, 2003: 4.0, 2004: 1.0, 2005: 99.0}
    numbers = records.numbers_at_age(recruits, 2004, 34.0, (1.0, 2.0, 3.0), np.log(2))
    assert numbers == pytest.approx((2, 4, 8))


@pytest.mark.parametrize("stock", [Sardine, Anchovy])
def test_survey_histories_have_no_gaps(stock):
    history = stock().history()
    assert sorted(history["survey"]) == list(range(1984, 2016))
    assert sorted(history["recruits"]) == list(range(1985, 2013))


def test_records_agree_with_the_ram_assessments(shared_data):
    with (shared_data / "ram_assessment_1984_2006_omp08.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 46
    biomass = records.assessed_biomass("sardine")
    for row in rows:
        year, sardine = int(row["year"]), row["stockid"] == "SARDSA"
        landed = records.landings("sardine" if sardine else "anchovy")[year]
        assert landed == pytest.approx(float(row["catch_t"]), abs=5_000)
        if sardine and year in biomass:
            assert biomass[year] == pytest.approx(float(row["biomass_1plus_t"]), rel=0.005)
