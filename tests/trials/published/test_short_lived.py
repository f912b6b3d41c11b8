"""The survey-trend rules by hand, and the whole evaluation beside its published results."""

from math import exp, inf, log, nan
from statistics import mean, stdev
from types import SimpleNamespace

import numpy as np
import pytest

from procedures.survey_trend import SurveyTrend
from trials.published import short_lived

SURVEYS = dict(zip(range(21, 34), [9, 4, 7, 8, 6, 5, 10, 30, 10, 2, 1, 3, 6], strict=True))
LOGS = [log(SURVEYS[year]) for year in range(21, 31)]


def tacs(**settings):
    """The TACs of each half of years 30 to 32. The catch of a past year is ten times its number."""
    rule, found = SurveyTrend(**settings), []
    rule.reset_memory()
    for year in (30, 31, 32):
        for step, last_july in ((rule.initial, year - 1), (rule.revised, year)):
            surveys = np.array([SURVEYS.get(each, nan) for each in range(year + 1)])
            data = SimpleNamespace(
                year=year,
                stock_catch=10.0 * np.arange(year),
                january_index=surveys,
                july_index=surveys[: last_july + 1],
            )
            step(data, advice := SimpleNamespace())
            found.append(advice.stock_tac)
    return found


@pytest.mark.parametrize(
    ("calendar", "expected"),
    [
        ("int", [inf, inf, 142.5, 142.5, 14.25, 14.25]),  # 285 x 10 / 20, then x 2 / 20
        ("fpa", [inf, inf, 47.5, 47.5, 95, 95]),  # 285 x 1 / 6, then x 3 / 1.5
        ("iny", [inf, 28.5, 28.5, 4.75, 4.75, 9.5]),  # 285 x 2 / 20, x 1 / 6, x 3 / 1.5
        ("fix", [inf, inf, 0, 0, 0, 0]),
    ],
)
def test_each_calendar_follows_its_own_survey_from_the_catch_of_years_28_and_29(calendar, expected):
    assert tacs(calendar=calendar) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("safeguard", "trigger"),
    [("Imin", 2), ("Iminpa", 2.8), ("Inorm", exp(mean(LOGS) - 1.645 * stdev(LOGS)))],
)
def test_the_safeguard_is_of_years_21_to_30_and_cuts_past_the_cap(safeguard, trigger):
    first = tacs(calendar="fpa", largest_cut=0.2, safeguard=safeguard)[2]
    assert first == pytest.approx(285 * 0.8 / trigger)


@pytest.mark.slow
def test_every_published_row_is_within_its_tolerance():
    assert [each for each in short_lived.checks() if not each.agrees] == []
