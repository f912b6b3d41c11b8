"""ICES's rules for stocks that have an assessment at age. Each sets the forecast catch at an F."""

from math import inf

from mse import Advice, Data, MseError, assumed
from procedures.forecast import Forecasting, highest_f
from procedures.general import standing_tac
from procedures.shapes import hockey_stick, limit_change


class IcesRule(Forecasting):
    """ICES's advice rule: `f`, cut in proportion when spawning biomass is below `trigger`.

    That biomass is the forecast for the year of the advice, at `f`. F is cut further, to 0 if need
    be, so that the next year's is at least `blim`. Limits on change hold only above the trigger,
    and not after a closure.
    """

    f: float  # per year, usually F at MSY
    trigger: float  # tonnes, MSY Btrigger
    blim: float = assumed(0.0, "tonnes", "none", low=0)
    largest_cut: float = assumed(1.0, "proportion", "no limit", low=0, high=1)
    largest_rise: float = assumed(inf, "proportion", "no limit", low=0, high=inf)

    def initial(self, data: Data, advice: Advice) -> None:
        stock = self.forecast(data)
        spawners = stock.spawners(self.f)
        f = self.f * hockey_stick(spawners, self.trigger)
        tac, last = stock.catch(f), standing_tac(data, self.stock)
        if spawners >= self.trigger and last > 0:
            tac = limit_change(tac, last, self.largest_cut, self.largest_rise)
        if self.blim > 0 and (safe := stock.f_leaving(self.blim, f)) < f:
            tac = min(tac, stock.catch(safe))
        setattr(advice, f"{self.stock}_tac", tac)

    def validate(self) -> None:
        if self.f < 0 or self.trigger < 0:
            raise MseError("f and trigger cannot be negative")


class Escapement(Forecasting):
    """The most catch that leaves `escapement` tonnes to spawn, at an F of at most `f_cap`."""

    escapement: float  # tonnes
    f_cap: float  # per year
    spawning: str = assumed(
        "next-year", "", "that follows the fishing", choices=("next-year", "same-year")
    )

    def initial(self, data: Data, advice: Advice) -> None:
        stock = self.forecast(data)
        if self.spawning == "next-year":
            f = stock.f_leaving(self.escapement, self.f_cap)
        else:
            f = highest_f(lambda f: stock.spawners(f) - self.escapement, self.f_cap)
        setattr(advice, f"{self.stock}_tac", stock.catch(f))

    def validate(self) -> None:
        if self.escapement < 0 or not 0 <= self.f_cap < inf:
            raise MseError("escapement and f_cap cannot be negative, and f_cap must be finite")
