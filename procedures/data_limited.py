"""Rules that need no assessment: they read past catches, an index and perhaps a mean length.

Those named for a rule of DLMtool 6.0.7 give its TACs, without the noise that it can add.
"""

from math import inf

from mse import Advice, Data, MseError, Procedure, assumed, memory, published
from procedures.general import IndexBased, standing_tac
from procedures.shapes import hockey_stick, limit_change, log_slope, recent_mean, years_fished

DLMTOOL = "DLMtool 6.0.7"
RFB = "ICES's guidance for category 3 stocks"


class AverageCatch(Procedure):
    """A fixed TAC: `multiplier` times the mean catch before management. DLMtool's AvC."""

    stock: str = "stock"
    multiplier: float = published(1.0, "ratio", DLMTOOL, low=0)
    years: int = published(0, "years", f"{DLMTOOL}; 0 is all since the first catch", low=0)

    average = memory(inf)

    def initial(self, data: Data, advice: Advice) -> None:
        catches = getattr(data, f"{self.stock}_catch")
        if self.average == inf:
            years = self.years if self.years > 0 else max(1, years_fished(catches))
            self.average = recent_mean(catches, years)
        setattr(advice, f"{self.stock}_tac", self.multiplier * self.average)


class IndexSlope(IndexBased):
    """TAC = last TAC (1 + gain x the index's log slope). DLMtool's Islope1.

    Once, `restart_after` years into management, a share of the recent mean catch stands in for
    the last TAC. DLMtool does that in the second year.
    """

    years: int = published(5, "years", DLMTOOL, low=2)
    gain: float = published(0.4, "", f"lambda in {DLMTOOL}", low=0)
    multiplier: float = published(0.8, "of the mean catch", f"1 - xx in {DLMTOOL}", low=0)
    restart_after: int = published(1, "years", DLMTOOL, low=0)

    first_year = memory(inf)

    def initial(self, data: Data, advice: Advice) -> None:
        self.first_year = min(self.first_year, data.year)
        if data.year == self.first_year + self.restart_after:
            last = self.multiplier * recent_mean(self.catches(data), self.years)
        else:
            last = standing_tac(data, self.stock)
        change = 1 + self.gain * log_slope(self.indices(data), self.years)
        self.set_tac(advice, last * max(0.0, change))


class IndexTarget(IndexBased):
    """A TAC that rises with the recent index I, to a past catch C at a target. DLMtool's Itarget1.

    TAC = C / 2 (1 + (I - limit) / (target - limit)) above the limit, and C / 2 (I / limit)^2
    below it. C is `multiplier` times the mean catch of the `years` before management, and the
    target and limit are multiples of the mean index over twice as many.
    """

    years: int = published(5, "years", DLMTOOL, low=1)
    multiplier: float = published(1.0, "of the mean catch", f"1 - xx in {DLMTOOL}", low=0)
    target: float = published(1.5, "of the past index", f"Imulti in {DLMTOOL}", low=0)
    limit: float = published(0.8, "of the past index", DLMTOOL, low=0)

    past_catch = memory()
    past_index = memory()

    def initial(self, data: Data, advice: Advice) -> None:
        if self.past_index == 0:
            self.past_catch = recent_mean(self.catches(data), self.years)
            self.past_index = recent_mean(self.indices(data), 2 * self.years)
        level = recent_mean(self.indices(data), self.years) / self.past_index
        if level >= self.limit:
            halves = 1 + (level - self.limit) / (self.target - self.limit)
        else:
            halves = (level / self.limit) ** 2
        self.set_tac(advice, self.multiplier * self.past_catch * halves / 2)

    def validate(self) -> None:
        if self.target <= self.limit:
            raise MseError(f"target ({self.target:g}) must be above limit ({self.limit:g})")


class IndexSteps(IndexBased):
    """TAC = last TAC x the recent index / `target`, in limited steps. DLMtool's IT5."""

    target: float  # in the index's unit
    years: int = published(5, "years", DLMTOOL, low=1)
    largest_change: float = published(0.05, "proportion", f"mc in {DLMTOOL}", low=0, high=1)

    def initial(self, data: Data, advice: Advice) -> None:
        last = standing_tac(data, self.stock)
        wanted = last * recent_mean(self.indices(data), self.years) / self.target
        self.set_tac(advice, limit_change(wanted, last, self.largest_change, self.largest_change))

    def validate(self) -> None:
        if self.target <= 0:
            raise MseError(f"target ({self.target:g}) must be above 0")


class NOverM(IndexBased):
    """TAC = last TAC x the mean of the latest n indices / the mean of the m before them.

    The change is limited first, and then cut in proportion if those n are below `trigger`. With
    basis="catch" and no limits it is DLMtool's Iratio.
    """

    n: int = assumed(2, "years", "ICES's 2-over-3 rule", low=1)
    m: int = assumed(3, "years", "ICES's 2-over-3 rule", low=1)
    largest_cut: float = assumed(0.2, "proportion", "ICES's uncertainty cap", low=0, high=1)
    largest_rise: float = assumed(0.2, "proportion", "ICES's uncertainty cap", low=0, high=inf)
    trigger: float = assumed(0.0, "the index's unit", "no safeguard", low=0)
    basis: str = assumed("tac", "", "what the ratio multiplies", choices=("tac", "catch"))

    def initial(self, data: Data, advice: Advice) -> None:
        if self.basis == "catch":
            last = recent_mean(self.catches(data))
        else:
            last = standing_tac(data, self.stock)
        self.set_tac(advice, self.next_tac(data, last, self.trigger))

    def next_tac(self, data: Data, last: float, trigger: float) -> float:
        now = recent_mean(self.indices(data), self.n)
        before = recent_mean(self.indices(data), self.m, self.n)
        limited = limit_change(last * now / before, last, self.largest_cut, self.largest_rise)
        return limited * hockey_stick(now, trigger)


class Rfb(IndexBased):
    """ICES's rfb rule: TAC = last TAC x r x f x b x multiplier.

    r is the 2-over-3 ratio of the index. f is the mean length of the catch over `target_length`,
    the length at F = M: 0.75 of the length at first capture plus 0.25 of the asymptotic length.
    b = min(1, latest index / trigger). The change is limited only while b is 1.
    """

    lengths: str = "lengths_mean"
    target_length: float  # in the unit of the lengths
    trigger: float = published(
        0.0, "the index's unit", f"{RFB}; 0 is 1.4 times the lowest before management", low=0
    )
    multiplier: float = published(0.95, "", f"{RFB}; 0.9 if growth's k is 0.2 to 0.32", low=0)
    largest_cut: float = published(0.3, "proportion", RFB, low=0, high=1)
    largest_rise: float = published(0.2, "proportion", RFB, low=0, high=inf)

    lowest = memory(inf)

    def initial(self, data: Data, advice: Advice) -> None:
        index = self.indices(data)
        if self.lowest == inf:
            for value in index:
                if value < self.lowest:
                    self.lowest = value
        r = recent_mean(index, 2) / recent_mean(index, 3, 2)
        f = recent_mean(getattr(data, self.lengths)) / self.target_length
        trigger = self.trigger if self.trigger > 0 else 1.4 * self.lowest
        b = hockey_stick(recent_mean(index), trigger)
        last = standing_tac(data, self.stock)
        tac = last * r * f * b * self.multiplier
        if b == 1:
            tac = limit_change(tac, last, self.largest_cut, self.largest_rise)
        self.set_tac(advice, tac)

    def validate(self) -> None:
        if self.target_length <= 0:
            raise MseError(f"target_length ({self.target_length:g}) must be above 0")
