"""The survey-trend rules that Sánchez-Maroño and others (2021) tested on short-lived stocks."""

from math import exp, inf, log, sqrt

from mse import Advice, Data, Procedure, Series, memory, published
from procedures.shapes import hockey_stick, limit_change, recent_mean

SOURCE = "Sánchez-Maroño and others 2021"
LAST_PAST_YEAR = 30
REFERENCE_SURVEYS = 10
SAFEGUARDS = ("none", "Imin", "Iminpa", "Inorm")


class SurveyTrend(Procedure):
    """TAC = last TAC x the limited n-over-m ratio of a survey x min(1, its latest n / trigger).

    Under the calendar `int`, a year's TAC follows the July survey of two years before; under
    `fpa`, that of its own January; and under `iny` it runs from July to June and follows the
    survey on its first day. Under `fix` there is no catch. The first TAC starts in year 31, or in
    July of year 30, from the mean catch of the m years to year 29.
    """

    calendar: str = published("int", "", SOURCE, choices=("int", "fpa", "iny", "fix"))
    n: int = published(1, "years", SOURCE, low=1, high=4)
    m: int = published(2, "years", SOURCE, low=1, high=5)
    largest_cut: float = published(1.0, "proportion", SOURCE, low=0, high=1)
    largest_rise: float = published(inf, "proportion", SOURCE, low=0, high=inf)
    safeguard: str = published("none", "", SOURCE, choices=SAFEGUARDS)

    tac = memory(inf)
    trigger = memory()

    def initial(self, data: Data, advice: Advice) -> None:
        if data.year > LAST_PAST_YEAR:
            if self.calendar == "int":
                self.decide(data, data.july_index, 1, 0)
            elif self.calendar == "fpa":
                self.decide(data, data.january_index, 0, 1)
            elif self.calendar == "fix":
                self.tac = 0.0
        advice.stock_tac = self.tac

    def revised(self, data: Data, advice: Advice) -> None:
        if self.calendar == "iny":
            self.decide(data, data.july_index, 0, 0)
        advice.stock_tac = self.tac

    def decide(self, data: Data, survey: Series, lag: int, since_past: int) -> None:
        """The last `lag` surveys are too new to use. At first, `since_past` come after year 30."""
        if self.tac == inf:
            self.tac = recent_mean(data.stock_catch, self.m, data.year - LAST_PAST_YEAR)
            self.trigger = self.trigger_from(survey, since_past)
        now = recent_mean(survey, self.n, lag)
        change = now / recent_mean(survey, self.m, lag + self.n)
        change = limit_change(change, 1.0, self.largest_cut, self.largest_rise)
        self.tac *= change * hockey_stick(now, self.trigger)

    def trigger_from(self, survey: Series, skip: int) -> float:
        """Of years 21-30: the lowest survey, 1.4 times that, or their lognormal 5th percentile."""
        if self.safeguard == "none":
            return 0.0
        lowest, total, squares = inf, 0.0, 0.0
        for back in range(1, REFERENCE_SURVEYS + 1):
            value = survey[-back - skip]
            lowest, total = min(lowest, value), total + log(value)
            squares += log(value) ** 2
        if self.safeguard == "Inorm":
            mean = total / REFERENCE_SURVEYS
            variance = max(0.0, squares - total * mean) / (REFERENCE_SURVEYS - 1)
            return exp(mean - 1.645 * sqrt(variance))
        return lowest * (1.4 if self.safeguard == "Iminpa" else 1.0)
