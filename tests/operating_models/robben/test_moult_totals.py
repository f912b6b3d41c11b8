"""Season totals from dated counts."""

from datetime import date

import numpy as np
import pytest
from scipy import stats

from mse.errors import MseError
from operating_models.robben.fit import moult
from operating_models.robben.fit.seasons import Season, read_seasons, season_totals

DAYS = np.arange(3.0, 365, 14)
EXPECTED = 48_000 * stats.norm.pdf(DAYS, 160, 19) + 12_000 * stats.norm.pdf(DAYS, 200, 56)
TOTAL = (48_000 + 12_000 * np.diff(stats.norm.cdf([0, 365], 200, 56))[0]) / 12.7


def test_exact_counts_give_back_their_curve():
    assert moult.moulters(moult.fit_curve(DAYS, EXPECTED, 365), 365) == pytest.approx(
        TOTAL, rel=1e-4
    )


def test_the_cv_matches_the_scatter_of_overdispersed_seasons():
    random = np.random.default_rng(1)
    seasons = [
        Season(2001 + n, "adults", DAYS, 4.0 * random.poisson(EXPECTED / 4)) for n in range(30)
    ]
    for linear in False, True:
        totals, _ = season_totals(seasons, linear)
        assert totals["adults"].mean() == pytest.approx(TOTAL, rel=0.02)
        # Counts come in fours, so their variance is four times their mean.
        assert totals["adults_cv"].mean() == pytest.approx(2 / np.sqrt(EXPECTED.sum()), rel=0.2)
        assert totals["adults"].std() / TOTAL == pytest.approx(totals["adults_cv"].mean(), rel=0.3)


def test_a_gap_at_the_peak_misleads_lines_but_not_the_curve():
    kept = np.abs(DAYS - 160) > 20
    season = Season(2001, "adults", DAYS[kept], EXPECTED[kept])
    assert season.total(linear=False).birds == pytest.approx(TOTAL, rel=0.01)
    assert season.total(linear=True).birds < 0.75 * TOTAL


def test_linear_interpolation_matches_a_hand_calculation():
    total = moult.linear_total(np.array([0.0, 10, 40]), np.array([0.0, 100, 4]))
    assert total.birds == pytest.approx((500 + 1560) / 12.7)
    assert total.poisson_cv == pytest.approx(np.sqrt(20**2 * 100 + 15**2 * 4) / 2060)


def test_sparse_counts_are_grouped_before_their_scatter_is_judged():
    expected = np.array([2.0, 4, 10, 10, 10, 10, 10, 10, 9, 1])
    counts = np.array([9.0, 0, 10, 10, 10, 10, 10, 10, 9, 6])
    assert moult.overdispersion(counts, expected) == pytest.approx(np.sqrt((9 / 6 + 25 / 10) / 2))


def test_too_few_counts_give_no_total_and_a_missed_peak_a_warning():
    season = Season(2001, "adults", DAYS[12:16], EXPECTED[12:16])
    assert np.isnan(season.total(linear=False).birds)
    assert "missed the peak" in season_totals([season], linear=True)[1][-1]


def read(tmp_path, *dates):
    (tmp_path / "counts.csv").write_text("Date,Adults\n" + "".join(f"{day},5\n" for day in dates))
    return read_seasons(tmp_path / "counts.csv")


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y", "%d.%m.%Y"])
def test_seasons_turn_on_the_first_of_july_however_dates_are_written(tmp_path, form):
    days = date(2001, 7, 1), date(2001, 6, 30), date(2002, 1, 2)
    seasons = read(tmp_path, *(day.strftime(form) for day in days))
    assert [(each.year, each.days.tolist()) for each in seasons] == [
        (2000, [364]),
        (2001, [0, 185]),
    ]


@pytest.mark.parametrize(
    ("dates", "words"),
    [
        (("01/02/2001", "03/04/2001"), "row 2.*day or its month first"),
        (("13/02/2001", "02/14/2001"), "row 3.*not written like"),
        (("2001-02-30",), "not a date"),
        (("2001-02-03", "2001-02-03"), "row 3.*twice"),
    ],
)
def test_doubtful_dates_are_refused(tmp_path, dates, words):
    with pytest.raises(MseError, match=words):
        read(tmp_path, *dates)
