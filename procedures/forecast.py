"""The short-term forecast of ICES's advice, for rules that have an assessment's numbers at age."""

from collections.abc import Callable
from math import exp, inf, isnan, log
from typing import Any, NamedTuple

import numpy as np

from mse import Data, MseError, Procedure, assumed

TINY = 1e-30
F_PRECISION = 1e-10
HIGHEST_F = 20.0


class Forecast(NamedTuple):
    """A stock on 1 January, by age. F is in the stock's own unit, and follows Baranov's equation.

    `m_before` and `f_before` are the shares of the year's mortality that come before spawning.
    """

    numbers: Any
    recruits: float  # in each later year
    plus_group: float
    m: Any
    selectivity: Any
    weight: Any
    catch_weight: Any
    spawning_output: Any
    m_before: Any
    f_before: Any

    def biomass(self) -> float:
        """On 1 January."""
        return float(np.sum(self.numbers * self.weight))

    def spawners(self, f: float) -> float:
        """Spawning biomass in this year, if it is fished at `f`."""
        alive = np.exp(-self.m * self.m_before - f * self.selectivity * self.f_before)
        return float(np.sum(self.numbers * self.spawning_output * alive))

    def catch(self, f: float) -> float:
        """What `f` takes in this year, as a TAC counts it."""
        z = np.maximum(self.m + f * self.selectivity, TINY)
        exposed = self.numbers * self.catch_weight * self.selectivity
        return f * float(np.sum(exposed * (1 - np.exp(-z)) / z))

    def after(self, f: float) -> "Forecast":
        """The stock a year later."""
        alive = self.numbers * np.exp(-self.m - f * self.selectivity)
        numbers = np.roll(alive, 1)
        numbers[0] = self.recruits
        numbers[-1] += self.plus_group * alive[-1]
        return self._replace(numbers=numbers)

    def f_for_catch(self, catch: float, most: float = HIGHEST_F) -> float:
        """The F that takes a catch, or `most` if that is not enough."""
        return highest_f(lambda f: catch - self.catch(f), most) if catch > 0 else 0.0

    def f_leaving(self, spawners: float, most: float) -> float:
        """The highest F up to `most` that leaves this spawning biomass next year, or else 0."""
        return highest_f(lambda f: self.after(f).spawners(f) - spawners, most)


def highest_f(room: Callable[[float], float], most: float) -> float:
    """The highest F up to `most` at which `room` is not negative, or else 0.

    `room` must fall ever less steeply with F, as biomass does, so that secants rise to its root.
    """
    if room(most) >= 0:
        return most
    last, f, before = 0.0, 1e-4 * most, room(0.0)
    if before <= 0:
        return 0.0
    while abs(f - last) > F_PRECISION * most:
        now = room(f)
        step = now * (f - last) / (before - now) if now != before else 0.0
        last, f, before = f, min(f + step, most), now
    return f


class Forecasting(Procedure):
    """A base for rules that call `forecast`. The trial needs a `shortcut-assessment`."""

    stock: str = "stock"
    recruit_years: int = assumed(10, "years", "future recruits are their geometric mean", low=1)
    last_recruits: str = assumed(
        "kept", "", "the assessment's latest, or that mean", choices=("kept", "replaced")
    )
    intermediate: str = assumed(
        "advice", "", "fishing in years since the data", choices=("advice", "last-f")
    )

    def forecast(self, data: Data) -> Forecast:
        """The stock on 1 January of the year of the advice, with the last assessed biology."""
        stock = self.last_assessed(data)
        for back in range(data.year - int(self.estimated(data, "year")[-1]), 0, -1):
            stock = stock.after(self.f_in(data, stock, back))
        return stock

    def estimated(self, data: Data, name: str) -> Any:
        """One of the assessment's series."""
        return getattr(data, f"{self.stock}_estimated_{name}")

    def last_assessed(self, data: Data) -> Forecast:
        if not hasattr(data, f"{self.stock}_estimated_numbers"):
            raise MseError(
                "this rule forecasts from an assessment, so the trial needs "
                '[[models]] with model = "shortcut-assessment", after its stock'
            )
        if len(self.estimated(data, "numbers")) != len(self.estimated(data, "year")):
            raise MseError("an assessment's series need one data_lag; name it STOCK_estimated")
        numbers, recruits = self.estimated(data, "numbers")[-1].copy(), self.usual_recruits(data)
        if self.last_recruits == "replaced":
            numbers[0] = recruits
        return Forecast(
            numbers,
            recruits,
            self.estimated(data, "plus_group")[-1],
            self.estimated(data, "m")[-1],
            self.estimated(data, "selectivity")[-1],
            self.estimated(data, "weight")[-1],
            self.estimated(data, "catch_weight")[-1],
            self.estimated(data, "spawning_output")[-1],
            self.estimated(data, "m_before")[-1],
            self.estimated(data, "f_before")[-1],
        )

    def usual_recruits(self, data: Data) -> float:
        """Over `recruit_years`, or all there are. A latest value that is replaced is left out."""
        recruits = self.estimated(data, "recruits")
        skipped = 1 if self.last_recruits == "replaced" else 0
        total, count = 0.0, 0
        for back in range(skipped + 1, min(skipped + self.recruit_years, len(recruits)) + 1):
            if not isnan(recruits[-back]):
                total, count = total + log(max(recruits[-back], TINY)), count + 1
        return exp(total / count) if count > 0 else recruits[-1]

    def f_in(self, data: Data, stock: Forecast, back: int) -> float:
        """The F of `back` years ago: as assessed, or from its advice, or else the last assessed."""
        tacs, fs = getattr(data, f"{self.stock}_tac"), getattr(data, f"{self.stock}_f")
        place = back + 1 + data.last_year(f"{self.stock}_tac") - data.year
        tac = tacs[-place] if place <= len(tacs) else inf
        f = fs[-place] if place <= len(fs) else inf
        assessed = data.year - back == self.estimated(data, "year")[-1]
        if assessed or self.intermediate == "last-f" or not (tac < inf or f < inf):
            return float(self.estimated(data, "f")[-1])
        most = f if f < inf else HIGHEST_F
        return stock.f_for_catch(tac, most) if tac < inf else most
